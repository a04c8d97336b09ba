# A uniform 1 cm/s into a 2 mm pipe, six cells across the radius. Right: Q = pi R^2 U = 3.1416e-8.
mesh: {file: pipe.geo, scale: 1e-3}
axisymmetric: true
density: 1000
viscosity: {law: newtonian, mu: 0.001}
boundaries: {inlet: {type: velocity, value: [0.01, 0]}, wall: no_slip, axis: axis, outlet: outflow}
time: steady
