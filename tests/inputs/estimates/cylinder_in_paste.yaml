# The drag is about 2.6 % off.
mesh: {file: sphere.geo, scale: mm}
axisymmetric: false
inertia: false
density: 1000
viscosity: {law: herschel_bulkley, k: 1 Pa s, n: 1, yield_stress: 100000.0}
boundaries:
  body: no_slip
  far:
    type: velocity
    value: [10 mm/s, 0]
  axis: symmetry
forces: [body]
time: steady
