"""How accurate a case's answers are, and which finer runs would make them accurate enough."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from varvisc.analysis.extrapolation import Estimate, Orders, estimate
from varvisc.analysis.quantities import Quantity, cut_differences, quantities
from varvisc.analysis.runs import open_member
from varvisc.case.levels import Level
from varvisc.case.study import Accuracy
from varvisc.case.time import MAX_STEPS
from varvisc.mesh.topology import has_reentrant_corner
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

# A level of the regularisation is a factor of four, and its error is of first order.
ORDERS = {"mesh": Orders(2, 4), "step": Orders(2, 2), "regularisation": Orders(2, 2)}
SINGULAR = Orders(1, 4)  # of a mesh with a re-entrant corner
SOURCES = (*ORDERS, "cut")
NOISE = 1e-7  # relative
MOST_LEVELS = 8
CUT_SAFETY = 1.25
# An estimate from runs that are not yet asymptotic is accepted if it is this far inside the
# tolerance.
DOUBTFUL = 0.25
NEGLIGIBLE = 0.05  # of the tolerance


class Ladder:
    """The runs of one case at its levels."""

    def __init__(self, runs: Path, member: str, settings: Accuracy) -> None:
        self._member, self._settings = member, settings
        self.open: Callable[[Level], Any] = lambda level: open_member(runs / level.name(member))
        self._quantities = cache(
            lambda level: quantities(run) if (run := self.open(level)) else None
        )
        base: Any = self.open(Level())
        self._case = case = case_of(base)
        self._unknowns, self._dimension = base.attrs["unknowns"], base.sizes["component"]
        self._orders = ORDERS | (
            {"mesh": SINGULAR} if has_reentrant_corner(mesh_from_dataset(base)) else {}
        )
        self._steps = base.sizes["time"]
        self._sources = ["mesh", *["step"] * (not case.time.is_steady)]
        self._sources += ["regularisation"] * bool(case.viscosity.sharpened(1))

    def _affordable(self, level: Level) -> bool:
        unknowns = self._unknowns * 2 ** (self._dimension * level.mesh)
        limits = self._settings
        within = (
            unknowns <= limits.max_unknowns
            and unknowns * self._steps * 2**level.step <= limits.max_work
        )
        return within and max(level) <= MOST_LEVELS and self._steps * 2**level.step <= MAX_STEPS

    def first(self) -> Level:
        """Three levels of mesh and step, as far as the budget goes. Milder laws serve for the
        third source."""
        level = Level()
        for source in [s for s in self._sources if s != "regularisation"] * 2:
            level = finer if self._affordable(finer := level.moved(source, 1)) else level
        return level

    def series(self, level: Level, source: str) -> list[Level]:
        """Errors add, so all but the mesh's own are measured on the next coarser mesh."""
        if source != "mesh":
            level = level._replace(mesh=max(level.mesh - 1, 0))
        if source == "cut":
            return [level, level._replace(uncut=1)] * bool(self._case.mesh.cuts)
        levels = [level.moved(source, by) for by in (-2, -1, 0)]
        return [one for one in levels if one.mesh >= 0 and one.step >= 0] * (
            source in self._sources
        )

    def needs(self, level: Level) -> list[str]:
        levels = {one for source in SOURCES for one in self.series(level, source)}
        return sorted(one.name(self._member) for one in levels)

    def has_run(self, level: Level) -> bool:
        return self._quantities(level) is not None

    def _estimate(self, level: Level, source: str, name: str, scale: float) -> Estimate:
        if source == "regularisation" and self._case.viscosity.lacks_m:  # the run has chosen it
            return Estimate(scale * float(self.open(level)["regularisation_error"]), np.nan, True)
        if not (levels := self.series(level, source)):
            return Estimate(0, np.nan, True)
        values: list[float] = []
        for found in map(self._quantities, levels):  # only those since the last that diverged
            values = [*values, found[name].value] if found and name in found else []
        return estimate(values, self._orders[source], NOISE * scale)

    def errors(self, level: Level) -> dict[str, tuple[Quantity, dict[str, Estimate]]]:
        found, runs = (
            self._quantities(level) or {},
            [self.open(one) for one in self.series(level, "cut")],
        )
        gaps = (
            cut_differences(*runs)
            if runs and all(runs)
            else dict.fromkeys(found, np.nan if runs else 0)
        )
        return {
            name: (
                quantity,
                {source: self._estimate(level, source, name, quantity.scale) for source in ORDERS}
                | {"cut": Estimate(CUT_SAFETY * gaps.get(name, np.nan), np.nan, True)},
            )
            for name, quantity in found.items()
        }

    def is_asked(self, name: str) -> bool:
        return any(
            f"{name}.".startswith(f"{asked}.") for asked in self._settings.quantities or [name]
        )

    def wanted(self, level: Level) -> list[str]:
        """The sources whose errors are too large, the largest first."""
        excess: dict[str, float] = {}
        for name, (quantity, estimates) in self.errors(level).items():
            allowed = self._settings.tolerance * quantity.scale
            if not self.is_asked(name) or not allowed:
                continue
            # No refinement reduces the cut's error, and none is worth making far below it.
            cut = np.nan_to_num(estimates["cut"].error)
            allowed = allowed - cut if cut < 0.9 * allowed else allowed / 2
            errors = {
                s: np.nan_to_num(estimates[s].error, nan=np.inf) / allowed for s in self._sources
            }
            for source, error in errors.items():
                too_large = sum(errors.values()) > 1 and error > 1 / (len(errors) + 1)
                if too_large or (error > DOUBTFUL and not estimates[source].asymptotic):
                    excess[source] = max(error, excess.get(source, 0))
        return sorted(excess, key=excess.__getitem__, reverse=True)

    def next(self, level: Level) -> Level | None:
        """None once the tolerance is met, or the budget allows nothing that would bring it
        nearer."""
        finer = level
        for source in self.wanted(level):
            if not self._affordable(finer.moved(source, 1)):
                break
            finer = finer.moved(source, 1)
        return finer if finer != level else None


def assess(
    runs: Path, member: str, settings: Accuracy, earlier: dict[str, Any] | None
) -> dict[str, Any]:
    """One round: the runs that the next one `needs` or, if there are none, the answers."""
    if open_member(runs / member) is None:
        return {"needs": [], "run": member, "answers": [], "remarks": ["the case diverged"]}
    ladder = Ladder(runs, member, settings)
    level, failed = Level(*earlier["level"]) if earlier else None, False
    if level is not None and earlier and not ladder.has_run(level):
        level, failed = Level(*earlier["sound"]), True
    finer = ladder.first() if level is None else None if failed else ladder.next(level)
    if finer is not None:
        return {"needs": ladder.needs(finer), "level": finer, "sound": level or Level()}
    assert level is not None
    return {"needs": [], "run": level.name(member)} | _verdict(ladder, level, settings, failed)


def _verdict(ladder: Ladder, level: Level, settings: Accuracy, failed: bool) -> dict[str, Any]:
    if failed and not any(level):  # nothing was run for the case as given, so nothing can be said
        found = {
            n: (q, dict.fromkeys(SOURCES, Estimate(np.nan, np.nan, False)))
            for n, q in quantities(ladder.open(level)).items()
        }
    else:
        found = ladder.errors(level)
    answers: list[dict[str, Any]] = []
    for name, (quantity, estimates) in found.items():
        error = sum(one.error for one in estimates.values())
        answers.append(
            {"quantity": name, "value": quantity.value, "error": error}
            | {f"{source}_error": one.error for source, one in estimates.items()}
            | {
                "mesh_order": estimates["mesh"].order,
                "asymptotic": all(
                    one.asymptotic or one.error < error / 10 for one in estimates.values()
                ),
                "meets_tolerance": bool(error <= settings.tolerance * quantity.scale),
            }
        )
    asked, remarks = [row for row in answers if ladder.is_asked(row["quantity"])], []
    if missed := [row for row in asked if not row["meets_tolerance"]]:
        cause = (
            "a finer run diverged"
            if failed
            else f"the budget ran out (max_unknowns {settings.max_unknowns:,.0f}, max_work "
            f"{settings.max_work:.3g}); "
            "raise it, or start from a coarser mesh"
            if ladder.wanted(level)
            else "the cut's error is too large; keep more of the domain"
        )
        names = ", ".join(row["quantity"] for row in missed)
        remarks.append(f"the tolerance {settings.tolerance:g} is not met for {names}: {cause}")
    if doubtful := [
        row["quantity"]
        for row in asked
        if not row["asymptotic"]
        and not row["error"] < NEGLIGIBLE * settings.tolerance * found[row["quantity"]][0].scale
    ]:
        remarks.append(
            f"the runs are not yet in the asymptotic range for {', '.join(doubtful)}, "
            "so those errors are cautious guesses"
        )
    return {"answers": answers, "remarks": remarks}
