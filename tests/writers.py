"""One mesh of simplices, written in each format that varvisc reads. Each returns the path to
name."""

import gzip
from itertools import combinations

import h5py
import meshio
import numpy as np

from varvisc.mesh.topology import match_rows, row_ids, sides_of


class Plain:
    def __init__(self, mesh):
        self.dimension = d = mesh.dimension
        self.points, self.cells = mesh.points[: mesh.vertex_count], mesh.cells[:, : d + 1]
        self.names = {tag: name for name, tag in mesh.names.items()}
        self.groups = mesh.tagged_facets()
        self.facets = np.vstack(list(self.groups.values()))
        self.tags = np.concatenate([np.full(len(rows), tag) for tag, rows in self.groups.items()])
        self.kinds = ("line", "triangle", "tetra")[d - 2 : d]
        self.points_3d = np.pad(self.points, [(0, 0), (0, 3 - d)])
        sides = sides_of(mesh.element, self.cells)
        ids = row_ids(sides)
        first, last = (
            np.unique(ids, return_index=True)[1],
            len(ids) - 1 - np.unique(ids[::-1], return_index=True)[1],
        )
        tags = np.r_[self.tags, 0][match_rows(sides[first], self.facets)]
        order = np.argsort(tags, kind="stable")
        self.faces, self.face_tags = sides[first][order], tags[order]
        self.owner = first[order] // (d + 1)
        self.neighbour = np.where(first == last, -1, last // (d + 1))[order]


def rows(array, form="{}", each="{}"):
    return "\n".join(
        form.format(" ".join(map(each.format, row)), i=i) for i, row in enumerate(array.tolist())
    )


def su2(m, folder):
    cell, facet = {2: (5, 3), 3: (10, 5)}[m.dimension]
    text = (
        f"% a comment\nNDIME= {m.dimension}\nNELEM= "
        f"{len(m.cells)}\n{rows(m.cells, f'{cell} {{}} {{i}}')}\n"
    )
    text += f"NPOIN= {len(m.points)}\n{rows(m.points, '{} {i}')}\nNMARK= {len(m.groups)}\n"
    for tag, facets in m.groups.items():
        text += f"MARKER_TAG= {m.names[tag]}\nMARKER_ELEMS= {len(facets)}\n{rows(facets, f'{facet} {{}}')}\n"
    (folder / "mesh.su2").write_text(text)
    return folder / "mesh.su2"


def fluent(m, folder, binary=False):
    def section(kind, head, array):
        if binary:
            prefix, stored = ("30", "<f8") if kind == 10 else ("20", "<i4")
            end = f")\nEnd of Binary Section {prefix}{kind})\n"
            return (
                f"({prefix}{kind} ({head})(".encode()
                + array.astype(stored).tobytes()
                + end.encode()
            )
        return (
            f"({kind} ({head})(\n{rows(array, each='{}' if kind == 10 else '{:x}')}\n))\n".encode()
        )

    content = f'(0 "a comment")\n(2 {m.dimension})\n(12 (20 1 {len(m.cells):x} 1 0))\n'.encode()
    content += section(10, f"1 1 {len(m.points):x} 1 {m.dimension}", m.points)
    table = 1 + np.column_stack([m.faces, m.owner, m.neighbour])
    for tag in np.unique(m.face_tags):
        found = np.flatnonzero(m.face_tags == tag)
        head = f"{tag + 10:x} {found[0] + 1:x} {found[-1] + 1:x} {3 if tag else 2} 0"
        content += section(13, head, np.insert(table[found], 0, m.dimension, axis=1))
        content += f"(45 ({tag + 10} wall {m.names.get(tag, 'inside')})())\n".encode()
    (folder / "mesh.msh").write_bytes(content)
    return folder / "mesh.msh"


def binary_fluent(m, folder):
    return fluent(m, folder, binary=True)


def unv(m, folder):
    nodes = "\n".join(
        f"{i + 1} 1 1 11\n" + rows(p[None], each="{:.16E}").replace("E", "D")
        for i, p in enumerate(m.points_3d)
    )
    facet, cell = {2: (11, 41), 3: (41, 111)}[m.dimension]
    kinds = [(facet, row) for row in m.facets] + [(cell, row) for row in m.cells]
    elements = "\n".join(
        f"{i} {kind} 2 1 7 {len(row)}\n" + "0 1 1\n" * (kind == 11) + rows(row[None] + 1)
        for i, (kind, row) in enumerate(kinds, 1)
    )
    groups = ""
    for tag, name in m.names.items():
        entries = [f"8 {label + 1} 0 0" for label in np.flatnonzero(m.tags == tag)]
        lines = [" ".join(entries[i : i + 2]) for i in range(0, len(entries), 2)]
        groups += "\n".join([f"{tag} 0 0 0 0 0 0 {len(entries)}", name, *lines, ""])
    sections = {2411: nodes, 2412: elements, 2467: groups.strip()}
    (folder / "mesh.unv").write_text(
        "".join(f"    -1\n  {n}\n{body}\n    -1\n" for n, body in sections.items())
    )
    return folder / "mesh.unv"


def openfoam(m, folder):
    (folder / "constant/polyMesh").mkdir(parents=True)
    patches = [
        f"{name} "
        f"{{ type patch; nFaces {len(m.groups[tag])}; startFace {np.argmax(m.face_tags == tag)}; }}"
        for tag, name in m.names.items()
    ]
    lists = {
        "points": rows(m.points, "({})"),
        "faces": rows(m.faces, "3({})"),
        "owner": rows(m.owner[:, None]),
        "neighbour": rows(m.neighbour[m.face_tags == 0, None]),
        "boundary": "\n".join(patches),
    }
    for name, body in lists.items():
        count = body.count("\n") + 1
        text = f"/* v2 */\nFoamFile {{ format ascii; }}\n// *\n{count}\n(\n{body}\n)\n// *\n"
        (folder / "constant/polyMesh" / name).write_text(text)
    return folder


def vtu(m, folder):
    data = {"CellEntityIds": [m.tags, np.zeros(len(m.cells), dtype=int)]}
    meshio.Mesh(
        m.points_3d, list(zip(m.kinds, (m.facets, m.cells), strict=True)), cell_data=data
    ).write(folder / "mesh.vtu")
    return folder / "mesh.vtu"


def vtp(path, points, facets):
    used, local = np.unique(facets, return_inverse=True)
    size, section = facets.shape[1], "Polys" if facets.shape[1] == 3 else "Lines"
    path.write_text(
        f'<VTKFile type="PolyData"><PolyData><Piece NumberOf{section}="{len(facets)}"><Points>'
        f'<DataArray type="Float32" NumberOfComponents="3">{rows(points[used])}</DataArray></Points>'
        f'<{section}><DataArray type="Int64" Name="connectivity">{rows(local.reshape(-1, size))}</DataArray>'
        f'<DataArray type="Int64" Name="offsets">{rows(size * np.arange(1, len(facets) + 1)[None])}'
        f"</DataArray></{section}></Piece></PolyData></VTKFile>"
    )
    return path


def simvascular(m, folder):
    (folder / "mesh-surfaces").mkdir()
    meshio.Mesh(m.points_3d, [(m.kinds[1], m.cells)]).write(folder / "mesh-complete.mesh.vtu")
    for tag, facets in m.groups.items():
        vtp(folder / f"mesh-surfaces/{m.names[tag]}.vtp", m.points_3d, facets)
    return folder


def xdmf(m, folder):
    meshio.Mesh(m.points, [(m.kinds[1], m.cells)]).write(folder / "mesh.xdmf")
    meshio.Mesh(m.points, [(m.kinds[0], m.facets)], cell_data={"f": [m.tags]}).write(
        folder / "mf.xdmf"
    )
    return folder / "mesh.xdmf"


def hdf5(m, folder):
    with h5py.File(folder / "mesh.h5", "w") as file:
        file["mesh/coordinates"], file["mesh/topology"] = m.points, m.cells
        file["boundaries/topology"], file["boundaries/values"] = m.faces, m.face_tags.astype("u8")
    return folder / "mesh.h5"


def dolfin(m, folder, sorted_facets=True):
    meshio.Mesh(m.points, [(m.kinds[1], m.cells)]).write(folder / "mesh.xml")
    (folder / "mesh.xml.gz").write_bytes(gzip.compress((folder / "mesh.xml").read_bytes()))
    met = [
        side
        for cell in np.sort(m.cells).tolist()
        for side in list(combinations(cell, m.dimension))[::-1]
    ]
    facets = np.array(sorted(set(met)) if sorted_facets else list(dict.fromkeys(met)))
    entities = rows(
        np.r_[m.tags, 0][match_rows(facets, m.facets), None], '<entity index="{i}" value="{}"/>'
    )
    (folder / "mesh_facet_region.xml").write_text(
        f'<dolfin><mesh_function type="uint" dim="{m.dimension - 1}" size="{len(facets)}">{entities}</mesh_function></dolfin>'
    )
    return folder / "mesh.xml.gz"


def old_dolfin(m, folder):
    return dolfin(m, folder, sorted_facets=False)


WITH_NAMES = [su2, fluent, binary_fluent, unv, openfoam, simvascular]
WITH_NUMBERS = [vtu, xdmf, hdf5, dolfin, old_dolfin]
