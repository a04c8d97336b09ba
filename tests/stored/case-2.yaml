# With checkpoint-2.npz and run-2.nc, this stands for what users stored in format 2. Never regenerate them.
mesh: {file: channel.msh}
viscosity: {law: herschel_bulkley, k: 0.05, n: 0.5, yield_stress: 0.1, m: 100}
boundaries:
  inlet: {type: outflow, pressure: 50*cos(10*t), backflow: true}
  wall: {type: no_slip}
  outlet: {type: outflow, windkessel: {proximal: 3, distal: 20, capacitance: 0.02}}
time: {step: 0.02, end: 0.12}
probes: {a: [1, 0.2]}
forces: [wall]
output: {snapshots_from: 0}
