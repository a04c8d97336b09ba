# Blood that pulses in a 2D bifurcation, in SI units and per metre of depth.
#   varvisc solve examples/bifurcation/case.yaml
mesh: {file: bifurcation.geo, scale: 1e-3}
formulation: SDP
units: SI
density: 1060
# The Carreau fit for blood attributed to Cho and Kensey.
viscosity: {law: carreau, mu_max: 0.056, mu_min: 0.00345, lambda: 3.313, n: 0.3568}
boundaries:
  inlet:
    type: inflow
    flow_rate: {file: inflow.csv, periodic: true, scale: 1e-4}
  wall: {type: no_slip}
  # Made-up values, which give a mean pressure near 90 mmHg.
  upper:
    type: outflow
    windkessel: {proximal: 4e6, distal: 4.2e7, capacitance: 2.4e-8}
    backflow: true
  lower:
    type: outflow
    windkessel: {proximal: 6e6, distal: 6.3e7, capacitance: 1.6e-8}
    backflow: true
time: periodic
probes: {inlet: [-0.02, 0]}
output: {paraview_interval: 0.04}
