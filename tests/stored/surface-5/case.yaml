# With the files beside it, this stands for a checkpoint of format 5, on a surface that PyPI's Gmsh meshed.
mesh: {file: tube.stl, size: 0.7}
viscosity: {law: newtonian, nu: 0.5}
boundaries: {opening_1: {type: inflow, flow_rate: 1 + t}, opening_2: outflow, wall: no_slip}
time: {step: 0.1, end: 0.4}
output: {checkpoint_seconds: 0}
