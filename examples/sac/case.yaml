# A heartbeat in an artery that forks, with an aneurysm in the fork. The surface is made up.
#   varvisc study examples/sac/case.yaml -o sac
mesh: {file: fork.stl, scale: mm, groups: {inlet: {near: [0, -7 mm, 0]}}}
density: 1.06 g/mL
# The Carreau fit for blood attributed to Cho and Kensey.
viscosity: {law: carreau, mu_max: 56 cP, mu_min: 3.45 cP, lambda: 3.313 s, n: 0.3568}
boundaries:
  inlet:
    type: inflow
    profile: womersley
    flow_rate: 1e-6*(1 + 0.45*sin(2*pi*t/0.8) - 0.2*cos(4*pi*t/0.8))  # 60 mL/min on average
  wall: no_slip
other_boundaries: {type: outflow, share: murray}
time: periodic
wall_regions:
  sac: {point: [1 mm, 2.4 mm, 0], normal: [0, 1, 0]}
output: {low_shear: 0.7 Pa}
report:
  units: {pressure: mmHg, flow_rate: mL/min, area: mm^2}
