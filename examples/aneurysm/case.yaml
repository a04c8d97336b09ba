# From an open surface in millimetres and a measured flow curve to the wall shear stress.
#   varvisc study examples/aneurysm/case.yaml -o aneurysm
mesh: {file: vessel.stl, scale: 1e-3, groups: {inlet: {near: [0, 0, 0]}, outlet: {near: [0.016, 0.016, 0]}}}
units: SI
density: 1060
viscosity: {law: table, file: blood.csv}
boundaries:
  inlet: {type: inflow, flow_rate: 1e-6, profile: developed}
  wall: no_slip
  outlet: outflow
scalars:
  # The age of the blood. Its diffusivity is that of oxygen, and keeps it finite at the wall.
  residence_time: {source: 1, diffusivity: 1e-9, boundaries: {inlet: {value: 0}}}
time: steady
