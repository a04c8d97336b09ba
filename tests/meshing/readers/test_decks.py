"""Abaqus, Nastran, Netgen, Medit, XDMF, PLY and VTK: as Gmsh and Netgen write them, and by hand."""

import shutil
import struct

import meshio
import numpy as np
import pytest

from cases import INPUTS, own_gmsh
from varvisc import InputError
from varvisc.case.mesh_source import MeshFile
from varvisc.case.model import Roles
from varvisc.meshing.prepare import full_mesh, input_files
from varvisc.meshing.readers.ply import read_ply

MESHES = INPUTS / "meshes"
SQUARE = "*Node\n1,0,0\n2,2,0\n3,2,1\n4,0,1\n*Element, type=CPE4R, elset=all\n1,1,2,3,4\n"
GRIDS = "GRID,1,,0.,0.\nGRID,2,,2.,0.\nGRID,3,,2.,1.\nGRID,4,,0.,1.\nCQUAD4,1,1,1,2,3,4\n"


def read(path, text=None):
    if text is not None:
        path.write_text(text)
    return full_mesh(MeshFile(file=MESHES / path))


def volume(mesh):
    return mesh.cell_quadrature()[1].sum()


def box(mesh):
    return pytest.approx([*mesh.points.min(axis=0), *mesh.points.max(axis=0)], abs=1e-12)


def centres(mesh):
    return {name: mesh.points[mesh.nodes_of([name])].mean(axis=0).tolist() for name in mesh.names}


@pytest.fixture(scope="module", params=["tetrahedra", "prisms and hexahedra", "triangles"])
def from_gmsh(request, tmp_path_factory):
    """A folder with one curved mesh in each format, and its volume."""
    folder = tmp_path_factory.mktemp("gmsh")
    with own_gmsh() as gmsh:
        occ, option = gmsh.model.occ, gmsh.option.setNumber
        disk = [(2, occ.addDisk(0, 0, 0, 0.5, 0.5))]
        if request.param != "triangles":
            layers = {"numElements": [2], "recombine": True} if "and" in request.param else {}
            occ.extrude(disk, 0, 0, 1, **layers)
            option("Mesh.RecombineAll", bool(layers))
            option("Mesh.RecombinationAlgorithm", 0)
        occ.synchronize()
        dimension = gmsh.model.getDimension()
        wall = max(gmsh.model.getEntities(dimension - 1), key=lambda face: occ.getMass(*face))[1]
        gmsh.model.addPhysicalGroup(dimension - 1, [wall], wall, "wall")
        gmsh.model.addPhysicalGroup(dimension, [1], 2, "fluid")
        for name, value in {
            "MeshSizeMax": 0.25,
            "ElementOrder": 2,
            "SecondOrderIncomplete": 1,
        }.items():
            option(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        for name in ("a.msh", "a.inp", "a.mesh", "small.bdf", "a.vtk"):
            gmsh.write(str(folder / name))
        for setting, value, name in [
            ("BdfFieldFormat", 0, "free.bdf"),
            ("BdfFieldFormat", 2, "large.bdf"),
            ("Binary", 1, "binary.vtk"),
        ]:
            option(f"Mesh.{setting}", value)
            gmsh.write(str(folder / name))
    if "and" in request.param:
        for name in ("a.mesh", "a.vtk", "binary.vtk"):  # these have no prisms of second order
            (folder / name).unlink()
    return folder, read(folder / "a.msh")


def test_what_gmsh_writes_is_the_mesh_of_its_own_format(from_gmsh):
    folder, expected = from_gmsh
    assert volume(expected) == pytest.approx(np.pi / 4, rel=1e-3)
    for path in folder.iterdir():
        mesh = read(path)
        wall = mesh.facets_of(["wall" if path.suffix == ".inp" else str(expected.names["wall"])])
        assert volume(mesh) == pytest.approx(volume(expected), rel=1e-4), path.name
        assert mesh.facet_areas(wall).sum() == pytest.approx(np.pi, rel=1e-3), path.name
        assert len(mesh.cells) == len(expected.cells), path.name


@pytest.mark.parametrize(
    ("name", "size", "areas"),
    [
        ("netgen_2d.vol", 3, {"inlet": 1, "outlet": 1, "wall": 6}),
        ("netgen_cell.vol", 2 - np.pi / 16, {"left": 1, "wall": 4, "the cylinder": np.pi / 2}),
        ("netgen_pipe.vol", np.pi / 4, {"inlet": np.pi / 4, "wall": np.pi}),
    ],
)
def test_what_netgen_writes(name, size, areas):
    """By Netgen 6.2.2501 and, of second order, by 6.2.2608, whose segments have another layout."""
    mesh = read(name)
    assert volume(mesh) == pytest.approx(size, rel=5e-3)
    found = {name: mesh.facet_areas(mesh.facets_of([name])).sum() for name in areas}
    assert found == pytest.approx(areas, rel=5e-3)


@pytest.mark.parametrize(
    ("name", "cells", "corners"),
    [
        ("abaqus_element_types.inp", 2, [0, 0, 2, 1]),
        ("abaqus_moved_instance.inp", 2, [9, 0, 10, 2]),
        ("nastran_cylindrical.bdf", 3, [0, 0, 2, 2]),
        ("nastran_include.bdf", 2, [0, 0, 2, 1]),
        ("xdmf_collection.xmf", 4, [0, 0, 2, 1]),
    ],
)
def test_every_cell_lies_where_the_file_puts_it(name, cells, corners):
    mesh = read(name)
    assert (len(mesh.cells), box(mesh), mesh.groups, mesh.warnings) == (cells, corners, {}, ())


@pytest.mark.parametrize("name", ["abaqus_surfaces.inp", "abaqus_unnamed_block.inp"])
def test_abaqus_names_stay_with_their_faces(name):
    assert centres(mesh := read(name)) == {"inlet": [0, 0.5], "outlet": [2, 0.5]}
    assert not mesh.warnings


def test_abaqus_blocks_and_sets_add_up_and_included_files_count(tmp_path):
    (tmp_path / "more.inp").write_text("*NODE\n5,4,0\n6,4,1\n*Element,\n type=DC2D4\n2,2,5,\n6,3\n")
    text = f"{SQUARE}*Include, input=more.inp\n*Element, type=T2D2\n3,1,2\n4,2,5\n"
    mesh = read(
        tmp_path / "a.inp", f"{text}*Elset, elset=Floor\n3\n*Elset, elset=FLOOR, generate\n4,4"
    )
    assert (volume(mesh), centres(mesh)) == (pytest.approx(4), {"Floor": [2, 0]})
    assert input_files(MeshFile(file=tmp_path / "a.inp"))[1:] == [tmp_path / "more.inp"]


def test_the_faces_of_abaqus_solids(tmp_path):
    nodes = "".join(
        f"{i},{x},{y},{z}\n"
        for i, (x, y, z) in enumerate(
            [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], 1
        )
    )
    surfaces = "".join(f"*Surface, name=S{n}\n1, S{n}\n" for n in range(1, 7))
    mesh = read(
        tmp_path / "a.inp", f"*Node\n{nodes}*Element, type=FC3D8\n1,1,2,3,4,5,6,7,8\n{surfaces}"
    )
    normals = [mesh.flux_weights(f"S{n}").sum(axis=0).round(9).tolist() for n in range(1, 7)]
    assert normals == [[0, 0, -1], [0, 0, 1], [0, -1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0]]


def test_abaqus_turns_about_y():
    source = MeshFile(file=MESHES / "abaqus_element_types.inp")
    mesh = full_mesh(source, Roles(axisymmetric=True))
    assert volume(mesh) == pytest.approx(np.pi * 2**2 * 1)
    assert "exchanged" in mesh.warnings[0]


def test_nastrans_large_fields_and_nested_systems(tmp_path):
    """System 2 is spherical, in system 1, which is shifted by 10 along x."""
    text = "CORD2R,1,,10.,0.,0.,10.,0.,1.\n,11.,0.,0.\nCORD2S,2,1,0.,0.,0.,0.,0.,1.,+A\n+A,1.\n"
    for label, place in enumerate(
        [("1.", "9.+1", "0."), ("2.", "90.", "0."), (".2+1", "90.", "90.")], 1
    ):
        text += f"GRID*   {label:<16}{2:<16}{place[0]:<16}{place[1]:<16}*G{label}\n*G{label}     {place[2]}\n"
    mesh = read(tmp_path / "a.bdf", f"{text}CTRIA3\t1\t7\t1\t2\t3\n")
    assert (box(mesh), volume(mesh)) == ([10, 0, 12, 2], pytest.approx(1))
    assert len(input_files(MeshFile(file=MESHES / "nastran_include.bdf"))) == 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.inp", f"{SQUARE}*Ngen\n1,2", r"\*Ngen changes the mesh"),
        ("a.inp", f"*System\n1,0,0\n{SQUARE}", r"\*System changes the mesh"),
        ("a.inp", SQUARE.replace("CPE4R", "U1001"), "type U1001"),
        ("a.inp", SQUARE.replace("2,2,0", "2,<long>,0"), r"\*Parameter <long>"),
        ("a.inp", f"{SQUARE}*Include, input=gone.inp", "gone.inp, which is missing"),
        ("a.inp", "*Include, input=a.inp", "includes itself"),
        (
            "a.inp",
            f"*Part, name=P\n{SQUARE}*End Part\n" + "*Instance, part=P\n*End Instance\n" * 2,
            "2 meshed",
        ),
        ("a.bdf", f"{GRIDS}CTRIAX6,2,1,1,2,3", "CTRIAX6"),
        ("a.bdf", f"{GRIDS}GRID,5,9,0.,0.", "coordinate system 9"),
        ("a.bdf", f"{GRIDS}=,*(1),=,*(1.)", "repeat others"),
        ("a.bdf", f"{GRIDS}BEGIN SUPER=2", "further model"),
        ("a.vol", "mesh3d\nhp_elements\n1\n", "hp_elements"),
        (
            "a.mesh",
            "MeshVersionFormatted 2 Dimension 2 Vertices 1 0 0 1 TrianglesP3 0",
            "TrianglesP3",
        ),
        ("a.mesh", "MeshVersionFormatted 2 Dimension 2 Vertices 1 0 0 1 End", "no cells"),
        (
            "a.xmf",
            '<Xdmf><Grid><Topology Type="2DCoRectMesh"/><Geometry/></Grid></Xdmf>',
            "2DCoRectMesh",
        ),
        ("a.ply", "ply\nformat ascii 1.0\nelement vertex 0\nend_header\n", "no faces"),
    ],
    ids=lambda value: value[-16:],
)
def test_what_is_not_understood_is_refused_by_name(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path / name, text)
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    "wrapper", ['<Grid GridType="Collection" CollectionType="Temporal">', "<Grid>"]
)
def test_two_meshes_in_one_xdmf_file_are_not_chosen_between(tmp_path, wrapper):
    text = (MESHES / "xdmf_collection.xmf").read_text()
    with pytest.raises(InputError, match="another mesh than the first"):
        read(
            tmp_path / "a.xmf",
            text.replace('<Grid GridType="Collection" CollectionType="Spatial">', wrapper),
        )


def test_mixed_quadratic_xdmf(tmp_path):
    points = [[0, 0], [1, 0], [0, 1], [0.5, -0.3], [0.5, 0.5], [0, 0.5]]
    cells = [("triangle6", [range(6)]), ("line3", [[0, 1, 3]])]
    meshio.Mesh(points, cells, cell_data={"f": [[1], [7]]}).write(tmp_path / "a.xdmf")
    mesh = read(tmp_path / "a.xdmf")
    assert (volume(mesh), [*mesh.groups]) == (pytest.approx(0.5 + 0.2), [7])


@pytest.mark.parametrize("version", ["2.0", "5.1"])
def test_binary_vtk_with_int_markers(tmp_path, version):
    def big(form, *values):
        return struct.pack(f">{len(values)}{form}", *values) + b"\n"

    cells = b"CELLS 2 7\n" + big("i", 3, 0, 1, 2, 2, 0, 1)
    if version == "5.1":
        cells = b"CELLS 3 5\nOFFSETS vtktypeint64\n" + big("q", 0, 3, 5)
        cells += b"CONNECTIVITY vtktypeint64\n" + big("q", 0, 1, 2, 0, 1)
    head = (
        f"# vtk DataFile Version {version}\na\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 float\n"
    )
    content = head.encode() + big("f", 0, 0, 0, 1, 0, 0, 0, 1, 0) + cells + b"CELL_TYPES 2\n"
    content += big("i", 5, 3) + b"CELL_DATA 2\nFIELD FieldData 1\nCellEntityIds 1 2 int\n"
    (tmp_path / "a.vtk").write_bytes(content + big("i", 1, 7))
    assert [*read(tmp_path / "a.vtk").groups] == [7]


def test_ply_with_further_properties(tmp_path):
    assert sum(len(block.nodes) for block in read_ply(MESHES / "ply_texture.ply").blocks) == 12
    longer = (
        (MESHES / "ply_texture.ply").read_text().replace(" 0 0 1 0 1 1\n", " 0 0 1 0 1 1 3 9 9 9\n")
    )
    (tmp_path / "a.ply").write_text(longer)
    assert [block.nodes.shape for block in read_ply(tmp_path / "a.ply").blocks] == [(12, 3)]
    head = "ply\nformat binary_big_endian 1.0\nelement vertex 5\nproperty uchar red\n"
    head += "".join(f"property float {axis}\n" for axis in "xyz")
    head += "element face 3\nproperty list uchar int vertex_index\nproperty short part\n"
    head += "element edge 1\nproperty int a\nend_header\n"
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1)]
    faces = [(0, 1, 4), (0, 3, 2, 1), (1, 2, 4)]
    body = b"".join(struct.pack(">B3f", 9, *point) for point in points)
    body += b"".join(struct.pack(f">B{len(face)}ih", len(face), *face, 5) for face in faces)
    (tmp_path / "a.ply").write_bytes(head.encode() + body + bytes(4))
    raw = read_ply(tmp_path / "a.ply")
    assert raw.points.tolist() == [*map(list, points)]
    assert {tuple(row) for block in raw.blocks for row in block.nodes.tolist()} == {*faces}


def test_openfoams_later_mesh_is_not_passed_over(tmp_path):
    case = shutil.copytree(MESHES / "foam_cyclic", tmp_path / "case")
    shutil.copytree(MESHES / "foam_empty_layers/constant", case / "3")
    with pytest.raises(InputError, match=r"a later one in the time folder .*3; name the polyMesh"):
        read(case)
    assert [read(case / folder / "polyMesh").dimension for folder in ("constant", "3")] == [2, 3]


def test_openfoams_moved_mesh_has_the_faces_of_the_first(tmp_path):
    case = shutil.copytree(MESHES / "foam_cyclic", tmp_path / "case")
    (moved := case / "0.5/polyMesh").mkdir(parents=True)
    (case / "constant/polyMesh/points").rename(moved / "points")
    assert (read(moved).points == read(MESHES / "foam_cyclic").points).all()
