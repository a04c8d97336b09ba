"""`varvisc check` proposes what it can tell, and nothing else."""

import pytest
from ruamel.yaml import YAML

from cases import INPUTS, own_gmsh
from varvisc.meshing.survey import UNTOLD, survey

OCC = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.5;\n'


def proposed(path):
    """Each boundary's type by its centre, and the text."""
    text = survey(path)
    conditions = (YAML(typ="safe").load(text) or {}).get("boundaries", {})
    lines = (line.removeprefix("# boundary ") for line in text.splitlines() if "centre (" in line)
    centres = {line.split(":")[0]: float(line.split("(")[-1].split(",")[0]) for line in lines}
    opened = {name: one["type"] for name, one in conditions.items() if one["type"] != "no_slip"}
    return {round(centres[str(name)], 2): kind for name, kind in opened.items()}, text


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ("Cylinder(1) = {0,0,0, 2,0,0, 1}; Cylinder(2) = {2,0,0, 2,0,0, 0.5};", [0, 4]),
        ("Cylinder(1) = {0,0,0, 2,0,0, 2}; Cylinder(2) = {2,0,0, 2,0,0, 0.3};", [0, 4]),
        ("Rectangle(1) = {0,-2,0, 8,4}; Rectangle(2) = {8,-0.5,0, 4,1};", [0, 12]),
        ("Box(1) = {0,0,0, 3,1,1}; Box(2) = {3,0.25,0.25, 2,0.5,0.5};", [0, 5]),
    ],
)
def test_the_step_of_a_contraction_is_a_wall(tmp_path, shapes, expected):
    kind = "Surface" if "Rect" in shapes else "Volume"
    joined = f"BooleanFragments{{{kind}{{1, 2}}; Delete;}}{{}}"
    (tmp_path / "a.geo").write_text(OCC + shapes + joined + "Mesh.MeshSizeFromCurvature = 12;")
    assert proposed(tmp_path / "a.geo")[0] == dict(
        zip(expected, ["inflow", "outflow"], strict=True)
    )


@pytest.mark.slow
def test_a_step_file_of_two_solids(tmp_path):
    with own_gmsh() as gmsh:
        gmsh.model.occ.addCylinder(0, 0, 0, 1, 0, 0, 1)
        gmsh.model.occ.addCylinder(1, 0, 0, 1, 0, 0, 0.7)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "a.step"))
    assert proposed(tmp_path / "a.step")[0] == {0: "inflow", 2: "outflow"}


@pytest.mark.slow
def test_the_ends_of_an_annular_duct_are_its_openings():
    found, text = proposed(INPUTS / "meshes/annular_duct.obj")
    assert found == {0: "inflow", 2: "outflow"}
    assert text.count("area 2.29") == 2


@pytest.mark.parametrize("name", ["gmsh/gmsh_periodic.geo", "meshes/netgen_cell.vol"])
def test_periodic_faces(name):
    conditions = YAML(typ="safe").load(survey(INPUTS / name))["boundaries"]
    assert conditions["left"] == {"type": "periodic", "to": "right"}


@pytest.mark.parametrize(
    "shape", ["Rectangle(1) = {0,0,0, 1,1};", "Box(1) = {0,0,0, 1,1,1};", "Disk(1) = {0,0,0, 1};"]
)
def test_where_the_shape_does_not_tell_nothing_is_proposed(tmp_path, shape):
    (tmp_path / "a.geo").write_text(OCC + shape)
    text = survey(tmp_path / "a.geo")
    assert UNTOLD in text
    assert "type:" not in text


@pytest.mark.parametrize("side", ["moving_wall", "centerline", "inlet_pipe", "slip"])
def test_a_name_that_is_no_wall_at_rest_gets_no_proposal(tmp_path, side):
    names = dict(zip([side, "Auslass", "no-slip", "Einlass"], range(1, 5), strict=True))
    groups = "".join(f'Physical Curve("{name}") = {{{tag}}};' for name, tag in names.items())
    (tmp_path / "a.geo").write_text(
        OCC + "Rectangle(1) = {0,0,0, 4,1}; Physical Surface(9) = {1};" + groups
    )
    text = survey(tmp_path / "a.geo")
    assert f" {side}: {{type" not in text
    assert "Auslass: {type: inflow" not in text
