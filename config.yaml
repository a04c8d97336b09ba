# Every study is a base `case` and a `sweep` over its keys; docs/config.md explains both.
# `varvisc check config.yaml` checks this file and its meshes without solving.
# Remove a section, or set it to null, to skip it.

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
#      time: {step: 0.01, end: 3, steady_tolerance: 1e-7}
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
      # Two changes that the paper does not mention give its printed table; see docs/paper.md.
      published: {exact.impose_pressure: true, grad_div: {gamma: 0.1, scaled: false}}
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
  case: &closed_box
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
      10000: &ratio_10000 {viscosity.nu: 0.001*10^(4*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}

# ---- `snakemake stability` -------------------------------------------------------------------

stability:
  growth:
    case: *closed_box
    sweep:
      formulation: [SD, GL, ROT, SDP]
      time.step: [0.001, 0.01, 0.1, 1, 10]
      ratio:
        1: {viscosity.nu: 0.001*10^(0*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
        10: {viscosity.nu: 0.001*10^(1*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
        100: {}
        1000: {viscosity.nu: 0.001*10^(3*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
        10000: *ratio_10000
    round_off: 1e-11
  energy_identity:
    case: {<<: *closed_box, formulation: SD}
    sweep:
      convection: [skew_symmetric, standard]
      time.step: [0.001, 0.1, 10]
    round_off: 1e-11

# ---- `snakemake validation`: a miss fails the target -----------------------------------------

validation:
  # A steady solution, so that the error is the mesh's alone. Its shear rate never vanishes.
  manufactured_space:
    case: &manufactured
      mesh: {geometry: channel, size: 0.125}
      viscosity: {law: formula, nu: 0.2 + 0.1*sin(2*x + y)}
      exact:
        velocity: [1 + 2*y + 0.75*sin(2*x + 0.5)*cos(3*y + 1), -0.5*cos(2*x + 0.5)*sin(3*y + 1)]
        pressure: sin(2*x + y)
      body_force: exact
      initial: exact
      boundaries: {inlet: velocity, wall: velocity, outlet: velocity}
      time: {step: 0.05, end: 1}
      output: {wall_shear: []}
    sweep:
      fluid: &fluids
        prescribed: {}
        mild law:
          viscosity: {law: carreau_yasuda, nu_max: 1, nu_min: 0.5, lambda: 1, a: 1.25, n: 0.25}
        strong law:  # the paper's, scaled by 0.1
          viscosity: {law: carreau_yasuda, nu_max: 1, nu_min: 0.1, lambda: 4, a: 1.25, n: 0.25}
      outflow: &outflows
        closed: {}
        open: {boundaries.outlet: {type: outflow, traction: exact}}
      method: &methods
        SD: {formulation: SD}
        SDP: {formulation: SDP}
        GL projection: {formulation: GL, viscosity_gradient: projection}
        GL quadratic: {formulation: GL, viscosity_gradient: quadratic}
        GL cellwise: {formulation: GL, viscosity_gradient: cellwise}
        ROT projection: {formulation: ROT, viscosity_gradient: projection}
        ROT quadratic: {formulation: ROT, viscosity_gradient: quadratic}
        ROT cellwise: {formulation: ROT, viscosity_gradient: cellwise}
      mesh.size: [0.125, 0.0625, 0.03125]
    orders: {velocity: 3, pressure: 2}
    tolerance: 0.2
    reduced:
      - where: {fluid: [mild law, strong law], method: [GL cellwise, ROT cellwise]}
        velocity: 2
        pressure: 2
        why: a cellwise gradient leaves out the viscosity's O(h^2) jumps between cells.
      - where: {outflow: [open], method: [SDP]}
        velocity: 2
        pressure: 2
        why: SDP's outlet term takes the velocity gradient on the boundary, where it is O(h^2).
      - where: {outflow: [open], method: [ROT projection]}
        velocity: 2
        pressure: 2
        why: the O(h^2) error of the P1 projection averages out inside, but not on an outlet.
      - where: {fluid: [strong law], method: [ROT quadratic]}
        velocity: 2
        pressure: 2
        why: the P2 projection makes ROT stable with this law, but keeps part of the viscosity's O(h^2) error.
      - &rot_unstable_inside
        where: {fluid: [strong law], method: [ROT projection, ROT cellwise]}
        velocity: null
        pressure: null
        why: ROT is unstable on the scale of the mesh with this law, so it has no order.
      - &rot_unstable_at_outlet
        where:
          fluid: [mild law, strong law]
          outflow: [open]
          method: [ROT projection, ROT quadratic, ROT cellwise]
        velocity: null
        pressure: null
        why: with a law and an outlet, ROT is unstable on a fine enough mesh, so it has no order.

  # The same solution, pulsating. Orders come from differences between time steps on one mesh.
  manufactured_time:
    case: &pulsating
      <<: *manufactured
      viscosity: {law: formula, nu: 0.2 + 0.1*sin(2*x + y + t)}
      exact:
        velocity:
          - 1 + 2*y + 0.75*cos(3*t)*sin(2*x + 0.5)*cos(3*y + 1)
          - -0.5*cos(3*t)*cos(2*x + 0.5)*sin(3*y + 1)
        pressure: cos(3*t)*sin(2*x + y)
    sweep:
      fluid: *fluids
      outflow: *outflows
      method: *methods
      time.step: [0.025, 0.0125, 0.00625]
    orders: {velocity: 2, pressure: 2}
    tolerance: 0.2
    reduced: [*rot_unstable_inside, *rot_unstable_at_outlet]

  pressure_correction:
    case: {<<: *pulsating, formulation: GL, time: {end: 1, scheme: pressure_correction}}
    sweep:
      fluid: *fluids
      time.step: [0.025, 0.0125, 0.00625, 0.003125]
    orders: {velocity: 2, pressure: 1.5}  # what theory gives for the rotational form
    tolerance: 0.2

  # The Venturi channel's fluid and flow rate, between plates.
  channel:
    case:
      mesh: {geometry: channel, length: 6, origin: [0, -0.5], size: 0.015625, aspect: 4}
      viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
      boundaries: {inlet: {type: inflow, flow_rate: 10}, wall: no_slip, outlet: outflow}
      time: {step: 0.01, end: 2, steady_tolerance: 1e-8}
    sweep:
      formulation: [SD, GL, ROT, SDP]
    developed_from: 3
    judged: [GL, SDP]
    tolerance: 0.001

  dfg_2d1:
    case: &dfg
      mesh: &dfg_mesh
        geometry: cylinder
        length: 2.2
        height: 0.41
        centre: [0.2, 0.2]
        diameter: 0.1
        size: 0.03
        refinement: 8
        grading: 3
        order: 2
      viscosity: {law: newtonian, nu: 0.001}
      boundaries: {inlet: {type: inflow, peak: 0.3}, wall: no_slip, cylinder: no_slip, outlet: outflow}
      time: {step: 0.1, end: 60, steady_tolerance: 1e-9}
      probes: {front: [0.15, 0.2], back: [0.25, 0.2]}
      forces: [cylinder]
    sweep:
      formulation: [SD, GL, ROT, SDP]
    tolerance: {c_D: 0.0005, c_L: 0.01, dp: 0.002}

  dfg_2d3:
    case:
      <<: *dfg
      boundaries:
        inlet: {type: inflow, peak: 1.5*sin(pi*t/8)}
        wall: no_slip
        cylinder: no_slip
        outlet: outflow
      formulation: GL  # the benchmark prescribes its outlet
      time: {step: 0.00125, end: 8}
    tolerance: {max c_D: 0.002, max c_L: 0.02, dp: 0.02}

# ---- `snakemake extra_validation` ------------------------------------------------------------

extra_validation:
  dfg_2d2:
    case:
      <<: *dfg
      formulation: GL
      boundaries: {inlet: {type: inflow, peak: 1.5}, wall: no_slip, cylinder: no_slip, outlet: outflow}
      time: {step: 0.002, end: 7}
    # Half the width of the published intervals. Later runs on fine grids give c_L = 0.987, just
    # below its interval, so a finer mesh here may miss it.
    tolerance: {max c_D: 0.0031, max c_L: 0.01, St: 0.0167}

  pipe:
    case:
      mesh: {geometry: pipe, length: 2, diameter: 1, size: 0.08}
      viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
      boundaries: {inlet: {type: inflow, flow_rate: 2}, wall: no_slip, outlet: outflow}
      time: {step: 0.01, end: 0.6, steady_tolerance: 1e-5}
    sweep:
      formulation: [GL, SDP]
    developed_from: 1
    tolerance: 0.01

  dfg_3d1z:
    case:
      mesh: {<<: *dfg_mesh, length: 2.5, depth: 0.41, centre: [0.5, 0.2], size: 0.08, refinement: 4}
      formulation: GL
      viscosity: {law: newtonian, nu: 0.001}
      boundaries:
        inlet: {type: velocity, value: [16*0.45*y*z*(0.41 - y)*(0.41 - z)/0.41^4, 0, 0]}
        wall: no_slip
        cylinder: no_slip
        outlet: outflow
      time: {step: 0.1, end: 12, steady_tolerance: 1e-4}
      probes: {front: [0.45, 0.2, 0.205], back: [0.55, 0.2, 0.205]}
      forces: [cylinder]
    tolerance: {c_D: 0.01}

# ---- `snakemake advice`: the evidence for docs/which-form.md ---------------------------------

advice:
  # Only the viscosity is scaled, so the fluid thins alike at every Reynolds number.
  reynolds:
    case: &coarse_venturi
      mesh: {geometry: venturi, size: 0.07}
      viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
      boundaries: {inlet: {type: inflow, peak: 15}, wall: no_slip, outlet: outflow}
      time: {step: 0.01, end: 2, steady_tolerance: 1e-8}
    sweep:
      formulation: [SD, GL, ROT, SDP]
      Re:  # mean inflow x inlet height / nu_min
        0.1: {viscosity.nu_max: 1000, viscosity.nu_min: 100}
        1: {viscosity.nu_max: 100, viscosity.nu_min: 10}
        10: {}
        100: {viscosity.nu_max: 1, viscosity.nu_min: 0.1}
    truncation:
      cuts:
        80 %: {point: [1.5, 0], normal: [1, 0]}
        50 %: {point: [0, 0], normal: [1, 0]}

  # One change at a time, to find what keeps ROT from settling.
  rot:
    case: {<<: *coarse_venturi, formulation: ROT}
    sweep:
      variant:
        as in the paper: {}
        Newtonian: {viscosity: {law: newtonian, nu: 1}}
        prescribed viscosity: {viscosity: {law: formula, nu: 1 + 9*exp(-50*y^2)}}
        milder thinning: {viscosity.nu_max: 2}
        no outlet: {boundaries.outlet: {type: velocity, value: [15*(1 - 4*y^2), 0]}}
        quadratic gradient: {viscosity_gradient: quadratic}
        gamma 10: {grad_div.gamma: 10}
        unscaled gamma 0.1: {grad_div: {gamma: 0.1, scaled: false}}
        step 0.002: {time.step: 0.002}
        GL instead: {formulation: GL}
