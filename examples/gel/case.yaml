# A gel through a 2:1 contraction of a pipe, with the error of each answer.
#   varvisc study examples/gel/case.yaml --accuracy 0.01 -o gel
mesh: {file: contraction.geo, scale: 1e-3}
axisymmetric: true
units: SI
density: 1000
viscosity: {law: herschel_bulkley, k: 4, n: 0.45, yield_stress: 12}
boundaries:
  inlet: {type: inflow, flow_rate: 5e-6, profile: developed}
  wall: no_slip
  axis: axis
  outlet: outflow
time: steady
