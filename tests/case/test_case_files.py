import pytest

import varvisc
from cases import FLUID, channel, save
from varvisc.case.model import Case, load_case
from varvisc.cli import main

TEXT = """\
# viscosité
mesh: {geometry: channel, size: 0.5}
formulation: gl
viscosity: {law: Newtonian, nu: 1e-3}
boundaries:
  1: {type: inflow, peak: 1}
  wall: {type: no-slip}
  outlet: outflow
time: {step: 0.1, end: 0.3}
"""
WALLS = {"wall": "no_slip", "outlet": "outflow"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_case_as_people_save_it(tmp_path, encoding, newline):
    path = tmp_path / "case.yaml"
    path.write_text(TEXT, encoding=encoding, newline=newline)
    case = load_case(path)
    assert (case.formulation, case.viscosity.nu, case.time.count) == ("GL", 0.001, 3)
    assert list(case.boundaries) == ["1", "wall", "outlet"]


def test_a_resolved_case_reads_back_with_its_units(tmp_path):
    data = channel(viscosity={"law": "newtonian", "mu": 3}, density=2)
    case = load_case(save(data, tmp_path / "case.yaml"))
    assert case.resolved()["viscosity"] == {"law": "newtonian", "mu": 3}
    assert Case.from_json(case.to_json()) == case


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"formulaton": "GL"}, "unknown key 'formulaton'; did you mean 'formulation'?"),
        (
            {"viscosity": {**FLUID, "lamda": 1}},
            "viscosity: unknown key 'lamda'; did you mean 'lambda'",
        ),
        ({"viscosity": {"law": "carreu"}}, "did you mean 'carreau'"),
        ({"viscosity": {"law": "newtonian", "nu": 0}}, "viscosity.nu: must be positive"),
        ({"viscosity": {"law": "newtonian", "nu": True}}, "viscosity.nu: expected a number"),
        ({"viscosity": {"law": "newtonian", "mu": 1}}, "needs a 'density'"),
        ({"density": 1000}, "give the dynamic viscosity 'mu_max'"),
        ({"viscosity": {"law": "formula", "nu": "1 - x"}}, "viscosity: must be positive, but is"),
        ({"time": {"step": 0.3, "end": 1}}, "time: end 1 is not a multiple of the step 0.3"),
        ({"time": {"step": 1e-9, "end": 1}}, "more than the limit of 1,000,000"),
        ({"probes": {"far": [9, 0]}}, "probes.far: (9, 0) is outside the domain"),
        ({"probes": {"deep": [1, 0, 0]}}, "probes.deep: needs 2 coordinates"),
        ({"forces": ["walls"]}, "forces: the mesh has no boundary 'walls'"),
        ({"boundaries": {"in": "no_slip"}}, "it has: inlet (1), outlet (2), wall (3)"),
        ({"boundaries": WALLS}, "8 boundary facets have no condition"),
        (
            {"boundaries": {**WALLS, "inlet": "no_slip", "3": "outflow"}},
            "shares facets with 'wall'",
        ),
        ({"boundaries": {**WALLS, "inlet": {"type": "inflow"}}}, "exactly one of 'peak' and"),
        (
            {"boundaries": {**WALLS, "inlet": {"type": "inflow", "peak": "1/(t - 0.05)"}}},
            "boundaries.inlet.peak: not a finite number at t = 0.05",
        ),
        (
            {"boundaries": {**WALLS, "inlet": {"type": "inflow", "peak": 3}, "outlet": "no_slip"}},
            "a net inflow of 2 at t = 0.01 and no outlet",
        ),
        ({"mesh": {"file": "absent.msh"}}, "mesh.file: no such file"),
        ({"mesh": {"geometry": "channel", "size": 1e-6}}, "the limit is 20,000,000"),
        (
            {"formulation": "SD", "time": {"step": 1, "end": 1, "scheme": "pressure_correction"}},
            "needs formulation GL",
        ),
    ],
)
def test_bad_input_names_file_key_and_cause(tmp_path, capsys, changes, message):
    path = save(channel(**changes), tmp_path / "case.yaml")
    assert main(["check", str(path)]) == 2
    printed = capsys.readouterr().err
    assert printed.startswith(f"error: {path}: ")
    assert message in printed


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 10)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "time: {step: 1, end: 1}\n", "line 10: duplicate key 'time'"),
        (TEXT.replace("  wall", "\twall"), "not tabs"),
        (BOMB, "once aliases are expanded"),
        ("a: &a [*a]", "refers to itself"),
        ("a: " + "[" * 5000 + "]" * 5000, "levels of nesting"),
        ("a: !!python/name:os.getcwd", "not valid YAML"),
        ("", "key: value"),
    ],
    ids=["duplicate", "tab", "aliases", "cycle", "depth", "tag", "empty"],
)
def test_bad_yaml(tmp_path, text, message):
    (tmp_path / "case.yaml").write_text(text)
    with pytest.raises(varvisc.InputError, match=message):
        varvisc.check(tmp_path / "case.yaml")
