# Right (Buckingham-Reiner): a drop of 608.7 Pa.
mesh: {file: pipe.geo, scale: 0.05}
axisymmetric: true
density: 2000
viscosity: {law: herschel_bulkley, k: 2, n: 1, yield_stress: 50}
boundaries: {inlet: {type: inflow, flow_rate: 1e-6, profile: developed}, wall: no_slip, axis: axis, outlet: outflow}
time: steady
