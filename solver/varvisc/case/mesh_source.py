"""Where a mesh comes from: a file or a built-in geometry, optionally cut short."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from varvisc.schema import (
    ByName,
    Count,
    InputFile,
    InputFileOrFolder,
    Model,
    Name,
    Point,
    Positive,
    as_list,
    spelled,
    tagged,
)

MAX_CELLS = 20_000_000
GEOMETRY_FILES = (".geo", ".geo_unrolled", ".step", ".stp", ".brep", ".stl", ".vtp", ".obj", ".ply")

Pair = Annotated[list[Positive], Field(min_length=2, max_length=2)]
Order = Annotated[Count, Field(le=2)]


class Plane(Model):
    point: Point
    """A point of the plane."""
    normal: Point
    """Points to the part that is removed."""
    outlets: list[Name] | None = None
    """The outlets that this plane moves. Default: every outlet beyond it."""

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if not any(self.normal):
            raise ValueError("the normal is zero")
        return self


class Box(Model):
    lower: Point
    upper: Point


class Group(Model):
    near: Point | None = None
    """The smooth patch, or the opening, that is nearest to this point."""
    lower: Point | None = None
    """With `upper`: the boundary facets inside this box."""
    upper: Point | None = None
    """The box's opposite corner."""

    @model_validator(mode="after")
    def _point_or_box(self) -> Self:
        if not (self.near is None) == bool(self.lower) == bool(self.upper):
            raise ValueError("give 'near', or 'lower' and 'upper'")
        return self


class MeshSource(Model):
    scale: Positive = 1.0
    """Factor on all coordinates, such as 1e-3 for a mesh in millimetres."""
    cuts: list[Plane] = []
    """Planes, in scaled coordinates, beyond which the domain is removed."""
    triangulate: bool = False
    """Split quadrilaterals into triangles. A cut through quadrilaterals does so by itself."""

    groups: Annotated[dict[Name, Group], ByName] = {}
    """Names for boundaries that have none, in scaled coordinates."""
    refine: Annotated[int, Field(ge=0, le=12, strict=True)] = 0
    """How many times to halve every edge. New nodes follow the geometry, if there is one."""
    layers: Annotated[int, Field(ge=0, le=10, strict=True)] | None = None
    """Layers of thin cells on `no_slip` walls. Default: 2 for surfaces and CAD models, else 0."""

    @property
    def picks_regions(self) -> bool:
        return False

    @property
    def has_geometry(self) -> bool:
        """Whether it is meshed on demand, so that `refine` can follow a curved wall."""
        return True

    def cell_estimate(self) -> float:
        """Roughly how many cells a built-in geometry will have; 0 if there is no telling."""
        return 0


class MeshFile(MeshSource):
    """A mesh, or a script, surface or CAD model that is meshed on demand."""

    file: InputFileOrFolder
    """Relative to the file that names it. A folder for SimVascular and OpenFOAM."""
    markers: Annotated[list[InputFile], BeforeValidator(as_list)] | None = None
    """FEniCS only: the files with boundary and region markers. Default: those beside the mesh."""
    regions: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)] | None = None
    """The regions that hold the fluid, by name or number. Default: all."""
    size: Positive | None = None
    """If meshed on demand: the largest cell size, before scaling."""
    size_factor: Positive | None = None
    """If meshed on demand: a factor on every cell size."""
    order: Order | None = None
    """If meshed on demand: 2 for curved cells. Default: what a script says, or else 2."""

    @property
    def picks_regions(self) -> bool:
        return self.regions is not None

    @property
    def has_geometry(self) -> bool:
        return self.file.name.lower().removesuffix(".gz").endswith(GEOMETRY_FILES)


class Channel(MeshSource):
    """A structured rectangle. Boundaries: `inlet` (left), `outlet` (right), `wall`."""

    geometry: str = "channel"
    length: Positive = 1.0
    """Along x."""
    height: Positive = 1.0
    """Along y."""
    origin: Annotated[Point, Field(max_length=2)] = [0.0, 0.0]
    """The lower left corner."""
    size: Positive
    """Cell size."""
    aspect: Positive = 1.0
    """Length of a cell over its height."""
    cell: Annotated[Literal["triangle", "quadrilateral"], spelled("triangle", "quadrilateral")] = (
        "triangle"
    )
    """`triangle` or `quadrilateral`."""

    def cell_estimate(self) -> float:
        return 2 * self.length * self.height / self.size / self.size / self.aspect


class Venturi(MeshSource):
    """The paper's channel, its throat at the origin. Boundaries: `inlet`, `outlet`, `wall`."""

    geometry: str = "venturi"
    length: Positive = 5.0
    """Along x."""
    height: Positive = 1.0
    """Along y."""
    throat: Positive = 0.4
    """Height at the throat."""
    contraction: Positive = 3.0
    """Length of the cosine-shaped part."""
    size: Positive
    """Cell size."""
    order: Order = 1
    """2 for curved cells."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.contraction >= self.length:
            raise ValueError("the contraction must be shorter than the channel")
        return self

    def cell_estimate(self) -> float:
        return 2.3 * self.length * self.height / self.size / self.size


class Cylinder(MeshSource):
    """A cylinder in a channel. Boundaries: `inlet`, `outlet`, `wall`, `cylinder`."""

    geometry: str = "cylinder"
    length: Positive = 44.0
    """Along x."""
    height: Positive = 8.2
    """Along y."""
    depth: Positive | None = None
    """Extent along z, for a 3D channel."""
    centre: Pair = [4.0, 4.0]
    """Of the cylinder."""
    diameter: Positive = 2.0
    """Of the cylinder."""
    size: Positive
    """Cell size far from the cylinder."""
    refinement: Positive = 4.0
    """How many times smaller the cells on the cylinder are."""
    grading: Positive = 2.0
    """Distance, in diameters, over which cells grow to their full size."""
    order: Order = 1
    """2 for curved cells."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        x, y = self.centre
        if min(x, y, self.length - x, self.height - y) <= self.diameter / 2:
            raise ValueError("the cylinder does not fit in the channel")
        return self

    def cell_estimate(self) -> float:
        layers = 2 * self.depth / self.size if self.depth else 1
        return 2.3 * self.length * self.height / self.size / self.size * layers


class Pipe(MeshSource):
    """A round pipe along x, from the origin. Boundaries: `inlet`, `outlet`, `wall`."""

    geometry: str = "pipe"
    length: Positive
    """Along x."""
    diameter: Positive = 1.0
    """Of the pipe."""
    size: Positive
    """Cell size."""
    order: Order = 2
    """2 for curved cells."""

    def cell_estimate(self) -> float:
        return 4 * self.length * self.diameter**2 / self.size / self.size / self.size


GEOMETRIES = (Channel, Venturi, Cylinder, Pipe)


def pick_mesh_source(data: Any, info: ValidationInfo) -> Any:
    if isinstance(data, str):
        data = {"file": data}
    if isinstance(data, dict) and "geometry" not in data:
        return MeshFile.model_validate(data, context=info.context)
    source = tagged("geometry", GEOMETRIES)(data, info)
    if (cells := source.cell_estimate()) > MAX_CELLS:
        raise ValueError(f"this size gives about {cells:.1e} cells; the limit is {MAX_CELLS:,}")
    return source


AnyMeshSource = Annotated[SerializeAsAny[MeshSource], BeforeValidator(pick_mesh_source)]


def mesh_source_from(data: dict[str, Any]) -> MeshSource:
    return TypeAdapter(AnyMeshSource).validate_python(data)
