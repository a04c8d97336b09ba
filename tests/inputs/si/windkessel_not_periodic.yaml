# Three beats into a Windkessel that starts empty, as it does by default.
# Periodic state, from the impedance Rp + Rd/(1 + i w Rd C): 11737 Pa at t = 3, mean 13000 Pa; Womersley's TAWSS 0.4500 Pa.
mesh: {file: pipe.geo, scale: 0.003}
axisymmetric: true
density: 1060
viscosity: {law: newtonian, mu: 0.004}
boundaries:
  inlet: {type: inflow, profile: womersley, flow_rate: 2e-6*(1+1.2*sin(2*pi*t))}
  wall: no_slip
  axis: axis
  outlet: {type: outflow, windkessel: {proximal: 5e8, distal: 6e9, capacitance: 3e-10}}
time: {step: 0.02, end: 3}
