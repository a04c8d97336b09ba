# Every study is a base `case` and a `sweep` over its keys; docs/config.md explains both.
# `varvisc check config.yaml` checks this file and its meshes without solving.
# Remove a section, or set it to null, to skip it. The studies of `validation`, `stability` and
# `advice` are in workflow/config/; a section of that name here overrides their keys.

# ---- Your own studies: `snakemake studies`, or part of the default target --------------------

studies:
#  my_channel:
#    case:
#      mesh: {file: channel.msh}
#      viscosity: {law: carreau, nu_max: 10, nu_min: 1, lambda: 4, n: 0.4}
#      boundaries:
#        inlet: {type: inflow, peak: 15}
#        wall: {type: no_slip}
#        outlet: {type: outflow}
#      time: steady
#    accuracy: {tolerance: 0.01}
#    truncation:
#      cuts: {short: {point: [2, 0], normal: [1, 0]}}
#      tolerance: 0.01

resources:
  ranks: 1  # MPI ranks for each run; a study may set its own `ranks`
  mpi_launcher: mpiexec

results: results
report_also: []  # any of validation, extra_validation, stability, advice

# ---- The paper: the default target. SDP is our fourth form, not the paper's ------------------

convergence:
  case:
    mesh: {geometry: channel, size: 0.25, cell: quadrilateral}  # the unit square, 4 x 4
    viscosity: {law: formula, nu: x*y*sin(t)^2 + 0.001}
    exact:
      velocity: [2*sin(t)^2*y, 2*sin(t)^2*x]
      pressure: (0.5 - 2*x*y)*sin(2*t)
    initial: exact  # both u_0 and u_1
    boundaries: {inlet: velocity, outlet: velocity, wall: velocity}  # the exact one
    time: {end: 3}
    linear_solver: direct
  sweep:
    setup:
      stated: {}
      # Three changes that the paper does not mention give its printed table; see docs/paper.md.
      published:
        exact.impose_pressure: true
        exact.null_space: true
        grad_div: {gamma: 0.1, scaled: false}
    formulation: [SD, GL, ROT, SDP]
    time.step: [1, 0.1, 0.01, 0.001]

venturi:
  case:
    # This size gives 6,456 cells; the paper has 6,356.
    mesh: {geometry: venturi, length: 5, height: 1, throat: 0.4, contraction: 3, size: 0.0395}
    viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
    boundaries:
      inlet: {type: inflow, profile: parabolic, peak: 15}
      wall: {type: no_slip}
      outlet: {type: outflow}
    grad_div: {gamma: 1}
    time: {step: 0.01, end: 3}
    probes: {entry: [-2.5, 0], throat: [0, 0]}
    lines: {centreline: {start: [-2.5, 0], end: [2.5, 0], points: 501}}
  sweep:
    formulation: [SD, GL, ROT, SDP]
  truncation:
    cuts:
      80 %: {point: [1.5, 0], normal: [1, 0]}
      50 %: {point: [0, 0], normal: [1, 0]}
    tolerance: 0.01
  steady_below: 1e-6  # relative change of the velocity in the last step

cylinder:
  case:
    # The paper gives no geometry: this is the DFG channel scaled by 20.
    # The size gives 17,789 cells; the paper has 17,814.
    mesh: {geometry: cylinder, length: 44, height: 8.2, centre: [4, 4], diameter: 2, size: 0.258}
    viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
    boundaries:
      inlet: {type: inflow, profile: parabolic, peak: 75}
      wall: {type: no_slip}
      cylinder: {type: no_slip}
      outlet: {type: outflow}
    time: {step: 0.01, end: 3}
    probes: {wake: [12, 4]}
    forces: [cylinder]
  sweep:
    formulation: [SD, GL, ROT, SDP]
  measure_from: 1.5  # the street is established by then

# A corner of `stability`, so that the report can judge the paper's claim of no energy growth.
decay:
  case:
    mesh: {geometry: channel, size: 0.0625}
    viscosity: {law: formula, nu: 0.001*10^(2*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
    boundaries: {inlet: no_slip, outlet: no_slip, wall: no_slip}
    initial:
      velocity: [sin(pi*x)^2*sin(2*pi*y), -sin(2*pi*x)*sin(pi*y)^2]
    convection: skew_symmetric  # as the proofs assume
    time: {steps: 100, speed_limit: 1e60}  # growth is to be recorded, not stopped
    output: {energy_budget: true, wall_shear: []}
    linear_solver: direct
  sweep:
    formulation: [SD, GL, ROT]
    time.step: [0.01, 1]
    ratio:  # nu_max / nu_min
      100: {}
      10000: {viscosity.nu: 0.001*10^(4*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
