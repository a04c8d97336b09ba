"""Every pair of features, in a duct whose developed flow is known. A pair is right, or refused."""

import random
import re
from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import pytest

import varvisc
from duct import developed, giesekus, gradient_for

# The cheapest first. A share has an outlet with a plain pressure beside it.
FEATURES = {
    "outlet": ["shares", "windkessel", "free", "periodic"],
    "time": ["steady", "implicit", "coupled", "chosen", "pressure_correction"],
    "geometry": ["plane", "axisymmetric", "swirl", "3D"],
    "form": ["SD", "GL", "ROT", "SDP"],
    "cell": ["simplex", "quadrilateral", "thin"],
    "wall": ["no slip", "slip length", "slip law"],
    "fluid": ["newtonian", "thinning", "yield stress"],
    "heat": ["none", "passive", "felt"],
    "solver": ["auto", "direct", "iterative"],
    "inertia": [True, False],
    "gravity": [True, False],
    "scale": ["blood", "melt"],
}
POLYMER = ("polymer", True)
SPLITTING = ("time", "pressure_correction")
REFUSED = [
    *({SPLITTING, ("form", form)} for form in ("SD", "ROT", "SDP")),
    *({SPLITTING, ("outlet", kind)} for kind in ("free", "periodic")),
    {SPLITTING, ("inertia", False)},
    {("outlet", "free"), ("solver", "iterative")},
]
REFUSED_WITH_A_POLYMER = [
    {("time", "coupled")},
    {SPLITTING, ("form", "GL")},
    {("wall", "slip length"), ("heat", "felt")},
]
NO_SUCH_MESH = [{("geometry", "3D"), ("cell", "quadrilateral")}]
# ROT's explicit term is unstable at an outlet whose heat changes the viscosity, and the run stops.
UNSTABLE = {("form", "ROT"), ("time", "coupled"), ("heat", "felt")}
# The width, the density, the viscosity and the Reynolds number, in SI.
SCALES = {"blood": (4e-3, 1060, 3.5e-3, 2), "melt": (2e-3, 900, 1e3, 1e-4)}
LENGTH, STATIONS = 6, np.array([2.5, 3.5])
TURNING, SLIP_LENGTH, SLIP_FACTOR, SOFTENING, CONDUCTIVITY = 0.5, 0.05, 0.01, 1.0, 2.0
LAWS = {
    "newtonian": lambda rate: 1 + 0 * rate,
    "thinning": lambda rate: 0.3 + 0.7 * (1 + rate**2) ** -0.15,
    "yield stress": lambda rate: 1 - 0.5 * np.expm1(-2 * rate) / rate.clip(1e-30),
}


MOBILITY, POLYMER_SHARE = 0.2, 0.5


def pairs_in(row):
    return {frozenset(pair) for pair in combinations(row.items(), 2)}


def covering_rows():
    """Greedily: each row is the best of some that grow, in a random order, from a missing pair."""
    chance, barred = random.Random(160), set(map(frozenset, REFUSED + NO_SUCH_MESH))
    options = [[(name, value) for value in values] for name, values in FEATURES.items()]
    wanted = [pair for two in combinations(options, 2) for pair in product(*two)]
    missing, rows = set(map(frozenset, wanted)) - barred, []

    def worth(row, option):
        pairs = {frozenset([item, option]) for item in row.items()}
        return not (pairs & barred or {*row.items(), option} >= UNSTABLE), len(pairs & missing)

    def grown(row):
        for choices in chance.sample(options, len(options)):
            if choices[0][0] not in row:
                row.update([max(choices, key=lambda option: worth(row, option))])
        return row

    while missing:
        start = next(pair for pair in wanted if frozenset(pair) in missing)
        tries = [grown(dict(start)) for _ in range(30)]
        tries = [row for row in tries if not (pairs_in(row) & barred or row.items() >= UNSTABLE)]
        rows.append(best := max(tries, key=lambda row: len(pairs_in(row) & missing)))
        missing -= pairs_in(best)
    return [{name: row[name] for name in FEATURES} for row in rows]


def rows_with_a_polymer():
    """Each has the next value of every feature, so that four rows pair it with them all."""
    values = FEATURES | {"time": ["implicit", "chosen", "steady"]}
    starts = {"geometry": 3, "form": 3, "cell": 0, "heat": 1, "wall": 1, "solver": 2, "scale": 1}
    return [
        {name: v[(row + starts.get(name, 0)) % len(v)] for name, v in values.items()}
        | dict([POLYMER])
        for row in range(max(map(len, values.values())))
    ]


class Duct:
    """A row of features as a case in SI, and its developed flow. Speeds are about 1 in `exact`."""

    def __init__(self, row, folder):
        self.row = row = SimpleNamespace(**{"polymer": False} | row)
        self.width, self.density, self.mu, reynolds = SCALES[row.scale]
        self.speed = reynolds * self.mu / (self.density * self.width)
        self.rate, self.stress = self.speed / self.width, self.mu * self.speed / self.width
        self.is_round = row.geometry in ("axisymmetric", "swirl")
        self.inner, self.outer = (1, 2) if row.geometry == "swirl" else (0, 0.5)
        self.area = np.pi * (self.outer**2 - self.inner**2) if self.is_round else 1
        # Only half of a plane channel is meshed, and in 3D a slab of it half a width deep.
        self.share = 1 if self.is_round else 0.25 if row.geometry == "3D" else 0.5
        self.flow_unit = self.speed * self.width ** (1 if row.geometry == "plane" else 2)
        self.flow_rate = self.area * self.share * self.flow_unit
        self.gravity = row.gravity * 3 * self.stress / (self.density * self.width)
        self.relaxation_time = min(
            0.15 / self.rate, np.inf if row.time == "steady" else self.diffusion_time / 8
        )
        self.gradient = gradient_for(self.area, *self.physics())
        self.exact = developed(self.gradient, *self.physics())
        self.case = {
            "mesh": self.mesh(folder),
            "axisymmetric": self.is_round,
            "swirl": row.geometry == "swirl",
            "formulation": row.form,
            "density": self.density,
            "viscosity": self.viscosity(),
            "boundaries": self.sides() | self.openings(),
            "inertia": row.inertia,
            "linear_solver": row.solver,
            "time": self.time(),
            "sections": {
                name: {
                    "point": self.point([x, self.exact.y[len(self.exact.y) // 2], 0.2]),
                    "normal": self.point([1, 0, 0]),
                }
                for name, x in zip("ab", STATIONS, strict=True)
            },
            "error_estimate": row.time == "steady",
            **self.polymer(),
            **self.force(),
            **self.temperature(),
        }

    def physics(self):
        row = self.row

        def law(rate):
            thinning = giesekus(self.relaxation_time * self.rate * rate, MOBILITY)[0]
            return LAWS[row.fluid](rate) + row.polymer * POLYMER_SHARE * thinning

        law.shift = lambda temperature: np.exp(-SOFTENING * temperature * (row.heat == "felt"))

        def slip(stress):
            if row.wall == "slip length":
                rates = np.logspace(-6, 3, 4000)
                return SLIP_LENGTH * np.interp(stress, law(rates) * rates, rates)
            return SLIP_FACTOR * stress**2 * (row.wall == "slip law")

        def heat(dissipation):
            return (3 + dissipation * (row.heat == "felt")) / CONDUCTIVITY

        turning = TURNING * (row.geometry == "swirl")
        return self.inner, self.outer, self.is_round, law, slip, turning, heat

    def mesh(self, folder):
        row, (inner, outer) = self.row, (self.inner, self.outer)
        across = round((outer - inner) * (12 if row.cell == "thin" else 8))
        along = 6 if row.cell == "thin" else 12 if row.geometry == "3D" else 24
        cells = "Recombine;" if row.cell == "quadrilateral" else ""
        lines = [
            f"Point(1) = {{0, {inner}, 0}};",
            f"Extrude {{0, {outer - inner}, 0}} {{Point{{1}}; Layers{{{across}}};}}",
            f"Extrude {{{LENGTH}, 0, 0}} {{Curve{{1}}; Layers{{{along}}}; {cells}}}",
        ]
        if row.geometry == "3D":
            lines.append("Extrude {0, 0, 0.5} {Surface{5}; Layers{1};}")
        (folder / "duct.geo").write_text("\n".join(lines))
        middle = (inner + outer) / 2
        boxes = {
            "inlet": ([0, inner, 0], [0, outer, 0.5]),
            "inside": ([0, inner, 0], [LENGTH, inner, 0.5]),
            "wall": ([0, outer, 0], [LENGTH, outer, 0.5]),
            "outlet": (
                [LENGTH, inner, 0],
                [LENGTH, middle if row.outlet == "shares" else outer, 0.5],
            ),
        }
        if row.outlet == "shares":
            boxes["rim"] = [LENGTH, middle, 0], [LENGTH, outer, 0.5]
        if row.geometry == "3D":
            boxes["front"] = [0, inner, 0], [LENGTH, outer, 0]
            boxes["back"] = [0, inner, 0.5], [LENGTH, outer, 0.5]
        groups = {
            name: {"lower": self.point(np.add(low, -1e-3)), "upper": self.point(np.add(high, 1e-3))}
            for name, (low, high) in boxes.items()
        }
        return {"file": str(folder / "duct.geo"), "scale": self.width, "groups": groups, "order": 1}

    def point(self, place):
        return [self.width * x for x in place[: 3 if self.row.geometry == "3D" else 2]]

    def viscosity(self):
        mu, rate = self.mu, self.rate
        law = {
            "newtonian": {"law": "newtonian", "mu": mu},
            "thinning": {"law": "carreau", "mu_max": mu, "mu_min": 0.3 * mu, "n": 0.7},
            "yield stress": {"law": "herschel_bulkley", "k": mu, "n": 1, "m": 2 / rate},
        }[self.row.fluid]
        law |= {"lambda": 1 / rate} if self.row.fluid == "thinning" else {}
        law |= {"yield_stress": 0.5 * self.stress} if self.row.fluid == "yield stress" else {}
        shift = {"type": "exponential", "beta": SOFTENING / 10, "reference": 300}
        return law | ({"shift": shift} if self.row.heat == "felt" else {})

    def polymer(self):
        mode = {"mu": POLYMER_SHARE * self.mu, "lambda": self.relaxation_time, "alpha": MOBILITY}
        return {"polymer": {"model": "giesekus", **mode}} if self.row.polymer else {}

    def sides(self):
        wall = {
            "no slip": "no_slip",
            "slip length": {"type": "slip", "length": SLIP_LENGTH * self.width},
            "slip law": {
                "type": "slip",
                "velocity": f"{SLIP_FACTOR * self.speed}*(stress/{self.stress})^2",
            },
        }[self.row.wall]
        turning = {"type": "rotating", "angular_velocity": TURNING * self.rate}
        inside = {"axisymmetric": "axis", "swirl": turning}.get(self.row.geometry, "symmetry")
        ends = dict.fromkeys(("front", "back") if self.row.geometry == "3D" else (), "symmetry")
        return {"inside": inside, "wall": wall, **ends}

    def openings(self):
        kind, rate = self.row.outlet, self.flow_rate
        if kind == "periodic":
            return {"inlet": {"type": "periodic", "to": "outlet", "flow_rate": rate}}
        resistance = 500 * self.stress / rate
        windkessel = {"proximal": resistance, "distal": 2 * resistance}
        windkessel["capacitance"] = self.diffusion_time / 50 / resistance
        outlets = {
            "windkessel": {"outlet": {"windkessel": windkessel}},
            "shares": {"outlet": {"share": 0.6}, "rim": {"pressure": 101325}},
            "free": {"outlet": {"free": True, "resistance": resistance}},
        }[kind]
        outlets = {name: {"type": "outflow", **keys} for name, keys in outlets.items()}
        return {"inlet": {"type": "inflow", "flow_rate": rate}, **outlets}

    @property
    def diffusion_time(self):
        return self.density * self.width**2 / self.mu

    def time(self):
        kind, end = self.row.time, 2 * self.diffusion_time
        if kind in ("steady", "chosen"):
            return "steady" if kind == "steady" else {"end": end, "tolerance": 1e-2}
        steps = {"implicit": 16, "coupled": 60, "pressure_correction": 200}[kind]
        return {"step": end / steps, "steps": steps, "scheme": kind}

    def force(self):
        """Along the duct, and across a plane one."""
        force = [self.gravity, 0 if self.is_round else -self.gravity, 0]
        return {"body_force": force[: len(self.point(force))]} if any(force) else {}

    def temperature(self):
        """In tens of kelvins above 300, it is that of `exact`."""
        if self.row.heat == "none":
            return {}
        conductivity = CONDUCTIVITY * self.mu * self.speed**2 / 10
        held = ["wall"] if self.row.outlet == "periodic" else ["wall", "inlet"]
        held += ["inside"] if self.row.geometry == "swirl" else []
        heat = {
            "conductivity": conductivity,
            "heat_capacity": conductivity / self.mu / 2,
            "source": 3 * self.stress * self.rate,
            "viscous_heating": self.row.heat == "felt",
            "boundaries": {name: {"value": 300} for name in held},
        }
        return {"temperature": heat}


def name_of(row):
    return "-".join(
        f"{name}={value}" if value in (True, False) else value for name, value in row.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize("row", covering_rows() + rows_with_a_polymer(), ids=name_of)
def test_a_developed_flow(row, tmp_path):
    duct = Duct(row, tmp_path)
    run, exact = varvisc.solve(duct.case), duct.exact
    across = slice(40, None, 80)
    points = [duct.point([x, y, 0.2]) for x in STATIONS for y in exact.y[across]]
    found = varvisc.sample(run, points)
    velocity = found.velocity.values.reshape(len(STATIONS), len(exact.y[across]), -1) / duct.speed
    assert velocity[..., 0] == pytest.approx(np.array([exact.along[across]] * 2), abs=0.01)
    if row["geometry"] == "swirl":
        assert velocity[..., 2] == pytest.approx(np.array([exact.around[across]] * 2), abs=0.005)
    drop = -np.diff(found.pressure.values.reshape(len(STATIONS), -1).mean(axis=1)).item()
    weight = duct.density * duct.width * duct.case.get("body_force", [0])[0]
    assert (drop + weight) / duct.stress == pytest.approx(duct.gradient, rel=0.01)
    table = varvisc.answers(run).query("quantity == 'pressure' and statistic == 'final'")
    upstream, downstream = table.set_index("where")["value"][["a", "b"]]
    assert (upstream - downstream + weight) / duct.stress == pytest.approx(duct.gradient, rel=0.01)
    # The script of the 3D duct fixes its numbers of cells, and so allows no coarser mesh.
    is_solved_twice = row["time"] == "steady" and row["geometry"] != "3D"
    assert (run.error_method != "indicator") == is_solved_twice, run.notes
    if row["heat"] != "none":
        rise = (found.scalar.sel(species="temperature").values - 300) / 10
        assert rise == pytest.approx(np.tile(exact.temperature[across], 2), abs=0.02 * rise.max())

    leaving, pressures = run.flow_rate[-1].sel(patch="outlet"), run.outlet_pressure[-1].values
    precision = 1e-3 if row["time"] == "pressure_correction" else 1e-7
    share = 0.6 if row["outlet"] == "shares" else 1
    assert leaving == pytest.approx(share * duct.flow_rate, rel=precision)
    if row["outlet"] in ("windkessel", "free"):
        behind = (1500 if row["outlet"] == "windkessel" else 500) * duct.stress
        assert pressures == pytest.approx(behind, rel=1e-3)
        assert run.mean_pressure[-1].sel(patch="outlet") == pytest.approx(behind, rel=0.01)
    for warning in run.warnings.splitlines():
        # The ends of the duct are not resolved. Linear steps rightly say that they miss the start.
        when = re.match(r"at t = ([^,]+),", warning)
        is_early = when and float(when[1]) < run.time[-1] / 5
        is_linear = row["time"] in ("coupled", "pressure_correction")
        assert "too coarse" in warning or (is_early and is_linear), warning


@pytest.mark.parametrize(
    "pair",
    REFUSED + [{POLYMER, *one} for one in REFUSED_WITH_A_POLYMER],
    ids=lambda pair: name_of(dict(sorted(pair))),
)
def test_a_pair_that_is_refused(pair, tmp_path):
    plain = {name: values[0] for name, values in FEATURES.items()} | {"form": "GL"}
    with pytest.raises(varvisc.InputError, match=r"pressure_correction|free outlet|polymer"):
        varvisc.check(Duct(plain | dict(pair), tmp_path).case)
