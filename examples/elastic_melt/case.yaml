# An elastic melt through a 4:1 contraction. The fluid's block is what this prints:
#   varvisc fit examples/elastic_melt/moduli.csv examples/elastic_melt/flow_curve.csv
mesh: {file: die.geo, scale: mm}
axisymmetric: true
density: 0.76 g/mL
viscosity: {law: newtonian, mu: 81.959}
polymer:
  - {model: ptt, mu: 1224.8, lambda: 0.76492, epsilon: 0.257, exponential: true}
  - {model: ptt, mu: 1287.5, lambda: 0.13731, epsilon: 0.257, exponential: true}
  - {model: ptt, mu: 498.59, lambda: 0.021117, epsilon: 0.257, exponential: true}
boundaries:
  inlet: {type: inflow, flow_rate: 20 mm^3/s}
  wall: no_slip
  axis: axis
  outlet: outflow
time: steady
probes: {entry: [0, 0]}
lines: {axis: {start: [-8 mm, 0], end: [8 mm, 0]}}
report: {units: {pressure: kPa, wall_shear: kPa, length: mm, speed: mm/s}}
