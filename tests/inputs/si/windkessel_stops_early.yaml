# Constant inflow into a Windkessel, stepped until steady.
# Right: outlet pressure Q (Rp + Rd) = 13000 Pa, which "time: steady" gives.
mesh: {file: pipe.geo, scale: 0.002}
axisymmetric: true
density: 1060
viscosity: {law: newtonian, mu: 0.004}
boundaries:
  inlet: {type: inflow, flow_rate: 1e-6}
  wall: no_slip
  axis: axis
  outlet: {type: outflow, windkessel: {proximal: 1e9, distal: 1.2e10, capacitance: 1.5e-10}}
time: {step: 0.01, end: 30, steady_tolerance: 1e-6}
