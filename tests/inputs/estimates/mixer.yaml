# Right: a mixing index, 1 - sigma/sigma_inlet weighted by the flow, of 0.0447 at the outlet (from an eigenfunction series).
mesh: {geometry: channel, length: 10e-3, height: 200e-6, size: 20e-6, aspect: 5}
density: 1000 kg/m^3
viscosity: {law: newtonian, mu: 1 mPa s}
scalars:
  dye:
    diffusivity: 2.0000000000000002e-11
    boundaries:
      inlet: {value: 0.5+0.5*tanh((y-100e-6)/1e-7)}
  age:
    source: 1
    diffusivity: 2.0000000000000002e-11
    boundaries:
      inlet: {value: 0}
boundaries:
  inlet: {type: inflow, flow_rate: 2e-6}
  wall: no_slip
  outlet: outflow
time: steady
