# A 1:3 expansion at Re = 100 (mean speed, inlet height), above the published onset of asymmetry near 54.
mesh: {file: expansion.geo}
viscosity: {law: newtonian, nu: 0.01}
boundaries: {inlet: {type: inflow, flow_rate: 1}, wall: no_slip, lower: no_slip, upper: no_slip, outlet: outflow}
time: {step: 0.2, end: 600, steady_tolerance: 1e-6}
