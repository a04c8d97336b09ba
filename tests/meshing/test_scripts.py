"""Gmsh scripts as people write them. In the plain channel, p(a) − p(b) = 24."""

import shutil

import numpy as np
import pytest

import varvisc
from cases import INPUTS, drop, sample_case
from varvisc.case.mesh_source import MeshFile
from varvisc.case.model import Roles
from varvisc.meshing.prepare import full_mesh
from varvisc.meshing.survey import survey

SCRIPTS = INPUTS / "gmsh"
OPENINGS = {"inlet": {"type": "inflow", "flow_rate": 1}, "outlet": "outflow"}


def case_on(script, mesh=None, **changes):
    return sample_case(
        "gmsh/case.yaml", mesh={"file": SCRIPTS / f"{script}.geo", **(mesh or {})}, **changes
    )


def mesh_of(script, **keys):
    return full_mesh(MeshFile(file=SCRIPTS / f"{script}.geo", **keys))


def test_sizes_and_order_apply_on_top_of_the_script():
    assert len(mesh_of("transfinite").cells) == 128
    assert len(mesh_of("transfinite", size_factor=0.5).cells) > 400
    assert len(mesh_of("refined").cells) == len(mesh_of("refined", order=2).cells) == 2656
    assert len(mesh_of("refined", size_factor=2).cells) < 1000
    assert mesh_of("scaled").points[:, 0].max() == pytest.approx(0.004)
    with pytest.raises(varvisc.InputError, match="change nothing"):
        mesh_of("transfinite", size=0.05)
    assert "only a part" in mesh_of("prisms", size_factor=0.5).warnings[0]


def test_a_script_that_saves_and_exits_leaves_every_file_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SCRIPTS / "saves_and_exits.geo", tmp_path)
    (tmp_path / "outer.geo").write_text('Include "saves_and_exits.geo";')
    (tmp_path / "stray.msh").write_text("mine")
    for name in ("saves_and_exits.geo", "outer.geo"):
        assert drop(varvisc.solve(case_on("", {"file": name}))) == pytest.approx(24)
    assert len(list(tmp_path.iterdir())) == 3
    assert (tmp_path / "stray.msh").read_text() == "mine"


@pytest.mark.parametrize(
    ("script", "mesh"),
    [
        (
            "untagged",
            {
                "groups": {
                    "inlet": {"near": [0, 0.5]},
                    "outlet": {"lower": [3.9, 0], "upper": [4.1, 1]},
                }
            },
        ),
        ("no_wall_group", {}),
        ("mixed", {}),
        ("mixed", {"refine": 1}),
    ],
)
def test_the_plain_channel(script, mesh):
    run = varvisc.solve(case_on(script, mesh, boundaries=OPENINGS, other_boundaries="no_slip"))
    assert drop(run) == pytest.approx(24)
    assert run.time_averaged_wall_shear.values == pytest.approx(6, rel=0.02)
    assert run.warnings == ""


@pytest.mark.parametrize("script", ["baffle", "cracked"])
def test_a_plate_is_a_wall_if_the_case_says_so(script):
    """The tips are singular, so the error only halves with the cells."""
    coarse, fine = (
        drop(varvisc.solve(case_on(script, {"refine": n}, boundaries__plate="no_slip")))
        for n in (0, 1)
    )
    assert 2 * fine - coarse == pytest.approx(133, rel=0.015)
    run = varvisc.solve(case_on(script))
    assert drop(run) == pytest.approx(24)
    assert "'plate' lies inside the mesh" in run.warnings


def test_a_plate_in_3d_is_closed_up_to_its_corners(tmp_path):
    (tmp_path / "plate.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Rectangle(9) = {0.3, 0.3, 0.5, 0.4, 0.4};\n'
        "Transfinite Curve{13:16} = 3; Transfinite Surface{9}; Surface{9} In Volume{1};\n"
        'Physical Surface("plate") = {9}; Physical Volume(1) = {1}; Mesh.MeshSizeMax = 0.4;\n'
    )
    mesh = full_mesh(MeshFile(file=tmp_path / "plate.geo"), Roles(closed=("plate",)))
    assert mesh.facet_areas(mesh.facets_of(["plate"])).sum() == pytest.approx(2 * 0.16)
    assert mesh.cell_quadrature()[1].sum() == pytest.approx(1)


def test_a_solid_region():
    picked = varvisc.solve(case_on("solid_insert", {"regions": ["fluid"]}))
    assert drop(picked) == pytest.approx(175, rel=0.08)
    assert picked.warnings == ""
    assert "mesh.regions" in varvisc.solve(case_on("solid_insert")).warnings


def test_the_interface_of_a_region_is_a_wall_though_nothing_names_it(tmp_path):
    text = (SCRIPTS / "solid_insert.geo").read_text().replace("{1, 3, 5:8}", "{1, 3}")
    (tmp_path / "insert.geo").write_text(text)
    run = varvisc.solve(case_on("", {"file": tmp_path / "insert.geo", "regions": "fluid"}))
    assert drop(run) == pytest.approx(175, rel=0.08)


@pytest.mark.xdist_group("pipes")
def test_a_duct_of_prisms():
    run = varvisc.solve(case_on("prisms", probes={"a": [1, 0.5, 0.5], "b": [3, 0.5, 0.5]}))
    assert drop(run) == pytest.approx(56.91, rel=0.01)


@pytest.mark.parametrize("order", [1, 2])
def test_hexahedra_pyramids_and_tetrahedra_split_conformingly(tmp_path, order):
    (tmp_path / "hybrid.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Coherence;\n'
        "Transfinite Curve{1:12} = 4; Transfinite Surface{1:6}; Recombine Surface{1:6}; "
        "Transfinite Volume{1};\n"
    )
    mesh = full_mesh(MeshFile(file=tmp_path / "hybrid.geo", order=order))
    assert mesh.cell_quadrature()[1].sum() == pytest.approx(2)
    assert mesh.facet_areas(np.arange(len(mesh.facets))).sum() == pytest.approx(10)


def test_the_block_that_check_proposes_can_be_pasted(tmp_path):
    text = survey(SCRIPTS / "untagged.geo")
    assert "166 cells" in text
    assert "area 1, centre (4, 0.5)" in text
    rest = (
        "viscosity: {law: newtonian, nu: 1}\ntime: {step: 0.1, end: 3}\nprobes: "
        "{a: [1, 0.5], b: [3, 0.5]}"
    )
    (tmp_path / "case.yaml").write_text(f"{text}\n{rest}")
    assert drop(varvisc.solve(tmp_path / "case.yaml")) == pytest.approx(24)


def test_a_script_that_names_no_order_is_curved(tmp_path):
    """The torque of circular Couette flow is 4πμΩ a²b²/(b² − a²)."""
    case = {
        "mesh": {"file": SCRIPTS / "ring.geo"},
        "viscosity": {"law": "newtonian", "nu": 6},
        "boundaries": {"bob": {"type": "rotating", "angular_velocity": 1}, "cup": "no_slip"},
        "forces": ["bob"],
        "time": "steady",
    }
    assert varvisc.solve(case).torque[-1, 0, 2] == pytest.approx(-32 * np.pi, rel=3e-3)
    text = (SCRIPTS / "ring.geo").read_text()
    for ending, is_curved in (
        ("Mesh.ElementOrder = 1;", False),
        ("// Mesh.ElementOrder = 1;", True),
    ):
        (tmp_path / "a.geo").write_text(text + ending)
        assert full_mesh(MeshFile(file=tmp_path / "a.geo")).curved == is_curved


def test_layers_that_are_dropped_are_remarked_on(tmp_path):
    """No layer can go round the sharp teeth of this wall."""
    teeth = [(x / 4, 1 + 3 * (x % 2)) for x in range(8, -1, -1)]
    corners = [(0, 0), (2, 0), *teeth]
    lines = [f"Point({i}) = {{{x}, {y}, 0, 9}};" for i, (x, y) in enumerate(corners, 1)]
    lines += [f"Line({i}) = {{{i}, {i % 11 + 1}}};" for i in range(1, 12)]
    lines += ["Curve Loop(1) = {1:11}; Plane Surface(1) = {1}; Physical Surface(1) = {1};"]
    (tmp_path / "a.geo").write_text("\n".join([*lines, 'Physical Curve("wall") = {1:11};']))
    source = MeshFile(file=tmp_path / "a.geo", layers=2)
    (warning,) = full_mesh(source, Roles(closed=("wall",), walls=("wall",))).warnings
    assert "of the wall has no layers" in warning
    assert "has no effect" in full_mesh(source, Roles(closed=("wall",))).warnings[0]
