# A polymer melt that heats itself in a die. The values are made up, and typical of a polyethylene.
#   varvisc study examples/melt/case.yaml -o melt
mesh: {file: die.geo, scale: mm, layers: 4}
axisymmetric: true
inertia: false
density: 760 kg/m^3
viscosity:
  law: carreau
  mu_max: 8 kPa s
  mu_min: 0
  lambda: 0.2 s
  n: 0.4
  shift: {type: arrhenius, activation_energy: 50 kJ/mol, reference: 200 degC}
temperature:
  conductivity: 0.2 W/m/K
  heat_capacity: 2.5 kJ/kg/K
  viscous_heating: true
  boundaries: {inlet: {value: 200 degC}, wall: {value: 200 degC}}
boundaries:
  inlet: {type: inflow, flow_rate: 0.5 mL/s, profile: developed}
  wall: no_slip
  axis: axis
  outlet: outflow
lines: {across: {start: [18 mm, 0], end: [18 mm, 1 mm]}}
time: steady
report:
  answers: [pressure_drop, bulk_temperature, flux_temperature, power]
  units: {pressure: MPa, wall_shear: kPa, flow_rate: mL/s, temperature: degC}
