# `snakemake advice`: the evidence for docs/which-form.md.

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

  # The lower wall is hot from x = 1 on, and the fluid there is so many times thinner. Re is 1.
  hot_wall:
    case:
      mesh: {geometry: channel, length: 6, size: 0.08333333333333333, aspect: 1.5}
      viscosity: {law: formula, nu: 10^(-T)}
      boundaries: {inlet: {type: inflow, flow_rate: 1}, wall: no_slip, outlet: outflow}
      scalars:
        T: {diffusivity: 0.02, boundaries: {inlet: {value: 0}, wall: {value: (1 - y)*(1 + tanh(4*(x - 1)))/2}}}
      time: steady
    sweep:
      formulation: [SD, GL, ROT, SDP]
      ratio:
        10: {}
        100: {viscosity.nu: 100^(-T)}
        1000: {viscosity.nu: 1000^(-T)}
        10000: {viscosity.nu: 10000^(-T)}
    truncation:
      cuts:
        x = 3: {point: [3, 0], normal: [1, 0]}

  # Creeping Oldroyd-B flow past a cylinder of radius 1, at a mean speed of 1: lambda is Wi.
  weissenberg:
    case:
      mesh: {file: confined_cylinder.geo, size_factor: 1.4}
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
      formulation: [SD, GL, ROT]  # SDP is GL under Newton's method
      Wi:
        0.01: {polymer.lambda: 0.01}
        0.2: {polymer.lambda: 0.2}
        0.4: {polymer.lambda: 0.4}
        0.7: {polymer.lambda: 0.7}
    truncation:
      cuts:
        x = 4: {point: [4, 0], normal: [1, 0]}
