# With the files beside it, this stands for a checkpoint of format 4, with chosen steps and a scalar.
mesh: {geometry: channel, length: 2, size: 0.25, aspect: 2}
viscosity: {law: formula, nu: 1 + c}
boundaries:
  inlet: {type: inflow, flow_rate: 1 + sin(2*pi*t)/2}
  wall: no_slip
  outlet: {type: outflow, windkessel: {proximal: 3, distal: 200, capacitance: 0.02}}
scalars: {c: {diffusivity: 1, boundaries: {inlet: {value: 1}, wall: {value: 0}}}}
time: {until: periodic, tolerance: 1e-3}
