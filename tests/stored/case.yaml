# With the files beside it, this stands for what users stored in format 1. Never regenerate them:
# a new format adds its own files, and these must go on opening.
mesh: {file: channel.msh}
viscosity: {law: carreau_yasuda, nu_max: 10, nu_min: 1, lambda: 4, a: 1.25, n: 0.25}
boundaries:
  inlet: {type: inflow, peak: 15*cos(40*t)}
  wall: {type: no_slip}
  outlet: {type: outflow, windkessel: {proximal: 3, distal: 20, capacitance: 0.02}}
time: {step: 0.01, end: 0.06}
probes: {a: [1, 0.2]}
forces: [wall]
