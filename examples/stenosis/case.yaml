# Steady blood flow through a 3D stenosis, on curved tetrahedra, in SI units.
#   mpiexec -n 2 varvisc solve examples/stenosis/case.yaml
mesh: {file: stenosis.geo, scale: 1e-3}
formulation: GL
units: SI
density: 1060
# The Carreau fit for blood attributed to Cho and Kensey.
viscosity: {law: carreau, mu_max: 0.056, mu_min: 0.00345, lambda: 3.313, n: 0.3568}
boundaries:
  inlet: {type: inflow, flow_rate: 5e-7}  # 30 mL/min
  wall: {type: no_slip}
  outlet: {type: outflow, backflow: true}
time: steady
lines: {axis: {start: [-0.008, 0, 0], end: [0.018, 0, 0]}}
forces: [wall]
output: {paraview_every: 1}
