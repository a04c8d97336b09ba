# The die's pressure drop and the melt's bulk temperature against the flow rate.
#   varvisc study examples/melt/study.yaml -o die
studies:
  melt:
    case: case.yaml
    sweep:
      formulation: [GL]
      boundaries.inlet.flow_rate: [0.1 mL/s, 0.25 mL/s, 0.5 mL/s, 0.75 mL/s, 1 mL/s]
