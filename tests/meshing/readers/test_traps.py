"""Files that a reader could misread without a word."""

import shutil
import subprocess

import meshio
import numpy as np
import pytest
from ruamel.yaml import YAML

import writers
from cases import ENVIRONMENT, INPUTS, command, own_gmsh
from varvisc import InputError
from varvisc.case.mesh_source import MeshFile, Pipe
from varvisc.cli import main
from varvisc.meshing.prepare import full_mesh
from varvisc.meshing.survey import survey

MESHES = INPUTS / "meshes"


def read(path, **keys):
    return full_mesh(MeshFile(file=MESHES / path, **keys))


def volume(mesh):
    return mesh.cell_quadrature()[1].sum()


def areas(mesh):
    return {name: mesh.facet_areas(mesh.facets_of([name])).sum() for name in mesh.names}


def proposal(path):
    return YAML(typ="safe").load(survey(MESHES / path))


def test_the_types_of_patches_are_proposed():
    assert proposal("foam_symmetry")["boundaries"]["centre"] == {"type": "symmetry"}
    assert proposal("foam_cyclic")["boundaries"]["left"] == {"type": "periodic", "to": "right"}


def test_empty_patches_on_several_layers():
    mesh = read("foam_empty_layers")
    assert mesh.dimension == 3
    assert "one layer" in mesh.warnings[0]


def test_a_cell_in_two_zones_is_in_both(tmp_path):
    shutil.copytree(MESHES / "foam_cyclic", tmp_path / "case")
    zones = {"fluid": range(32), "inner": range(4)}
    lists = (f"{n} {{cellLabels {len(c)}({' '.join(map(str, c))});}}" for n, c in zones.items())
    (tmp_path / "case/constant/polyMesh/cellZones").write_text(
        f"FoamFile {{}} 2({' '.join(lists)})"
    )
    assert [len(read(tmp_path / "case", regions=[name]).cells) for name in zones] == [32, 4]


def test_a_wedge_becomes_its_section(tmp_path):
    shutil.copytree(MESHES / "foam_cyclic", tmp_path / "case")
    folder = tmp_path / "case/constant/polyMesh"
    head, _, body = (folder / "points").read_text().partition("}")
    x, y, z = np.array(body.replace("(", " ").replace(")", " ").split()[1:], float).reshape(-1, 3).T
    angle, radius = 0.04 * np.sign(z - z.mean()), y - y.min() + 1
    rows = " ".join(
        f"({a} {b} {c})"
        for a, b, c in zip(x, radius * np.cos(angle), radius * np.sin(angle), strict=True)
    )
    (folder / "points").write_text(f"{head}}} {len(x)}({rows})")
    sides = (
        "back {type wedge; nFaces 32; startFace 76;} front {type wedge; nFaces 32; startFace 108;}"
    )
    text = (folder / "boundary").read_text()
    (folder / "boundary").write_text(text[: text.index("frontAndBack")] + sides + ")")
    faces = (folder / "faces").read_text().splitlines()
    start = next(i for i, line in enumerate(faces) if line.startswith("4(")) + 76
    order = np.argsort(
        [z[int(line[2:].split()[0])] for line in faces[start : start + 64]], kind="stable"
    )
    faces[start : start + 64] = [faces[start + i] for i in order]
    (folder / "faces").write_text("\n".join(faces))
    mesh = read(tmp_path / "case")
    assert (mesh.points[:, 1].min(), volume(mesh)) == pytest.approx((1, np.ptp(x) * np.ptp(y)))
    assert proposal(tmp_path / "case")["axisymmetric"]


def test_legacy_vtk_leaves_no_hole(tmp_path):
    assert volume(read("polygon.vtk")) == pytest.approx(18)
    head = "# vtk DataFile Version 3.0\na\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float\n"
    body = "0 0 0 1 0 0 0 1 0 1 1 0 2 0 0\nCELLS 2 9\n4 0 1 2 3\n3 1 4 3\nCELL_TYPES 2\n{}\n5\n"
    for kind in (8, 6):  # a pixel, and a strip
        (tmp_path / "a.vtk").write_text(head + body.format(kind))
        with pytest.raises(InputError, match=r"save it as \.vtu"):
            read(tmp_path / "a.vtk")


def test_references_and_cubic_cells_in_xdmf(tmp_path):
    assert list(read("referenced.xdmf").groups) == [1, 2, 3]
    corners = np.array([[0, 0], [1, 0], [0, 1]])
    thirds = [
        corners[a] + s * (corners[b] - corners[a])
        for a, b in ((0, 1), (1, 2), (2, 0))
        for s in (1 / 3, 2 / 3)
    ]
    points = np.vstack([corners, thirds, [1 / 3, 1 / 3]])
    points[3:5, 1] -= 0.4 * points[3:5, 0] * (1 - points[3:5, 0])
    (tmp_path / "cubic.xdmf").write_text(
        '<Xdmf><Domain><Grid><Topology TopologyType="Triangle_10"><DataItem Dimensions="1 10">'
        f'0 1 2 3 4 5 6 7 8 9</DataItem></Topology><Geometry><DataItem Dimensions="10 2">'
        f"{' '.join(map(str, points.ravel()))}</DataItem></Geometry></Grid></Domain></Xdmf>"
    )
    assert volume(read(tmp_path / "cubic.xdmf")) == pytest.approx(0.5 + 0.4 / 6)


def test_quadratic_edges_keep_their_names():
    assert areas(read("sv_p2")) == pytest.approx({"inlet": 1, "outlet": 1, "wall": 4})


def test_cubits_edges_and_a_unit_of_length(tmp_path):
    assert areas(read("cubit_171.unv")) == pytest.approx({"inlet": 1})
    unit = "    -1\n   164\n         5mm (milli newton)   2\n"
    unit += "  1.0D+03  1.0D+03  1.0D+00\n  2.7315D+02\n    -1\n"
    (tmp_path / "mm.unv").write_text(unit + (MESHES / "cubit_171.unv").read_text())
    for keys in ({}, {"scale": 1e-3}):
        assert volume(read(tmp_path / "mm.unv", **keys)) == pytest.approx(1e-9, rel=1e-9, abs=0)


@pytest.mark.parametrize("numbers", [("10", "11"), ("a", "b")])
def test_fluents_zones_in_either_base_and_their_types(tmp_path, numbers):
    (tmp_path / "one.msh").write_text(
        "(2 2)(10 (1 1 4 1 2)(0 0 1 0 1 1 0 1))(12 (2 1 1 1 3))\n"
        "(13 (a 1 1 7 2)(1 2 1 0))(13 (b 2 4 3 2)(2 3 1 0 3 4 1 0 4 1 1 0))\n"
        "(45 ({} symmetry middle)())(45 ({} wall rest)())".format(*numbers)
    )
    assert areas(read(tmp_path / "one.msh")) == pytest.approx({"middle": 1, "rest": 3})
    assert proposal(tmp_path / "one.msh")["boundaries"]["middle"] == {"type": "symmetry"}


@pytest.mark.parametrize("suffix", ["obj", "ply"])
def test_other_surfaces(tmp_path, suffix):
    tube = writers.Plain(full_mesh(Pipe(length=1, size=0.12, order=1)))
    meshio.Mesh(tube.points, [("triangle", tube.groups[3].astype(np.int32))]).write(
        tmp_path / f"a.{suffix}"
    )
    assert volume(read(tmp_path / f"a.{suffix}")) == pytest.approx(np.pi / 4, rel=0.02)


def test_an_obj_file_with_shared_normals_and_relative_indices(tmp_path):
    corners = "".join(f"v {x} {y} {z}\n" for x in (0, 2) for y in (0, 1) for z in (0, 1))
    sides = ("1243", "5786", "1562", "3487", "1375", "2684")
    faces = "".join("f " + " ".join(f"{int(i) - 9}//1" for i in side) + "\n" for side in sides)
    (tmp_path / "box.obj").write_text(f"# a box\n{corners}vn 0 0 1\n{faces}")
    assert volume(read(tmp_path / "box.obj")) == pytest.approx(2)


def test_check_names_an_unknown_format_and_bears_a_closed_pipe(tmp_path, capsys):
    (tmp_path / "grid.xyz").write_text("1 2 3\n4 5 6\n")
    assert main(["check", str(tmp_path / "grid.xyz")]) == 2
    assert "not a mesh of a known format" in capsys.readouterr().err
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command("check", MESHES / "polygon.vtk"), env=ENVIRONMENT, **pipes
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("suffix", "key"),
    [("mesh", "medit:ref"), ("vol", "netgen:index"), ("bdf", "nastran:ref"), ("inp", None)],
)
def test_formats_that_meshio_reads(tmp_path, suffix, key):
    pipe = full_mesh(Pipe(length=1, size=0.35, order=1))
    plain = writers.Plain(pipe)
    cells = [("tetra", plain.cells), ("triangle", plain.facets)]
    marks = {"cell_data": {key: [np.ones(len(plain.cells), int), plain.tags]}}
    sets = {"cell_sets": {"inlet": [np.zeros(0, int), np.flatnonzero(plain.tags == 1)]}}
    meshio.Mesh(plain.points.round(9), cells, **(marks if key else sets)).write(
        tmp_path / f"a.{suffix}"
    )
    mesh = read(tmp_path / f"a.{suffix}")
    assert volume(mesh) == pytest.approx(volume(pipe))
    assert len(mesh.facets_of(["1" if key else "inlet"])) == len(pipe.facets_of(["inlet"]))


def test_names_in_a_med_file_lose_their_padding(tmp_path):
    with own_gmsh() as gmsh:
        gmsh.open(str(INPUTS / "si/pipe.geo"))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "pipe.med"))
    assert set(read(tmp_path / "pipe.med").names) == {"inlet", "outlet", "wall", "axis"}
