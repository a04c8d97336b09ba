"""Surfaces: cap the openings, name them, and have Gmsh fill the volume."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.mesh.mesh import format_point
from varvisc.mesh.topology import components, pairs, row_ids
from varvisc.meshing import vintage
from varvisc.meshing.ends import SHARP_ANGLE, Skin
from varvisc.meshing.gmsh_process.client import ask_gmsh
from varvisc.meshing.groups import OPENING
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers.common.capping import area_vectors, caps, edges_of, facing_one_way
from varvisc.meshing.readers.common.faces import add_polygons
from varvisc.meshing.readers.common.format import Format, ending_in, suffix_of
from varvisc.meshing.readers.common.stitching import stitched
from varvisc.meshing.readers.gmsh_files import settings
from varvisc.meshing.readers.ply import read_ply
from varvisc.meshing.readers.vtk import read_vtk, through_meshio
from varvisc.meshing.sizing import surface_sizes
from varvisc.meshing.thinning import FineSurface
from varvisc.tables.text import read_text, read_unmarked

SAME_POINT = 1e-8  # of the extent
SPECK = 0.01  # of the area: a separate piece this small is noise of the segmentation


def _stl(path: Path) -> RawMesh:
    content = read_unmarked(path)
    if b"endsolid" not in content[-1000:].lower():
        points, cells, _ = through_meshio(content, "stl")
        raw = RawMesh(points.astype(float))
        raw.add("triangle", cells[0][1])
        return raw
    # meshio merges the solids of a text file, whose names are those of the boundaries.
    solids = re.findall(rb"(?is)\bsolid[ \t]*([^\r\n]*)(.*?)endsolid[^\r\n]*", content)
    corners = [
        np.array(re.findall(rb"(?i)vertex\s+(\S+)\s+(\S+)\s+(\S+)", s), float) for _, s in solids
    ]
    raw, start = RawMesh(np.vstack(corners)), 0
    for (title, _), points in zip(solids, corners, strict=True):
        name = title.decode(errors="replace").strip()
        tag = raw.names[2].setdefault(name, len(raw.names[2]) + 1) if len(solids) > 1 else None
        raw.add("triangle", start + np.arange(len(points)).reshape(-1, 3), tag)
        start += len(points)
    return raw


def _obj(path: Path) -> RawMesh:
    """meshio refuses normals that are not one to a point, and misreads a negative index."""
    points, faces = [], defaultdict(list)
    for line in read_text(path).replace("\\\n", " ").splitlines():
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":
            points.append(words[:3])
        elif kind == "f":
            corners = np.array([int(word.partition("/")[0]) for word in words])
            faces[len(words)].append(corners + np.where(corners < 0, len(points), -1))
    raw = RawMesh(np.array(points, dtype=float))
    for nodes in faces.values():
        add_polygons(raw, np.array(nodes), None)
    return raw


def _welded(raw: RawMesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, triangles and their tags, without doubles."""
    parts = [
        (block.corners[:, [0, i, i + 1]], block.tags[0] if block.tags else 1)
        for block in raw.of_dimension(2)
        for i in range(1, block.corners.shape[1] - 1)
    ]
    if not parts:
        raise InputError("the file has no triangles")
    tags = np.concatenate([np.full(len(rows), tag) for rows, tag in parts])
    rounded = np.round(raw.points / (SAME_POINT * np.ptp(raw.points, axis=0).max())) + 0.0
    _, first, place = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    triangles = place[np.vstack([rows for rows, _ in parts])]
    kept = np.sort(np.unique(row_ids(triangles), return_index=True)[1])
    kept = kept[(np.diff(np.sort(triangles[kept]), axis=1) > 0).all(axis=1)]
    return raw.points[first], triangles[kept], tags[kept]


def _read(source: MeshFile) -> RawMesh:
    readers = {".stl": _stl, ".obj": _obj, ".vtp": read_vtk, ".ply": read_ply}
    surface = readers[suffix_of(source.file)](source.file)
    points, triangles, tags = _welded(surface)
    one, other = (side // 3 for side in pairs(row_ids(edges_of(triangles))))
    alike = tags[one] == tags[other]
    triangles, origins = stitched(
        points, triangles, components(len(tags), one[alike], other[alike])
    )
    edges, tags = edges_of(triangles), tags[origins]
    ids = row_ids(edges)
    if (sharing := np.bincount(ids)[ids]).max() > 2:
        where = format_point(points[edges[sharing.argmax()]].mean(axis=0))
        raise InputError(f"more than two triangles share the edge at {where}; repair the surface")
    shells = components(len(triangles), *(side // 3 for side in pairs(ids)))
    areas = np.bincount(shells, np.linalg.norm(area_vectors(points, triangles), axis=1))
    kept = areas[shells] > SPECK * areas.max()
    shells = np.argsort(np.argsort(-areas))[shells][kept]  # the largest is the outer one
    triangles, tags = facing_one_way(triangles[kept]), tags[kept]

    names = {tag: name for name, tag in surface.names[2].items()}
    if len(np.unique(tags)) == 1:
        tags, names = np.ones_like(tags), {1: "wall"}
    tags = np.where(tags > 0, tags, tags.max() + 1 - tags)  # Gmsh's begin at 1
    openings, shell_of = [], np.zeros(len(points), dtype=int)
    shell_of[triangles] = shells[:, None]
    points, lids = caps(points, triangles)
    for number, lid in enumerate(lids, 1):
        names[tag := int(tags.max()) + 1] = f"{OPENING}{number}"
        area = np.linalg.norm(area_vectors(points, lid).sum(axis=0))
        openings.append((points[lid].mean(axis=(0, 1)), np.sqrt(area / np.pi)))
        triangles, tags = np.vstack([triangles, lid]), np.r_[tags, np.full(len(lid), tag)]
        shells = np.r_[shells, np.full(len(lid), shell_of[lid.min()])]

    raw = _filled(
        source,
        points,
        triangles,
        {"tags": tags, "shells": shells, "names": names, "openings": openings},
    )
    if not kept.all():
        raw.warnings.append(
            f"{(~kept).sum():,} triangles lie apart from the surface, and are left out"
        )
    return raw


def _filled(source: MeshFile, points: np.ndarray, triangles: np.ndarray, labels: dict) -> RawMesh:
    used, triangles = np.unique(triangles, return_inverse=True)
    points, triangles = points[used], triangles.reshape(-1, 3)
    vectors, outer = area_vectors(points, triangles), labels["shells"] == 0
    low, high = points[triangles[outer]].min(axis=(0, 1)), points[triangles[outer]].max(axis=(0, 1))
    if (points < low).any() or (points > high).any():
        raise InputError("the file holds several separate surfaces; keep only the fluid's")
    volume = abs(np.vdot(points[triangles[outer, 0]] - low, vectors[outer])) / 3
    arguments = settings(source) | labels | {"points": points, "triangles": triangles}
    arguments["hydraulic_radius"] = 2 * volume / np.linalg.norm(vectors, axis=1).sum()
    if arguments["uniform"]:
        return _meshed(arguments, labels["tags"])
    # Gmsh's tolerances are absolute in places, so it gets the vessel in units of its radius.
    unit = 2.0 ** np.round(np.log2(arguments["hydraulic_radius"]))
    points, triangles = (points - low) / unit, _outwards(points, triangles, labels["shells"])
    faces, ends = _with_ends(skin := Skin(points, triangles), labels["tags"], labels["names"])
    is_edge = (skin.cosines < np.cos(SHARP_ANGLE)) | (faces[skin.one] != faces[skin.other])
    arguments["on_an_edge"] = np.isin(np.arange(len(points)), skin.edges[is_edge])
    arguments |= {"points": points, "size": source.size and source.size / unit}
    arguments["sizes"] = samples, sizes = surface_sizes(points, triangles, ends)
    sizes = (source.size_factor or 1) * sizes.clip(max=arguments["size"])
    surface = FineSurface(points, triangles, skin, (samples, sizes))
    raw = _meshed_if_thinned(surface, arguments, faces) or _meshed(arguments, faces)
    raw.points = unit * raw.points + low
    if raw.on_the_geometry is not None:
        raw.on_the_geometry = unit * raw.on_the_geometry + low
    return raw


def _meshed_if_thinned(surface: FineSurface, arguments: dict, faces: np.ndarray) -> RawMesh | None:
    if vintage.keeps_every_triangle() or not (thinned := surface.thinned(arguments["on_an_edge"])):
        return None
    triangles, origins = thinned
    used, triangles = np.unique(triangles, return_inverse=True)
    fewer = {name: arguments[name][used] for name in ("points", "on_an_edge")}
    fewer |= {name: arguments[name][origins] for name in ("tags", "shells")}
    try:
        raw = _meshed(arguments | fewer | {"triangles": triangles.reshape(-1, 3)}, faces[origins])
    except InputError:  # two walls that nearly touch may now cross
        return None
    surface.restore(raw)
    return raw


def _meshed(arguments: dict, faces: np.ndarray) -> RawMesh:
    edges = edges_of(arguments["triangles"])
    one, other = pairs(row_ids(edges))
    seams = edges[one[faces[one // 3] != faces[other // 3]]]
    try:
        return ask_gmsh("surface", arguments | {"seams": seams, "feature_angle": None})
    except InputError:
        if not len(seams):
            raise
        # The creases of a rough surface make patches too small to mesh. Only seams need be kept.
        return ask_gmsh("surface", arguments | {"seams": seams, "feature_angle": np.pi})


def _outwards(points: np.ndarray, triangles: np.ndarray, shells: np.ndarray) -> np.ndarray:
    """Out of the fluid, and so into any shell but the outer one."""
    moments = np.vecdot(points[triangles[:, 0]] - points[0], area_vectors(points, triangles))
    is_right = (np.bincount(shells, moments)[shells] > 0) == (shells == 0)
    return np.where(is_right[:, None], triangles, triangles[:, ::-1])


def _with_ends(
    skin: Skin, tags: np.ndarray, names: dict[int, str]
) -> tuple[np.ndarray, np.ndarray]:
    """The tags with a number of its own for each flat end, and the triangles of the vessel's ends.
    Flat faces that touch are the walls of a box."""
    smooth = (skin.cosines > np.cos(SHARP_ANGLE)) & (tags[skin.one] == tags[skin.other])
    faces, flat = tags.copy(), np.zeros(len(tags), dtype=bool)
    for end in skin.ends(skin.patches(smooth), tags):
        faces[end], flat[end] = faces.max() + 1, True
    touch = flat[skin.one] & flat[skin.other] & (faces[skin.one] != faces[skin.other])
    flat &= ~np.isin(faces, faces[np.r_[skin.one[touch], skin.other[touch]]])
    caps = [tag for tag, name in names.items() if name.startswith(OPENING)]
    return faces, np.flatnonzero(flat | np.isin(tags, caps))


SURFACE = Format(
    "STL, VTP, OBJ or PLY", ending_in(".stl", ".vtp", ".obj", ".ply"), _read, meshed_on_demand=True
)
