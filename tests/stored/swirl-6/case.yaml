# With the files beside it, this stands for a checkpoint of format 6.
mesh: {geometry: channel, origin: [0, 1], size: 0.125, aspect: 4, groups: {bob: {near: [0.5, 1]}}}
axisymmetric: true
swirl: true
viscosity: {law: newtonian, nu: 1}
scalars:
  dye: {initial: 0, diffusivity: 1, boundaries: {wall: {value: 1}}}
boundaries:
  inlet: {type: periodic, to: outlet, flow_rate: 1}
  bob: {type: rotating, angular_velocity: 2}
  wall: no_slip
forces: [bob]
time: {step: 0.02, end: 0.12}
output: {checkpoint_seconds: 0}
