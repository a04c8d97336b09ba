# A Bingham paste pumped at 1 mL/s through a 10 cm pipe.
# Right (Buckingham-Reiner): drop 608.7 Pa, wall shear 50.72 Pa. Nothing flows below 600 Pa.
mesh: {file: pipe.geo, scale: 0.05}
axisymmetric: true
density: 2000
viscosity: {law: herschel_bulkley, k: 2, n: 1, yield_stress: 50, m: 100}
boundaries: {inlet: {type: inflow, flow_rate: 1e-6, profile: developed}, wall: no_slip, axis: axis, outlet: outflow}
time: steady
