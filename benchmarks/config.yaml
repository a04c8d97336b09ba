# What `snakemake benchmark` runs; docs/performance.md explains it. A `benchmark:` section in the
# project's config overrides these keys, and `null` removes one.

vampy: null  # a clone of github.com/KVSlab/VaMPy, which has the carotid
rounds: 3  # of a run that does not give its own. The long ones have one
tolerance: 0.01  # the error at which programs are compared, unless a flow gives its own

programs:
  varvisc:
    label: varvisc
    module: varvisc_solve
    environment: varvisc
    source: checkout
    case: {error_estimate: indicator}
  release:
    label: varvisc a65a89d
    module: varvisc_solve
    environment: varvisc  # today's libraries, so that only the code differs
    source: a65a89d
  baseline:
    label: plain Firedrake
    module: baseline
    helpers: [programs/plain_firedrake.py]
    environment: solve
  openfoam:
    label: OpenFOAM 2412
    module: openfoam
    helpers: [bent_vessel.py, programs/foam_files.py]
    environment: openfoam
    compiles: false
  openfoam_maxwell:
    label: OpenFOAM 2412
    module: openfoam_cylinder
    helpers: [programs/foam_files.py]
    environment: openfoam
    compiles: false
  pyoomph:
    label: pyoomph 0.2.2
    module: pyoomph_solve
    helpers: [programs/pyoomph_cylinder.py]
    environment: pyoomph

flows:
  steady_vessel:
    label: bent vessel, steady
    case: &vessel
      mesh:
        file: $inputs/vessel.stl
        scale: 1e-3
        groups: {inlet: {near: [0, 0, 0]}, outlet: {near: [0.016, 0.016, 0]}}
      density: 1060
      viscosity: &blood {law: carreau, mu_max: 0.056, mu_min: 0.00345, lambda: 3.313, n: 0.3568}
      boundaries: {inlet: {type: inflow, flow_rate: 3e-6}, wall: no_slip, outlet: outflow}
      time: steady
    reference:
      source: the finest runs of varvisc and of OpenFOAM 1912
      drop: {value: 58.5, uncertainty: 0.004}  # in pascals; the uncertainty is relative
      wall_shear: {value: 2.366, uncertainty: 0.002}
    runs:
      varvisc:
        size_factor_2: {case: {mesh: {size_factor: 2}}}
        size_factor_1.6: {case: {mesh: {size_factor: 1.6}}}
        size_factor_1.4: {case: {mesh: {size_factor: 1.4}}}
        defaults: {}
      openfoam:
        cells_of_0.4_mm: {options: {cell: 0.4e-3, flow_rate: 3e-6}}
        cells_of_0.32_mm: {options: {cell: 0.32e-3, flow_rate: 3e-6}}

  vessel_beat:
    label: bent vessel, one beat
    case:
      <<: *vessel
      boundaries:
        inlet: {type: inflow, flow_rate: 3e-6*(1 - cos(2*pi*t/0.8))}
        wall: no_slip
        outlet: outflow
      time: {end: 0.8}
    drop_at: 0.4
    reference:
      source: the finest runs of varvisc and of OpenFOAM 1912
      drop: {value: 141.0, uncertainty: 0.007}
      wall_shear: {value: 2.72, uncertainty: 0.007}
    warm_up: [{mesh: {size_factor: 1.4}, time: {end: 0.02}, error_estimate: null}]
    runs:
      varvisc:
        size_factor_1.2: {case: {mesh: {size_factor: 1.2}}, rounds: 1}
        defaults: {rounds: 1}
        second_solve: {case: {error_estimate: null}, rounds: 1}
      release:
        defaults: {rounds: 1}
      openfoam:
        cells_of_0.32_mm: {options: {cell: 0.32e-3, flow_rate: 3e-6, steps: 600}, rounds: 1}
        cells_of_0.25_mm: {options: {cell: 0.25e-3, flow_rate: 3e-6, steps: 800}, rounds: 1}

  elastic_cylinder:
    label: Oldroyd-B cylinder, Wi = 0.6
    case:
      mesh: {file: $workflow/config/confined_cylinder.geo}
      inertia: false
      viscosity: {law: newtonian, nu: 0.59}
      polymer: {model: oldroyd_b, nu: 0.41, lambda: 0.6}
      boundaries:
        inlet: {type: inflow, flow_rate: 2}
        wall: no_slip
        cylinder: no_slip
        centre: symmetry
        outlet: outflow
      time: steady
      forces: [cylinder]
    body: {boundary: cylinder, copies: 2}
    reference:
      source: Claus and Phillips (2013)
      drag: {value: 117.776, uncertainty: 1e-5}  # a unit in its last digit
    tolerance: 0.001
    figure: elastic_cylinder
    error_scale: log
    runs:
      varvisc:
        size_factor_2: {case: {mesh: {size_factor: 2}}}
        size_factor_1.4: {case: {mesh: {size_factor: 1.4}}}
        size_factor_1: {case: {mesh: {size_factor: 1}}}
        size_factor_0.7: {case: {mesh: {size_factor: 0.7}}, rounds: 1}
      openfoam_maxwell:
        16_cells_across: {options: {cells: 16, relaxation: 0.95, step: 0.06}}
        24_cells_across: {options: {cells: 24, relaxation: 0.97, step: 0.04}}
        48_cells_across: {options: {cells: 48, relaxation: 0.99, step: 0.02}}
        72_cells_across: {options: {cells: 72, relaxation: 0.994, step: 0.0125}, rounds: 1}
      pyoomph:  # `conformation` is quicker than `log-conf` and as accurate, where it converges
        size_factor_2: {case: {mesh: {size_factor: 2}}, options: {formulation: conformation}}
        size_factor_1.4: {case: {mesh: {size_factor: 1.4}}, options: {formulation: conformation}}
        size_factor_1: {case: {mesh: {size_factor: 1}}, options: {formulation: conformation}}
        size_factor_0.7:
          {case: {mesh: {size_factor: 0.7}}, options: {formulation: log-conf}, rounds: 1}

  cylinder:
    label: the paper's cylinder
    case:
      mesh: {geometry: cylinder, length: 44, height: 8.2, centre: [4, 4], diameter: 2, size: 0.258}
      formulation: SD  # GL and ROT amplify round-off here, so their runs cannot be compared
      viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
      boundaries:
        inlet: {type: inflow, profile: parabolic, peak: 75}
        wall: no_slip
        cylinder: no_slip
        outlet: outflow
      time: {step: 0.01, steps: 300}
      probes: {wake: [12, 4]}
      forces: [cylinder]
      output: {average_from: 1.5}
    warm_up:
      - {time: {steps: 4}, output: {average_from: 0.03}}
      - {time: {steps: 4}, output: {average_from: 0.03}, linear_solver: iterative}
    runs:
      varvisc:
        defaults: {rounds: 1}
      release:
        defaults: {rounds: 1}
      baseline:
        defaults: {options: {mesh: $inputs/cylinder.msh}, rounds: 1}

  carotid:
    label: carotid, periodic
    case:
      mesh: {file: $vampy/models/artery/artery.vtp, scale: 1e-3}
      density: 1060
      viscosity: *blood
      boundaries:
        opening_1:
          type: inflow
          profile: womersley
          # The file's period is 0.951 s, and its mean is 1.
          flow_rate: {file: $vampy/src/vampy/simulation/ICA_values, periodic: true, scale: 2e-6}
        opening_2: {type: outflow, backflow: true}
        opening_3: {type: outflow, backflow: true}
        wall: no_slip
      time: periodic
    inlet: opening_1
    warm_up: [{mesh: {size_factor: 2}, time: {end: 0.002}}]
    runs:
      varvisc:
        defaults: {rounds: 1}
        two_cores: {cores: 2, rounds: 1}
      release:
        defaults: {rounds: 1}
