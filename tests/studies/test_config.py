import pytest

from cases import FORMS, PLAN, ROOT, channel, save
from varvisc import InputError
from varvisc.meshing.prepare import full_mesh
from varvisc.studies import resources
from varvisc.studies.check import check_file
from varvisc.studies.plan import Plan


def planned(tmp_path, **study):
    path = save({"studies": {"mine": {"case": channel(), **study}}}, tmp_path / "config.yaml")
    return Plan([path]).studies["studies/mine"]


def test_a_sweep_is_a_product_and_defaults_to_all_forms(tmp_path):
    study = planned(tmp_path, sweep={"time.step": [0.1, 0.01], "viscosity.n": [0.2, 0.4, 0.6]})
    assert {name: len(axis) for name, axis in study.axes.items()} == {
        "formulation": len(FORMS),
        "tau": 2,
        "viscosity_n": 3,
    }
    case = study.members["ROT_0.01_0.6"].case
    assert (case.formulation, case.time.step, case.viscosity.n) == ("ROT", 0.01, 0.6)


def test_any_labels_give_distinct_plain_folders(tmp_path):
    labels = ["a b", "a/b", "a_b", "a-b", "../..", "$(true)", "{x}"]
    study = planned(
        tmp_path, sweep={"formulation": ["gl"], "kind": {label: {} for label in labels}}
    )
    assert len(study.members) == len(labels)
    assert all(name.replace("_", "").replace("-", "").isalnum() for name in study.members)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"sweep": {"time.stp": [1]}}, "unknown key 'stp'; did you mean 'step'"),
        ({"sweep": {"time.step": [1, 1.0]}}, "listed twice"),
        ({"sweep": {"time.step": 1}}, "expected a list"),
        ({"sweep": {"time.step.x": [1]}}, "no place for the key"),
        ({"sweep": {"viscosity.n": [0.5, -1]}}, "viscosity_n = -1: viscosity.n"),
        ({"sweep": {f"k{n}": list(range(50)) for n in range(9)}}, "more than the limit of 1,000"),
        ({"sweep": {"max_speed": {"a": {}}}}, "results use this name"),
        ({"swep": {}}, "did you mean 'sweep'"),
    ],
)
def test_a_bad_study(tmp_path, study, message):
    with pytest.raises(InputError, match=f"config.yaml: studies.mine.*{message}"):
        planned(tmp_path, **study)


@pytest.mark.parametrize(("study", "cells"), [("venturi", 6356), ("cylinder", 17814)])
def test_the_meshes_are_of_the_papers_size(study, cells):
    case = next(iter(PLAN.studies[study].members.values())).case
    assert len(full_mesh(case.mesh).cells) == pytest.approx(cells, rel=0.03)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/*/study.yaml")), ids=lambda p: p.parent.name
)
def test_the_examples_are_valid(path):
    assert f"studies/{path.parent.name}" in check_file(path)


def test_only_small_runs_are_grouped_and_estimates_grow():
    small = PLAN.studies["convergence"].members["stated_GL_0.1"].case
    large = PLAN.studies["cylinder"].members["GL"].case
    assert resources.is_tiny(small)
    assert not resources.is_tiny(large)
    for estimate in (resources.memory_mb, resources.minutes):
        assert estimate(large, 1e6, 3, 1) > estimate(large, 1e5, 2, 1)


def test_the_evidence_keeps_the_papers_scheme_and_takes_overrides(tmp_path):
    path = save({"validation": {"channel": {"tolerance": 0.5}}}, tmp_path / "config.yaml")
    studies = Plan([path]).studies
    assert studies["validation/channel"].settings.tolerance == 0.5
    assert studies["validation/channel"].members["GL"].case.time.scheme == "coupled"
    assert planned(tmp_path).members["GL"].case.time.scheme == "auto"


def test_a_config_that_spells_the_evidence_out_replaces_it(tmp_path):
    study = {"case": channel(formulation="SD"), "developed_from": 1, "tolerance": 0.1}
    plan = Plan([save({"validation": {"channel": study}}, tmp_path / "config.yaml")])
    (only,) = plan.of_targets("validation")
    assert [member.case.time.scheme for member in only.members.values()] == ["coupled"]


def test_a_truncation_may_add_free_outlets(tmp_path):
    truncation = {"cuts": {"short": {"point": [1, 0], "normal": [1, 0]}}, "free_outlet": True}
    members = planned(tmp_path, truncation=truncation, sweep={"formulation": ["SD"]}).members
    assert [m.case.boundaries["outlet"].free for m in members.values()] == [
        False,
        False,
        True,
        True,
    ]


@pytest.mark.parametrize("name", ["aneurysm", "gel"])
def test_the_examples_that_are_single_cases_are_valid(name):
    assert "OK" in check_file(ROOT / f"examples/{name}/case.yaml")
