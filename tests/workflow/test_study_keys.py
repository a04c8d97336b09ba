"""Adding, changing and removing each key of a study reruns what it should, and nothing else."""

import copy
import json
import re
import shutil
from functools import reduce

import pytest

import varvisc
from cases import NEWTONIAN, channel, execute, save
from varvisc.case.study import Accuracy, Study, Truncation
from varvisc.scaffold import create_project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("study keys")]

MESH = {"geometry": "channel", "length": 2, "size": 0.5}
CASE = channel(mesh=MESH, viscosity=NEWTONIAN, formulation="GL", time={"step": 0.01, "steps": 2})
CUTS = {"short": {"point": [1, 0], "normal": [1, 0]}}
SWEEP = {"time.step": [0.01]}
# Within this budget nothing is refined.
ACCURACY = {"tolerance": 0.1, "max_unknowns": 1}
TRUNCATION = {
    "cuts": CUTS,
    "tolerance": 0.1,
    "region": {"lower": [0, 0], "upper": [0.5, 1]},
    "window": 0.01,
    "free_outlet": False,
}
STUDIES = {
    "bare": {"case": CASE},
    "swept": {"case": CASE, "sweep": SWEEP, "ranks": 1},
    "cut": {"case": CASE, "truncation": {"cuts": CUTS}},
    "cut_fully": {"case": CASE, "truncation": TRUNCATION},
    "refined": {"case": CASE, "accuracy": {"max_unknowns": 1}},
    "refined_fully": {
        "case": CASE,
        "accuracy": ACCURACY | {"quantities": ["pressure_drop"], "max_work": 1},
    },
}
NOTHING, ANALYSIS, RUNS = set(), {"study.nc"}, {"runs", "study.nc"}
# For each key: a study that lacks it, one that has it, a new value, and what adding, changing
# and removing it must run.
KEYS = {
    "case": (None, "bare", CASE | {"viscosity": NEWTONIAN | {"nu": 2}}, [None, RUNS, None]),
    "sweep": ("bare", "swept", {"time.step": [0.01, 0.02]}, [RUNS] * 3),
    "ranks": ("bare", "swept", 2, [NOTHING] * 3),
    "truncation": ("bare", "cut", TRUNCATION, [RUNS] * 3),
    "truncation.cuts": (
        None,
        "cut",
        {"short": CUTS["short"] | {"point": [1.5, 0]}},
        [None, RUNS, None],
    ),
    "truncation.tolerance": ("cut", "cut_fully", 0.2, [ANALYSIS] * 3),
    "truncation.region": ("cut", "cut_fully", {"lower": [0, 0], "upper": [1, 1]}, [ANALYSIS] * 3),
    "truncation.window": ("cut", "cut_fully", 0.02, [RUNS] * 3),
    "truncation.free_outlet": ("cut", "cut_fully", True, [RUNS, RUNS, NOTHING]),
    "accuracy": ("bare", "refined", ACCURACY, [ANALYSIS] * 3),
    "accuracy.tolerance": ("refined", "refined_fully", 0.2, [ANALYSIS] * 3),
    "accuracy.quantities": ("refined", "refined_fully", ["flow_rate"], [ANALYSIS] * 3),
    "accuracy.max_unknowns": (None, "refined_fully", 2, [None, ANALYSIS, ANALYSIS]),
    "accuracy.max_work": ("refined", "refined_fully", 2, [ANALYSIS] * 3),
}
DATASETS = [f"results/studies/{name}/study.nc" for name in STUDIES]


def snakemake(folder, studies, *arguments):
    save({"studies": studies}, folder / "config.yaml")
    done = execute(["snakemake", "--cores", "2", *arguments], cwd=folder)
    assert done.returncode == 0, (done.stderr + done.stdout)[-6000:]
    return done.stderr + done.stdout


def edited(*edits):
    """Each is a study's name, a dotted key, and its value, or None to remove it."""
    studies = {name: copy.deepcopy(study) for name, study in STUDIES.items()}
    for name, key, value in edits:
        *parents, last = key.split(".")
        place = reduce(dict.get, parents, studies[name])
        place.pop(last) if value is None else place.update({last: value})
    return studies


def due(folder, studies):
    """For each study, whether a dry run lists its runs and its dataset."""
    printed = snakemake(folder, studies, "--dry-run", *DATASETS)
    found = re.findall(r"output: results/studies/(\w+)/(runs|study\.nc)", printed)
    return {name: {part for one, part in found if one == name} for name in STUDIES}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    create_project(folder := tmp_path_factory.mktemp("keys"))
    snakemake(folder, STUDIES, *DATASETS)
    return folder


def test_the_table_has_every_key():
    inner = {"truncation": Truncation, "accuracy": Accuracy}
    dotted = {f"{name}.{key}" for name, model in inner.items() for key in model.model_fields}
    assert set(KEYS) == dotted | set(Study.model_fields)


@pytest.mark.parametrize("key", KEYS)
def test_a_key_is_added_changed_and_removed(finished, key):
    without, having, value, (adding, changing, removing) = KEYS[key]
    nothing = dict.fromkeys(STUDIES, NOTHING)
    edits, expected = [(having, key, value)], {having: changing}
    if without:
        edits, expected = [*edits, (without, key, value)], expected | {without: adding}
    assert due(finished, edited(*edits)) == nothing | expected
    if removing is not None:
        assert due(finished, edited((having, key, None))) == nothing | {having: removing}


def test_accuracy_reaches_every_member_of_a_finished_sweep(finished, tmp_path):
    """Snakemake weighs the dataset anew after each member's checkpoint, which no dry run shows."""
    project = shutil.copytree(finished, tmp_path / "copy")
    dataset = "results/studies/cut/study.nc"
    snakemake(project, edited(("cut", "accuracy", ACCURACY)), dataset, "--cores", "1")
    assert len(json.loads(varvisc.open_run(project / dataset).accuracy)) == 2


def test_accuracy_comes_back_after_it_was_removed(finished, tmp_path):
    project = shutil.copytree(finished, tmp_path / "copy")
    snakemake(project, edited(("refined", "accuracy", None)), *DATASETS)
    assert due(project, STUDIES)["refined"] == ANALYSIS


def test_touch_passes_rounds_that_were_never_run(finished, tmp_path):
    project = shutil.copytree(finished, tmp_path / "copy")
    studies = edited(("refined", "accuracy.tolerance", 0.5), ("bare", "accuracy", ACCURACY))
    snakemake(project, studies, "--touch", *DATASETS)
    assert not any("runs" in parts for parts in due(project, studies).values())
