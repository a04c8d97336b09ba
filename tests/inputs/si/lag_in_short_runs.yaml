# Carreau blood in a 100 micrometre slit. It settles in milliseconds, so every step should give the steady flow.
# Right: Q = 2 h^2 * integral of s * rate(0.1 s) ds over (0, 1) = 1.6004e-8, with h = 5e-5.
mesh: {geometry: channel, length: 600, height: 100, size: 12.5, aspect: 4, scale: 1e-6}
density: 1060
viscosity: {law: carreau, mu_max: 0.056, mu_min: 0.00345, lambda: 3.313, n: 0.3568}
boundaries: {inlet: {type: outflow, pressure: 1.2}, wall: no_slip, outlet: outflow}
time: {step: 0.1, steps: 5}
