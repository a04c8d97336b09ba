# The same pulse, with Windkessels that the run tunes to a blood pressure.
#   varvisc solve examples/bifurcation/tuned.yaml -o tuned.nc
mesh: {file: bifurcation.geo, scale: mm}
density: 1060
viscosity: {law: carreau, mu_max: 0.056, mu_min: 0.00345, lambda: 3.313, n: 0.3568}
boundaries:
  inlet:
    type: inflow
    flow_rate: {file: inflow.csv, periodic: true, scale: 1e-4}
  wall: no_slip
other_boundaries:
  type: outflow
  windkessel: {systolic: 120 mmHg, diastolic: 80 mmHg}
  backflow: true
time: periodic
report: {units: [mmHg]}
