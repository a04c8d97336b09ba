# `snakemake stability`: the paper's three theorems.

stability:
  growth:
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
      formulation: [SD, GL, ROT, SDP]
      time.step: [0.001, 0.01, 0.1, 1, 10]
      ratio:
        1: {viscosity.nu: 0.001*10^(0*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
        10: {viscosity.nu: 0.001*10^(1*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
        100: {}
        1000: {viscosity.nu: 0.001*10^(3*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
        10000: {viscosity.nu: 0.001*10^(4*(1 + sin(2*pi*x)*sin(2*pi*y))/2)}
    round_off: 1e-11
  energy_identity:
    case: {<<: *closed_box, formulation: SD}
    sweep:
      convection: [skew_symmetric, standard]
      time.step: [0.001, 0.1, 10]
    round_off: 1e-11
