# Glycerol in a level channel, with gravity switched on.
# Right: gravity only adds a hydrostatic pressure, so the flow stays plane Poiseuille flow:
# drop 12 mu Q L / H^3 = 7.2 Pa, wall shear 6 mu Q / H^2 = 0.6 Pa, top speed 1.5 mm/s.
mesh: {geometry: channel, length: 0.06, height: 0.01, size: 0.00125}
density: 1260
viscosity: {law: newtonian, mu: 1}
body_force: [0, -9.81]
boundaries: {inlet: {type: inflow, flow_rate: 1e-5}, wall: no_slip, outlet: outflow}
time: steady
