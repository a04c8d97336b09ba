"""Where answers are wanted, beside the boundaries and the probes."""

from typing import Self

from pydantic import model_validator

from varvisc.schema import Model, Point, Positive

ALL_WALLS = "all walls"
"""The place of the answers on the walls together, if there are several."""


class CrossSection(Model):
    """The connected cut through the fluid that holds the point; a line in 2D."""

    point: Point
    """A point in the fluid."""
    normal: Point
    """The direction in which a flow rate counts as positive."""

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if not any(self.normal):
            raise ValueError("the normal is zero")
        return self


class WallRegion(Model):
    """A part of the walls: beyond a plane, in a ball or in a box."""

    point: Point | None = None
    """With `normal`: a point in the fluid, such as the middle of a sac's neck."""
    normal: Point | None = None
    """Points into the region. Only what is connected beyond the plane counts."""
    centre: Point | None = None
    """With `radius`: the wall inside this ball."""
    radius: Positive | None = None
    """Of the ball."""
    lower: Point | None = None
    """With `upper`: the wall inside this box."""
    upper: Point | None = None
    """The box's opposite corner."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = {key for key, value in self if value is not None}
        if given not in ({"point", "normal"}, {"centre", "radius"}, {"lower", "upper"}):
            raise ValueError(
                "give 'point' and 'normal', 'centre' and 'radius', or 'lower' and 'upper'"
            )
        if self.normal and not any(self.normal):
            raise ValueError("the normal is zero")
        return self
