"""A case made finer, for estimating its errors."""

import re
from typing import NamedTuple, Self

from varvisc.case.model import Case

SHARPENING = 4.0  # of the regularisation, from one level to the next
LOOSEST = 1e-3  # the tolerance from which chosen steps are halved, if the case gives none
UNIT_M = 20  # the level that stands for m = 1, in a law that gives none


class Level(NamedTuple):
    mesh: int = 0
    step: int = 0
    """How many times each is halved."""
    regularisation: int = 0
    uncut: int = 0
    local: int = 0
    """How many times the mesh is refined where it errs most."""

    @property
    def parent(self) -> "Level | None":
        """Whose run says where to refine, and gives the first guess."""
        return Level(local=self.local - 1) if self.local else None

    def name(self, member: str) -> str:
        """That of its run. The case as it was given keeps its own."""
        parts = [f"{source[0]}{count}" for source, count in self._asdict().items() if count]
        return f"{member}@{''.join(parts)}" if parts else member

    @classmethod
    def split(cls, name: str) -> tuple[str, Self]:
        member, _, suffix = name.partition("@")
        counts = dict(re.findall(r"([a-z])(-?\d+)", suffix))
        return member, cls(*(int(counts.get(source[0], 0)) for source in cls._fields))

    def moved(self, source: str, by: int) -> Self:
        return self._replace(**{source: getattr(self, source) + by})

    def of(self, case: Case) -> Case:
        if not any(self):
            return case
        time, pieces = case.time, 2**self.step
        if self.step:
            # A flow that is stopped once it has settled must also settle further.
            changes = {
                "steady_tolerance": time.steady_tolerance and time.steady_tolerance / pieces**2
            }
            if time.step is None:  # a step's error is of third order
                changes |= {"tolerance": (time.tolerance or LOOSEST) / pieces**3}
            else:
                steps = time.count and time.count * pieces
                changes |= {"step": time.step / pieces, "steps": steps, "end": None}
            time = time.model_copy(update=changes)
        law = case.viscosity.sharpened(SHARPENING**self.regularisation) or case.viscosity
        if law.lacks_m and self.regularisation:
            law = law.model_copy(update={"m": SHARPENING ** (self.regularisation - UNIT_M)})
        cuts = [] if self.uncut else case.mesh.cuts
        return case.model_copy(
            update={
                "mesh": case.mesh.model_copy(
                    update={"refine": case.mesh.refine + self.mesh, "cuts": cuts}
                ),
                "time": time,
                "viscosity": law,
                "error_estimate": "indicator",  # the levels measure one another
                "output": case.output.model_copy(
                    update={"paraview_every": None, "paraview_interval": None}
                ),
            }
        )
