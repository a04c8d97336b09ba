"""The forty runs of estimates.py, and their true answers. Cases are in SI, and meshes in mm."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import meshio
import numpy as np
from scipy.integrate import trapezoid
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import brentq
from scipy.special import ellipe, jv

Keys = dict[str, Any]
Answer = tuple[str, str, str, str]
"""The quantity, place, component and statistic of a row of `varvisc.answers`."""


class Problem(NamedTuple):
    name: str
    cases: list[Keys]
    judged: dict[Answer, float] | list[Answer]
    """With their exact values, unless those come from `finer`."""
    finer: Keys | None = None
    origin: float = 0
    """The inlet's value, from which a bulk value is measured."""


def answer(quantity: str, where: str, component: str = "", statistic: str = "final") -> Answer:
    return quantity, where, component, statistic


def fluid(density: float, law: str = "newtonian", **parameters: Any) -> Keys:
    return {"density": density, "viscosity": {"law": law, **parameters}}


def paste(density: float, yield_stress: float, k: float, n: float) -> Keys:
    return fluid(density, "herschel_bulkley", yield_stress=yield_stress, k=k, n=n)


def carreau(density: float, high: float, low: float, time: float, n: float, **more: Any) -> Keys:
    return fluid(density, "carreau", mu_max=high, mu_min=low, n=n, **{"lambda": time}, **more)


MM = 1e-3
DROP, SHEAR = answer("pressure_drop", "outlet"), answer("wall_shear", "wall")
MEAN_DROP, MEAN_SHEAR = (answer(*key[:3], "mean") for key in (DROP, SHEAR))
BULK, HEAT = answer("bulk_temperature", "outlet"), answer("flux_temperature", "wall")
MIXING = answer("mixing_index_dye", "outlet")
WATER, AIR = fluid(998, mu=1e-3), fluid(1.2, mu=1.8e-5)
OIL, GLYCEROL = fluid(870, mu=0.04), fluid(1260, mu=1.4)
BLOOD, NEWTONIAN_BLOOD = carreau(1060, 0.056, 0.00345, 3.313, 0.3568), fluid(1060, mu=0.0035)
XANTHAN = carreau(1000, 5, 0.002, 10, 0.3)
MUD, MAYONNAISE = paste(1200, 8, 0.4, 0.6), paste(950, 80, 20, 0.45)
GREASE, KETCHUP = paste(900, 400, 30, 0.6), paste(1140, 20, 6, 0.4)
WATER_HEAT = {"conductivity": 0.6, "heat_capacity": 4180}
OIL_HEAT = {"conductivity": 0.14, "heat_capacity": 1900}


# Cases and meshes


def flow(liquid: Keys, boundaries: Keys, **more: Any) -> Keys:
    return liquid | {"units": "SI", "boundaries": boundaries, "time": "steady"} | more


def duct(liquid: Keys, rate: float | str, profile: str = "developed", **more: Any) -> Keys:
    inlet = {"type": "inflow", "flow_rate": rate, "profile": profile}
    return flow(liquid, {"inlet": inlet, "outlet": "outflow", "wall": "no_slip"}, **more)


def adding(case: Keys, **boundaries: Any) -> Keys:
    return case | {"boundaries": case["boundaries"] | boundaries}


def revolved(case: Keys) -> Keys:
    return adding(case, axis="axis") | {"axisymmetric": True}


def on(case: Keys, mesh: Keys, size: float, **more: Any) -> Keys:
    return case | {"mesh": {"scale": MM, "size": size} | mesh | more}


def near(**points: tuple[float, ...]) -> Keys:
    return {"groups": {name: {"near": [MM * x for x in at]} for name, at in points.items()}}


def channel(length: float, height: float, **more: Any) -> Keys:
    return {"geometry": "channel", "length": length, "height": height, **more}


def section(length: float, radius: float, **more: Any) -> Keys:
    return channel(length, radius, **near(axis=(length / 2, 0)), **more)


def pipe(length: float, diameter: float) -> Keys:
    return {"geometry": "pipe", "length": length, "diameter": diameter}


def script(path: Path, text: str, **points: tuple[float, ...]) -> Keys:
    path = path.with_suffix(".geo")
    path.write_text(f'SetFactory("OpenCASCADE");\n{text}\n')
    return {"file": str(path)} | near(**points)


def without(kind: str) -> str:
    return f"BooleanDifference{{{kind}{{1}}; Delete;}}{{{kind}{{2}}; Delete;}}"


def polygon(path: Path, corners: list[tuple[float, float, str]], tip: float = 0) -> Keys:
    """Each corner names the side that it starts. Cells shrink to `tip` at the corners."""
    count, lines = len(corners), []
    lines += [f"Point({i}) = {{{x}, {y}, 0}};" for i, (x, y, _) in enumerate(corners, 1)]
    lines += [f"Line({i}) = {{{i}, {i % count + 1}}};" for i in range(1, count + 1)]
    lines += [f"Curve Loop(1) = {{1:{count}}}; Plane Surface(1) = {{1}};"]
    for name in dict.fromkeys(corner[2] for corner in corners):
        sides = ", ".join(str(i) for i, corner in enumerate(corners, 1) if corner[2] == name)
        lines += [f'Physical Curve("{name}") = {{{sides}}};']
    lines += ['Physical Surface("fluid") = {1};']
    if tip:
        lines += [
            f"Field[1] = Distance; Field[1].PointsList = {{1:{count}}};",
            f'Field[2] = MathEval; Field[2].F = "{tip} + 0.25*F1"; Background Field = 2;',
            "Mesh.MeshSizeExtendFromBoundary = 0;",
        ]
    return script(path.with_name(f"{path.name}_graded") if tip else path, "\n".join(lines))


def elliptic_tube(path: Path, length: float, a: float, b: float) -> Keys:
    x, angle = np.meshgrid(np.linspace(0, length, 61), np.arange(160) * np.pi / 80, indexing="ij")
    points = np.dstack([x, a * np.cos(angle), b * np.sin(angle)]).reshape(-1, 3)
    number = np.arange(x.size).reshape(x.shape)
    beside = np.roll(number, -1, axis=1)
    quads = np.dstack([number[:-1], number[1:], beside[1:], beside[:-1]])
    triangles = quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    meshio.Mesh(points, [("triangle", triangles)]).write(path, binary=True)
    return {"file": str(path)} | near(inlet=(0, 0, 0), outlet=(length, 0, 0))


# Exact solutions


def shear_rate(liquid: Keys, stress: np.ndarray) -> np.ndarray:
    """Of a Herschel–Bulkley fluid with no regularisation, with the stress's sign."""
    law = liquid["viscosity"]
    excess = (np.abs(stress) - law["yield_stress"]).clip(0)
    return np.sign(stress) * (excess / law["k"]) ** (1 / law["n"])


def integral(function: Callable[[np.ndarray], np.ndarray], start: float, end: float) -> float:
    x = np.linspace(start, end, 20_001)
    return trapezoid(function(x), x)


def annular_flow(liquid: Keys, a: float, b: float, length: float, drop: float) -> tuple[Keys, dict]:
    """The stress is G (r − c²/r)/2, with the c for which both walls are at rest."""
    gradient = drop / length

    def rate(r: np.ndarray, c: float) -> np.ndarray:
        return shear_rate(liquid, gradient * (r - c**2 / r) / 2)

    c = brentq(lambda c: integral(lambda r: rate(r, c), a, b), a, b)
    volume = integral(lambda r: np.pi * r**2 * rate(r, c), a, b)
    return duct(liquid, volume), {DROP: drop, SHEAR: gradient * (b - a) / 2}


def pulse(
    radius: float, length: float, rate: float, swing: float, period: float, is_round: bool
) -> tuple[Keys, dict]:
    """The swinging part of the velocity goes as 1 − f(kr)/f(kR), with k² = −iω/ν and f = J₀ in a
    pipe, or cos between plates."""
    mu, sides = NEWTONIAN_BLOOD["viscosity"]["mu"], 2 if is_round else 1
    k = radius * np.sqrt(-2j * np.pi / period * NEWTONIAN_BLOOD["density"] / mu)
    slope = jv(1, k) / jv(0, k) if is_round else np.tan(k)
    unit = mu * rate / (np.pi * radius**2 if is_round else 2 * radius) / radius
    steady, amplitude = (sides + 2) * unit, swing * unit * abs(k * slope / (1 - sides * slope / k))
    shear = integral(lambda t: abs(steady + amplitude * np.sin(2 * np.pi * t)), 0, 1)
    waveform = f"{rate}*(1 + {swing}*sin(2*pi*t/{period}))"
    case = duct(NEWTONIAN_BLOOD, waveform, "womersley", time="periodic")
    return case, {MEAN_DROP: sides * steady * length / radius, MEAN_SHEAR: shear}


def graetz(
    reach: float, is_round: bool, biot: float = 0, core: float = 1, order: int = 0
) -> tuple[float, float]:
    """The flow-weighted mean of c and of c² in a parabolic flow, at x D/(U R²) = `reach`.

    c enters as 1 for r < `core`, and as 0 beyond; it goes round a pipe as cos(`order` θ). The modes
    of u ∂c/∂x = D ∇²c come from finite volumes across the duct. Diffusion along it is left out,
    which the Péclet numbers here allow.
    """
    faces, power = np.linspace(0, 1, 1001), int(is_round)
    r, step = (faces[1:] + faces[:-1]) / 2, faces[1]
    weights = (power + 3) / 2 * (1 - r**2) * r**power * step
    links = faces[1:-1] ** power / step
    diagonal = np.r_[0, links] + np.r_[links, biot / (1 + biot * step / 2)] + order**2 * step / r
    root = np.sqrt(weights)
    rates, modes = eigh_tridiagonal(diagonal / weights, -links / (root[1:] * root[:-1]))
    weighted = modes @ (np.exp(-rates * reach) * (modes.T @ (root * (r < core))))
    return root @ weighted / weights.sum(), weighted @ weighted / weights.sum()


def exchanger(
    liquid: Keys, heat: Keys, radius: float, length: float, rate: float, transfer: float
) -> tuple[Keys, dict]:
    """A pipe whose fluid enters at 340 K, and is cooled from 290 K outside."""
    capacity, k = liquid["density"] * heat["heat_capacity"] * rate, heat["conductivity"]
    fall = 50 * (1 - graetz(np.pi * k * length / capacity, True, transfer * radius / k)[0])
    sides = {"inlet": {"value": 340}, "wall": {"transfer": transfer, "outside": 290}}
    case = duct(liquid, rate, temperature=heat | {"boundaries": sides})
    return case, {BULK: 340 - fall, HEAT: capacity * fall}


def dyed(rate: float, diffusivity: float, inlet: float | str, **sides: Any) -> Keys:
    dye = {"diffusivity": diffusivity, "boundaries": {"inlet": {"value": inlet}, **sides}}
    return duct(WATER, rate, scalars={"dye": dye})


# The problems


def exact_in_2d(folder: Path) -> Iterator[Problem]:
    case, truth = annular_flow(MUD, 45 * MM, 80 * MM, 0.3, 175)
    case, mesh = case | {"axisymmetric": True}, channel(300, 35, origin=[0, 45], aspect=3)
    yield Problem("mud in a well", [on(case, mesh, 9), on(case, mesh, 3.5)], truth)

    ends = {"inlet": {"type": "outflow", "pressure": 22e3}, "outlet": "outflow", "wall": "no_slip"}
    rate = integral(lambda y: 2 * y * shear_rate(GREASE, 22e3 / 0.04 * y), 0, MM)
    case = on(flow(GREASE, ends), channel(40, 2, aspect=4, cell="quadrilateral"), 0.34)
    yield Problem("grease pressed through a slit", [case], {answer("flow_rate", "outlet"): rate})

    a, b, stress = 12 * MM, 24 * MM, 115  # the stress falls as 1/r², so only a layer yields
    spin = integral(lambda r: shear_rate(MAYONNAISE, stress * (a / r) ** 2) / r, a, b)
    walls = {"bob": {"type": "rotating", "angular_velocity": spin}, "wall": "no_slip"}
    case = flow(MAYONNAISE, walls, forces=["bob"])
    shapes = f"Disk(1) = {{0, 0, 0, 24}}; Disk(2) = {{0, 0, 0, 12}}; {without('Surface')}"
    mesh = script(folder / "jar", shapes, bob=(12, 0), wall=(24, 0))
    truth = {answer("torque", "bob", "z"): -2 * np.pi * a**2 * stress}
    yield Problem("spindle in mayonnaise", [on(case, mesh, 6), on(case, mesh, 2.5)], truth)

    a, b = 8 * MM, 30 * MM  # the angular velocity is A + B/r³
    walls = {"ball": {"type": "rotating", "angular_velocity": 1}, "wall": "no_slip"}
    case = revolved(flow(GLYCEROL, walls, forces=["ball"], swirl=True, inertia=False))
    shapes = (
        f"Disk(1) = {{0, 0, 0, 30}}; Disk(2) = {{0, 0, 0, 8}}; {without('Surface')}\n"
        "Rectangle(2) = {-40, -40, 0, 80, 40};" + without("Surface")
    )
    mesh = script(folder / "flask", shapes, ball=(0, 8), wall=(0, 30))
    mesh["groups"]["axis"] = {"lower": [-1, -1e-9], "upper": [1, 1e-9]}
    truth = {answer("torque", "ball", "x"): -8 * np.pi * 1.4 / (a**-3 - b**-3)}
    yield Problem("spinning ball", [on(case, mesh, 4.5, order=1)], truth)

    case, truth = exchanger(OIL, OIL_HEAT, 4 * MM, 0.4, 1e-5, 2000)
    cases = [on(revolved(case), section(400, 4, aspect=10), size) for size in (1.34, 0.34)]
    yield Problem("oil cooler", cases, truth, origin=340)

    half, length, rate, diffusivity, transfer = 0.25 * MM, 20 * MM, 1e-5, 7e-10, 1e-4
    left = graetz(2 * diffusivity * length / (rate * half), False, transfer * half / diffusivity)[0]
    case = dyed(rate, diffusivity, 1, wall={"transfer": transfer, "outside": 0})
    truth = {answer("flux_dye", "wall"): rate * (1 - left), answer("bulk_dye", "outlet"): left}
    yield Problem("electrodes", [on(case, channel(20, 0.5, aspect=5), 0.084)], truth, origin=1)

    length, rate, diffusivity = 15 * MM, 5e-10, 4e-10
    mean, square = graetz(np.pi * diffusivity * length / rate, True, core=0.4)
    case = revolved(dyed(rate, diffusivity, "0.5 - 0.5*sign(y - 1e-4)"))
    cases = [on(case, section(15, 0.25, aspect=8), size) for size in (0.042, 0.0125)]
    truth = {MIXING: 1 - np.sqrt((square - mean**2) / (mean - mean**2))}
    yield Problem("dye in a sheath", cases, truth)

    case, truth = pulse(4 * MM, 40 * MM, 4e-4, 1.2, 0.6, is_round=False)
    yield Problem("pulse in a flow chamber", [on(case, channel(40, 8, aspect=3), 1.35)], truth)


def exact_in_3d(folder: Path) -> Iterator[Problem]:
    width, height, length, rate = 0.6 * MM, 0.2 * MM, 2 * MM, 2e-9
    odd = np.arange(1, 200, 2)  # of the Fourier series for the velocity
    ends = 192 * height / (np.pi**5 * width) * np.tanh(odd * np.pi * width / (2 * height)) / odd**5
    gradient = 12e-3 * rate / (width * height**3 * (1 - ends.sum()))
    faces = 'Physical Surface("inlet") = {1}; Physical Surface("outlet") = {2};'
    faces += 'Physical Surface("wall") = {3:6}; Physical Volume("fluid") = {1};'
    mesh = script(folder / "chip", "Box(1) = {0, 0, 0, 2, 0.6, 0.2};" + faces)
    truth = {DROP: gradient * length, SHEAR: gradient * width * height / (2 * (width + height))}
    yield Problem("microchannel", [on(duct(WATER, rate), mesh, 0.1)], truth)

    a, b, rate = 3 * MM, 1.5 * MM, 2e-6  # the velocity goes as 1 − y²/a² − z²/b²
    gradient = 4 * 0.0035 * rate * (a**2 + b**2) / (np.pi * a**3 * b**3)
    perimeter = 4 * a * ellipe(1 - (b / a) ** 2)
    truth = {DROP: gradient * 0.015, SHEAR: gradient * np.pi * a * b / perimeter}
    mesh = elliptic_tube(folder / "vein.stl", 15, 3, 1.5) | {"scale": MM, "size_factor": 2}
    yield Problem("flattened vein", [duct(NEWTONIAN_BLOOD, rate, mesh=mesh)], truth)

    case, truth = annular_flow(KETCHUP, 6 * MM, 15 * MM, 0.03, 300)
    shapes = "Cylinder(1) = {0, 0, 0, 30, 0, 0, 15}; Cylinder(2) = {0, 0, 0, 30, 0, 0, 6};"
    places = {"inlet": (0, 10, 0), "outlet": (30, 10, 0), "rod": (15, 6, 0), "wall": (15, 15, 0)}
    mesh = script(folder / "filler", shapes + without("Volume"), **places)
    case = on(adding(case, rod="no_slip"), mesh, 3)
    yield Problem("ketchup round a valve stem", [case], {DROP: truth[DROP]})

    ratio = 1 / 3  # Stokes's stream function, sin²θ (A/r + B r + C r² + D r⁴), between spheres
    factor = (1 - ratio**5) / np.polyval([1, -9 / 4, 0, 5 / 2, 0, -9 / 4, 1], ratio)
    walls = {"ball": {"type": "velocity", "value": [0.005, 0, 0]}, "wall": "no_slip"}
    shapes = f"Sphere(1) = {{0, 0, 0, 15}}; Sphere(2) = {{0, 0, 0, 5}}; {without('Volume')}"
    mesh = script(folder / "globe", shapes, ball=(5, 0, 0), wall=(15, 0, 0))
    case = on(flow(GLYCEROL, walls, forces=["ball"], inertia=False), mesh, 3.2, order=1)
    truth = {answer("force", "ball", "x"): -6 * np.pi * 1.4 * 0.005 * 5 * MM * factor}
    yield Problem("ball in a globe", [case], truth)

    case, truth = pulse(3 * MM, 15 * MM, 4e-6, 1, 0.9, is_round=True)
    yield Problem("pulse in an artery", [on(case, pipe(15, 6), 1.4)], truth)

    case, truth = exchanger(WATER, WATER_HEAT, 1.5 * MM, 0.024, 5e-7, 3000)
    yield Problem("cooled tube", [on(case, pipe(24, 3), 0.8)], {HEAT: truth[HEAT]})

    length, rate, diffusivity = 4 * MM, 1e-10, 5e-10  # ±1 is the sum of ±4 cos(mθ)/(πm), for odd m
    reach = np.pi * diffusivity * length / rate
    variance = sum(8 / (np.pi * m) ** 2 * graetz(reach, True, order=m)[1] for m in range(1, 20, 2))
    case = on(dyed(rate, diffusivity, "0.5 + 0.5*sign(y)"), pipe(4, 0.5), 0.1)
    yield Problem("two streams in a capillary", [case], {MIXING: 1 - np.sqrt(variance)})


def finer_in_2d(folder: Path) -> Iterator[Problem]:
    corners = [(0, 0, "wall"), (140, 0, "outlet"), (140, 10, "wall"), (50, 10, "wall")]
    corners += [(10, 4, "wall"), (0, 4, "inlet")]
    case, mesh = duct(AIR, 1.5e-3), polygon(folder / "fan", corners)
    finer = on(case, polygon(folder / "fan", corners, 0.01), 0.36, layers=2)
    yield Problem("plane diffuser", [on(case, mesh, 3), on(case, mesh, 1.4)], [DROP, SHEAR], finer)

    corners = [(0, 0, "axis"), (100, 0, "outlet"), (100, 5, "wall"), (17, 5, "wall")]
    corners += [(17, 2.5, "wall"), (15, 2.5, "wall"), (15, 5, "wall"), (0, 5, "inlet")]
    case, mesh = revolved(duct(OIL, 1.2e-5)), polygon(folder / "orifice", corners)
    finer = on(case, polygon(folder / "orifice", corners, 0.0003), 0.25)
    yield Problem("orifice", [on(case, mesh, 2.2), on(case, mesh, 0.6)], [DROP, SHEAR], finer)

    corners = [(0, 0, "wall"), (10, 0, "rib"), (10, 2, "rib"), (12, 2, "rib"), (12, 0, "wall")]
    corners += [(45, 0, "outlet"), (45, 5, "wall"), (0, 5, "inlet")]
    case = adding(duct(XANTHAN, 2e-4, forces=["rib"]), rib="no_slip")
    finer = on(case, polygon(folder / "rib", corners, 0.0005), 0.16)
    cases = [on(case, polygon(folder / "rib", corners), size) for size in (1.7, 0.6)]
    yield Problem("rib", cases, [DROP, answer("force", "rib", "x")], finer)

    corners = [(0, 0, "wall"), (30, 0, "outlet"), (30, 3, "wall"), (13, 3, "wall")]
    corners += [(21, 11, "branch"), (19.5, 12.5, "wall"), (10, 3, "wall"), (0, 3, "inlet")]
    case = adding(duct(BLOOD, 3e-4), branch="outflow")
    finer = on(case, polygon(folder / "branch", corners, 0.0003), 0.12)
    cases = [on(case, polygon(folder / "branch", corners), 0.6)]
    yield Problem("side branch", cases, [DROP, SHEAR, answer("flow_rate", "branch")], finer)

    sides = {"inlet": {"value": 293}, "cylinder": {"value": 313}}
    case = duct(WATER, 6e-5, forces=["cylinder"], temperature=WATER_HEAT | {"boundaries": sides})
    case = adding(case, cylinder="no_slip")
    mesh = {"geometry": "cylinder", "length": 40, "height": 10, "centre": [10, 5], "diameter": 3}
    cases = [on(case, mesh, 4), on(case, mesh, 2, order=2)]
    judged = [answer("force", "cylinder", "x"), answer("flux_temperature", "cylinder")]
    yield Problem("heater rod", cases, judged, on(case, mesh, 0.32, order=2, layers=2))

    corners = [(0, 0, "wall"), (15, 0, "cold"), (15, 30, "wall"), (0, 30, "hot")]
    sides = {"hot": {"value": 295}, "cold": {"value": 291}}
    heat = WATER_HEAT | {"expansion": 2.1e-4, "reference": 293, "boundaries": sides}
    walls = dict.fromkeys(("wall", "hot", "cold"), "no_slip")
    case = flow(WATER, walls, temperature=heat, body_force=[0, -9.81])
    mesh, judged = polygon(folder / "cell", corners), [answer("flux_temperature", "cold")]
    judged += [answer("wall_shear", "hot")]
    yield Problem("convection cell", [on(case, mesh, 3)], judged, on(case, mesh, 0.5, layers=3))

    shift = {"type": "arrhenius", "activation_energy": 4e4, "reference": 480}
    sides = {"inlet": {"value": 480}, "wall": {"transfer": 1500, "outside": 480}}
    heat = {"conductivity": 0.2, "heat_capacity": 2400, "viscous_heating": True}
    melt = carreau(780, 4000, 0, 0.3, 0.4, shift=shift)
    case = revolved(duct(melt, 3e-7, temperature=heat | {"boundaries": sides}))
    corners = [(0, 0, "axis"), (20, 0, "outlet"), (20, 1, "wall"), (12, 1, "wall")]
    corners += [(4, 3, "wall"), (0, 3, "inlet")]
    finer = on(case, polygon(folder / "nozzle", corners, 0.005), 0.09, layers=3)
    cases = [on(case, polygon(folder / "nozzle", corners), 0.7)]
    yield Problem("injection nozzle", cases, [DROP, BULK, HEAT], finer, 480)

    mesh = {"geometry": "venturi", "length": 60, "height": 16, "throat": 8, "contraction": 24}
    case = duct(MAYONNAISE, 4e-5)
    cases = [on(case, mesh, 4), on(case, mesh, 1.6, order=2)]
    finer = on(case, mesh, 0.4, order=2, layers=3)
    yield Problem("mayonnaise in a pinch", cases, [DROP, SHEAR], finer)

    walls = {"shaft": {"type": "rotating", "angular_velocity": 20}, "wall": "no_slip"}
    case = flow(fluid(880, mu=0.25), walls, forces=["shaft"])
    shapes = f"Disk(1) = {{3, 0, 0, 25}}; Disk(2) = {{0, 0, 0, 20}}; {without('Surface')}"
    mesh = script(folder / "bearing", shapes, shaft=(20, 0), wall=(28, 0))
    cases = [on(case, mesh, 6, order=1), on(case, mesh, 3.5)]
    judged = [answer("force", "shaft", "y"), answer("torque", "shaft", "z")]
    yield Problem("eccentric shaft", cases, judged, on(case, mesh, 0.35))

    corners = [(0, 0, "axis"), (40, 0, "outlet"), (40, 2.5, "wall"), (26, 2.5, "wall")]
    corners += [(21, 4.5, "wall"), (13, 4.5, "wall"), (8, 2.5, "wall"), (0, 2.5, "inlet")]
    case = revolved(duct(BLOOD, "2e-6*(1 + 0.7*sin(2*pi*t))", "womersley", time="periodic"))
    mesh = polygon(folder / "graft", corners)
    finer = on(case, polygon(folder / "graft", corners, 0.015), 0.5, layers=2)
    finer["time"] = {"until": "periodic", "step": 0.005}
    yield Problem("pulse in a wide graft", [on(case, mesh, 2)], [MEAN_DROP, MEAN_SHEAR], finer)


def round_in_3d(folder: Path) -> Iterator[Problem]:
    """Each is run in 3D and on its section, of which a fine mesh gives the truth for both."""
    corners = [(0, 0, "axis"), (24, 0, "outlet"), (24, 2.5, "wall"), (12, 2.5, "wall")]
    corners += [(4, 1.25, "wall"), (0, 1.25, "inlet")]
    shapes = (
        "Cylinder(1) = {0, 0, 0, 4, 0, 0, 1.25}; Cone(2) = {4, 0, 0, 8, 0, 0, 1.25, 2.5};"
        "Cylinder(3) = {12, 0, 0, 12, 0, 0, 2.5};"
        "BooleanUnion{Volume{1}; Delete;}{Volume{2, 3}; Delete;}"
    )
    places = {"inlet": (0, 0, 0), "outlet": (24, 0, 0), "wall": (18, 2.5, 0)}
    case, solid = duct(BLOOD, 6e-7), script(folder / "cannula_3d", shapes, **places)
    cases = [on(case, solid, 1), on(revolved(case), polygon(folder / "cannula", corners), 0.6)]
    finer = on(revolved(case), polygon(folder / "cannula", corners, 0.002), 0.085)
    yield Problem("cannula", cases, [DROP, SHEAR], finer)

    case = adding(duct(XANTHAN, 2e-6, forces=["ball"]), ball="no_slip")
    shapes = "Cylinder(1) = {-15, 0, 0, 35, 0, 0, 6}; Sphere(2) = {0, 0, 0, 3};"
    places = {"inlet": (-15, 0, 0), "outlet": (20, 0, 0), "wall": (0, 6, 0), "ball": (0, 3, 0)}
    solid = script(folder / "float_3d", shapes + without("Volume"), **places)
    shapes = "Rectangle(1) = {-15, 0, 0, 35, 6}; Disk(2) = {0, 0, 0, 3};" + without("Surface")
    places = {"inlet": (-15, 3), "outlet": (20, 3), "wall": (0, 6), "ball": (0, 3)}
    mesh = script(folder / "float", shapes, **places)
    mesh["groups"]["axis"] = {"lower": [-1, -1e-9], "upper": [1, 1e-9]}
    cases = [on(case, solid, 2), on(revolved(case), mesh, 1.2)]
    finer = on(revolved(case), mesh, 0.16, layers=2)
    yield Problem("float in a tube", cases, [answer("force", "ball", "x"), DROP], finer)


def finer_in_3d(folder: Path) -> Iterator[Problem]:
    shapes = (
        "Rectangle(1) = {3, 0, 0, 2, 2}; e[] = Extrude{{0, 1, 0}, {0, 0, 0}, Pi/2}{Surface{1};};"
        'Physical Surface("inlet") = {1}; Physical Surface("outlet") = {e[0]};'
        'Physical Surface("wall") = {e[{2:5}]}; Physical Volume("fluid") = {e[1]};'
    )
    mesh = script(folder / "elbow", shapes)
    case = duct(WATER, 2e-7)
    finer = on(case, mesh, 0.2, layers=2)
    yield Problem("square elbow", [on(case, mesh, 0.45)], [DROP], finer)


def problems(folder: Path) -> Iterator[Problem]:
    """Their scripts and surfaces are written to `folder`."""
    for group in (exact_in_2d, finer_in_2d, round_in_3d, exact_in_3d, finer_in_3d):
        yield from group(folder)
