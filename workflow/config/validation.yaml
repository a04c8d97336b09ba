# `snakemake validation` and `extra_validation`: exact and published solutions. A miss fails the target.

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

  # No form needs the gradient of the viscosity here, so all four keep their order with any law.
  implicit_order:
    case: {<<: *pulsating, time: {end: 1, scheme: implicit}}
    sweep:
      fluid: *fluids
      outflow: *outflows
      method: {SD: {formulation: SD}, GL: {formulation: GL}, ROT: {formulation: ROT}}
      time.step: [0.025, 0.0125, 0.00625]
    orders: {velocity: 2, pressure: 2}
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

  gartling:
    case:
      mesh: {geometry: channel, length: 30, origin: [0, -0.5], size: 0.03125, aspect: 2.5}
      formulation: GL
      viscosity: {law: newtonian, nu: 0.00125}
      boundaries:
        inlet: {type: velocity, value: ["max(24*y*(0.5 - y), 0)", 0]}
        wall: no_slip
        outlet: outflow
      time: steady
    tolerance: {lower reattachment: 0.01, upper separation: 0.01, upper reattachment: 0.01}

  # Creeping flow: the viscosity is 1e4 (1 + Bn/shear rate), and the left side is the lid.
  bingham_cavity:
    case:
      mesh: {geometry: channel, size: 0.015625, cell: quadrilateral}
      formulation: SD
      viscosity: {law: herschel_bulkley, k: 1e4, n: 1, yield_stress: 2e4, m: 1e4}
      boundaries: {inlet: {type: velocity, value: [0, 1]}, wall: no_slip, outlet: no_slip}
      time: steady
    sweep:
      Bn:
        2: {}
        5: {viscosity.yield_stress: 5e4}
        20: {viscosity.yield_stress: 2e5}
        50: {viscosity.yield_stress: 5e5}
    tolerance: {stream function: 0.02}

  # Seen from the sphere, the tube and its fluid pass at the speed 1.
  sphere:
    case:
      mesh: {file: sphere/0.1.geo}
      axisymmetric: true
      formulation: GL
      viscosity: {law: newtonian, nu: 1e4}
      boundaries:
        inlet: {type: velocity, value: [1, 0]}
        tube: {type: velocity, value: [1, 0]}
        sphere: no_slip
        axis: axis
        outlet: outflow
      time: steady
      forces: [sphere]
    sweep:
      radius:
        0.1: {}
        0.2: {mesh.file: sphere/0.2.geo}
        0.3: {mesh.file: sphere/0.3.geo}
        0.4: {mesh.file: sphere/0.4.geo}
        0.5: {mesh.file: sphere/0.5.geo}
    tolerance: {Stokes drag over drag: 0.01}

  # A throat Reynolds number of 500.
  fda_nozzle:
    case:
      mesh: {file: nozzle.geo, scale: 1e-3}
      axisymmetric: true
      formulation: GL
      units: SI
      density: 1056
      viscosity: {law: newtonian, mu: 0.0035}
      boundaries: {inlet: {type: inflow, flow_rate: 5.20624e-6}, wall: no_slip, axis: axis, outlet: outflow}
      time: steady
    tolerance: {pressure difference: 0.015}

  blankenbach:
    case:
      mesh: {file: square.geo}
      formulation: SD
      viscosity: {law: newtonian, nu: 1}
      inertia: false
      body_force: [0, 1e4*T]
      boundaries: {inlet: slip, outlet: slip, top: slip, bottom: slip}
      scalars:
        T:
          diffusivity: 1
          initial: 1 - y + 0.1*cos(pi*x)*sin(pi*y)
          boundaries: {bottom: {value: 1}, top: {value: 0}}
      time: steady
    sweep:
      variant:
        1a: {}
        2a: {viscosity: {law: formula, nu: 1000^(-T)}}
    tolerance: {Nu: 0.005, r.m.s. speed: 0.005}

  # In units of the free-fall speed, the viscosity is (Pr/Ra)^(1/2), with Pr = 0.71.
  de_vahl_davis:
    case:
      mesh: {file: square.geo}
      formulation: GL
      viscosity: {law: newtonian, nu: 0.026645825}
      body_force: [0, T - 0.5]
      boundaries: {inlet: no_slip, outlet: no_slip, top: no_slip, bottom: no_slip}
      scalars:
        T: {diffusivity: 0.037529331, initial: 1 - x, boundaries: {inlet: {value: 1}, outlet: {value: 0}}}
      time: steady
    sweep:
      Ra:
        1000: {}
        10000: {viscosity.nu: 0.0084261498, scalars.T.diffusivity: 0.011867817}
        100000: {viscosity.nu: 0.0026645825, scalars.T.diffusivity: 0.0037529331}
        1000000: {viscosity.nu: 0.00084261498, scalars.T.diffusivity: 0.0011867817}
    tolerance: {Nu: 0.01}

  viscous_heating:
    case:
      mesh: &strip
        geometry: channel
        size: 0.03125
        aspect: 16
        cell: quadrilateral
        groups: {top: {near: [0.5, 1]}, bottom: {near: [0.5, 0]}}
      formulation: GL
      viscosity: {law: newtonian, nu: 1, shift: {type: exponential, beta: 1, reference: 0}}
      boundaries: {inlet: {type: periodic, to: outlet}, top: {type: velocity, value: [6, 0]}, bottom: no_slip}
      temperature:
        conductivity: 1
        heat_capacity: 1
        viscous_heating: true
        boundaries: {top: {value: 0}, bottom: {value: 0}}
      time: steady
    sweep:
      flow:
        Couette: {}
        pipe:
          axisymmetric: true
          body_force: [5.5, 0]
          boundaries.top: no_slip
          boundaries.bottom: axis
          temperature.boundaries: {top: {value: 0}}
    tolerance: {temperature: 0.002}

  # The Péclet number is 100, at which conduction along the pipe lowers Nu by about 0.15 %.
  graetz:
    case:
      mesh: {<<: *strip, length: 32, size: 0.0625, groups: {top: {near: [9, 1]}, bottom: {near: [9, 0]}}}
      axisymmetric: true
      formulation: GL
      inertia: false
      viscosity: &power_law {law: power_law, k: 1, n: 1, nu_min: 1e-6, nu_max: 1e6}
      boundaries:
        inlet: {type: inflow, flow_rate: pi, profile: developed}
        top: no_slip
        bottom: axis
        outlet: outflow
      scalars: {T: {diffusivity: 0.02, boundaries: {inlet: {value: 1 - y^2}, top: {value: 0}}}}
      time: steady
    sweep:
      viscosity.n: [1, 0.5, 0.333333333333]
    tolerance: {Nu: 0.002}

  torques:
    case:
      mesh: {<<: *strip, origin: [0, 1], groups: {top: {near: [0.5, 2]}, bottom: {near: [0.5, 1]}}}
      axisymmetric: true
      swirl: true
      formulation: GL
      inertia: false
      viscosity: {<<: *power_law, n: 0.5}
      boundaries: {bottom: &turning {type: rotating, angular_velocity: 1}, top: no_slip, inlet: slip, outlet: slip}
      forces: [bottom]
      time: steady
    sweep:
      rheometer:
        cylinders: {}
        Bingham between cylinders: {viscosity: {law: herschel_bulkley, k: 1, n: 1, yield_stress: 0.5}}
        plates:
          mesh: {<<: *strip, length: 0.05, aspect: 0.8, groups: {top: {near: [0.02, 1]}, bottom: {near: [0.02, 0]}}}
          boundaries: {inlet: no_slip, outlet: *turning, top: slip, bottom: axis}
          forces: [inlet]
        cone:
          mesh: {file: cone.geo}
          boundaries: {inlet: no_slip, outlet: *turning, top: slip}
          forces: [inlet]
    tolerance: {torque: 0.002}

  slip:
    case:
      mesh: *strip
      axisymmetric: true
      formulation: GL
      viscosity: {law: newtonian, nu: 1}
      body_force: [1, 0]
      boundaries: {inlet: {type: periodic, to: outlet}, top: {type: slip, length: 0.1}, bottom: axis}
      time: steady
    sweep:
      boundaries.top.length: [0.01, 1]
    tolerance: {flow rate: 0.002}

  array:
    case:
      mesh: {file: array/0.05.geo}
      formulation: GL
      viscosity: {law: newtonian, nu: 1}
      inertia: false
      body_force: [1, 0]
      boundaries: {left: {type: periodic, to: right}, bottom: {type: periodic, to: top}, cylinder: no_slip}
      time: steady
    sweep:
      fraction:
        0.05: {}
        0.1: {mesh.file: array/0.1.geo}
        0.3: {mesh.file: array/0.3.geo}
        0.5: {mesh.file: array/0.5.geo}
    tolerance: {drag: 0.005}

  # The flow of `manufactured_space`, with a polymer that is stretched and turned from place to place.
  polymer_space:
    case: &stretched
      mesh: {geometry: channel, size: 0.125}
      formulation: SD
      viscosity: {law: newtonian, nu: 0.2}
      polymer: {model: giesekus, nu: 0.8, lambda: 0.2, alpha: 0.1}
      exact:
        velocity: [1 + 2*y + 0.75*sin(2*x + 0.5)*cos(3*y + 1), -0.5*cos(2*x + 0.5)*sin(3*y + 1)]
        pressure: sin(2*x + y)
        stretch:
          - [1.4 + 0.3*sin(3*x + y), 0.3*cos(x - 2*y)]
          - [0.3*cos(x - 2*y), 1 + 0.2*cos(2*x + 3*y)]
      body_force: exact
      boundaries: {inlet: velocity, wall: velocity, outlet: velocity}
      time: steady
      output: {wall_shear: []}
    sweep:
      mesh.size: [0.125, 0.0625, 0.03125]
    orders: {velocity: 3, pressure: 2, polymer_stress: 2}  # the stress follows the velocity's gradient
    tolerance: 0.2

  polymer_time:
    case:
      <<: *stretched
      exact:
        velocity:
          - 1 + 2*y + 0.75*cos(3*t)*sin(2*x + 0.5)*cos(3*y + 1)
          - -0.5*cos(3*t)*cos(2*x + 0.5)*sin(3*y + 1)
        pressure: cos(3*t)*sin(2*x + y)
        stretch:
          - [1.4 + 0.3*sin(3*x + y - 2*t), 0.3*cos(x - 2*y + 3*t)]
          - [0.3*cos(x - 2*y + 3*t), 1 + 0.2*cos(2*x + 3*y + t)]
      initial: exact
      time: {end: 1, scheme: implicit}
    sweep:
      time.step: [0.025, 0.0125, 0.00625]
    orders: {velocity: 2, pressure: 2, polymer_stress: 2}
    tolerance: 0.2

  # The half-width, the mean speed and the viscosity at rest are 1.
  elastic_plates:
    case:
      mesh: {geometry: channel, length: 4, height: 2, origin: [0, -1], size: 0.0625, aspect: 4}
      formulation: GL
      viscosity: {law: newtonian, nu: 0.111111111111}
      polymer: &polymer {model: oldroyd_b, nu: 0.888888888889, lambda: 1}
      boundaries: {inlet: {type: inflow, flow_rate: 2}, wall: no_slip, outlet: outflow}
      inertia: false
      time: steady
    sweep:
      fluid:
        Oldroyd-B: {}
        linear PTT: {polymer: {<<: *polymer, model: ptt, epsilon: 0.25}}
        exponential PTT: {polymer: {<<: *polymer, model: ptt, epsilon: 0.25, exponential: true}}
        FENE-P: {polymer: {<<: *polymer, model: fene_p, extensibility: 100}}
        Giesekus: {viscosity.nu: 0.59, polymer: {model: giesekus, nu: 0.41, lambda: 1, alpha: 0.1}}
        Saramito: {polymer: {<<: *polymer, model: saramito, lambda: 0.1, yield_stress: 1}}
    tolerance: {pressure gradient: 0.001, speed at the centre: 0.001}

  # A force starts the fluid between plates from rest, and leads to a mean speed of 1.
  start_up:
    case:
      mesh: {geometry: channel, length: 1.5, height: 2, origin: [0, -1], size: 0.125, aspect: 4}
      formulation: GL
      viscosity: {law: newtonian, nu: 0.111111111111}
      polymer: *polymer
      body_force: [3, 0]
      boundaries: {inlet: {type: periodic, to: outlet}, wall: no_slip}
      time: {end: 5, scheme: auto}
      probes: {centre: [0.75, 0]}
    tolerance: {speed at t = 0.5: 0.001, speed at t = 1: 0.001, speed at t = 2: 0.001, speed at t = 3: 0.001, speed at t = 5: 0.001}

  # The rim is open to the air, and the Weissenberg number is 1.15.
  normal_force:
    case:
      mesh: {file: cone.geo}
      axisymmetric: true
      swirl: true
      formulation: SD
      inertia: false
      viscosity: {law: newtonian, nu: 0.5}
      polymer: {model: oldroyd_b, nu: 0.5, lambda: 0.02}
      boundaries: {inlet: no_slip, outlet: *turning, top: outflow}
      forces: [inlet]
      time: steady
    tolerance: {normal force: 0.005}

  elastic_cylinder:
    case:
      mesh: {file: confined_cylinder.geo, size_factor: 0.75}
      formulation: GL
      inertia: false
      viscosity: {law: newtonian, nu: 0.59}
      polymer: {model: oldroyd_b, nu: 0.41, lambda: 0.1}
      boundaries:
        inlet: {type: inflow, flow_rate: 2}
        wall: no_slip
        cylinder: no_slip
        centre: symmetry
        outlet: outflow
      forces: [cylinder]
      time: steady
    sweep:
      polymer.lambda: [0.1, 0.3, 0.5, 0.6, 0.7]
    tolerance: {drag: 0.0005}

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
