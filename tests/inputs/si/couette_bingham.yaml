# A Bingham fluid round a bob of radius 1 cm at 1 rad/s, in a cup of 2 cm.
# Right: the bob's stress s solves (s - 50)/2 - 25 ln(s/50) = 1, so s = 65.51 Pa. The net force is zero.
mesh: {file: annulus.geo, scale: 0.02}
density: 1000
viscosity: {law: herschel_bulkley, k: 1, n: 1, yield_stress: 50, m: 1000}
boundaries: {inner: {type: velocity, value: [-y, x]}, outer: no_slip}
forces: [inner]
output: {wall_shear: [inner, outer]}
probes: {mid: [0.015, 0]}
time: steady
