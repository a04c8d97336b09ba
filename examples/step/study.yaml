# How close behind a step may the outlet be, and with which form?
#   snakemake --cores 2 studies --configfile examples/step/study.yaml
studies:
  step:
    case:
      mesh: {file: step.geo}
      viscosity: {law: carreau, nu_max: 0.1, nu_min: 0.01, lambda: 1, n: 0.5}
      boundaries:
        inlet: {type: inflow, flow_rate: 1}
        wall: {type: no_slip}
        outlet: {type: outflow}
      time: steady
      lines: {axis: {start: [0, 0.5], end: [16, 0.5]}}
    truncation:
      cuts:
        x = 8: {point: [8, 0], normal: [1, 0]}
        x = 4: {point: [4, 0], normal: [1, 0]}
        x = 2: {point: [2, 0], normal: [1, 0]}
      tolerance: 0.01
