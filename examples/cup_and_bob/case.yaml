# A paste in a cup-and-bob rheometer, which shears only a part of its gap.
#   python examples/cup_and_bob/compare.py
mesh: {file: cell.geo, scale: mm, layers: 2}
axisymmetric: true
swirl: true
inertia: false
density: 1.2 g/mL
viscosity: {law: herschel_bulkley, k: 2 Pa s, n: 1, yield_stress: 50 Pa}
boundaries:
  bob: {type: rotating, angular_velocity: 2 rpm}
  cup: no_slip
  surface: slip
  axis: axis
forces: [bob]
time: steady
