"""The files that must agree with one another."""

import re
import shutil
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from ruamel.yaml import YAML

import varvisc
from cases import ROOT, execute

PINS = [line for line in (ROOT / "envs/pins.txt").read_text().splitlines() if "==" in line]


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("envs/*.yaml")))
def test_an_environment_and_its_pin_file_have_the_projects_versions(name):
    versions = dict(line.lower().replace("_", "-").split("==") for line in PINS)
    lines = (ROOT / f"envs/{name}.linux-64.pin.txt").read_text().splitlines()[1:]
    pinned = dict(line.removeprefix("conda-forge::").split("=")[:2] for line in lines)
    for listed in YAML(typ="safe").load(ROOT / f"envs/{name}.yaml")["dependencies"]:
        package, version = listed.split("=")[:2]
        on_pypi = package.removeprefix("python-").removesuffix("-base").replace("_", "-")
        assert pinned[package] == version == versions[on_pypi], "run: make pins"


def test_the_commands_environment_unites_those_of_the_rules():
    def listed(name):
        return set(YAML(typ="safe").load(ROOT / f"envs/{name}.yaml")["dependencies"])

    united = listed("mesh") | listed("solve") | listed("analysis")
    assert listed("varvisc") == united, "run: make pins"


@pytest.mark.parametrize(("name", "program"), [("solve", "firedrake"), ("pyoomph", "pyoomph")])
def test_what_pip_adds_has_the_projects_versions(name, program):
    added = re.findall(r"[\w-]+==\d[\w.]*", (ROOT / f"envs/{name}.post-deploy.sh").read_text())
    assert any(package.startswith(f"{program}==") for package in added)
    assert set(added) <= set(PINS), "run: make pins"


def test_every_dependency_is_pinned_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pinned = dict(line.lower().split("==") for line in PINS)
    for text in project["dependencies"] + project["optional-dependencies"]["dev"]:
        requirement = Requirement(text)
        assert pinned[requirement.name.lower()] in requirement.specifier


def test_one_version():
    cited = YAML(typ="safe").load(ROOT / "CITATION.cff")["version"]
    assert cited == varvisc.__version__ == metadata.version("varvisc")


def test_the_reference_page_is_current():
    script = "from make_reference import page; print(page(), end='')"
    page = execute([sys.executable, "-c", script], cwd=ROOT / "docs", PYTHONUTF8="1").stdout
    assert page == (ROOT / "docs/reference.md").read_text(), "run: python docs/make_reference.py"


def test_links_in_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_a_backward_import_fails_the_linter(tmp_path):
    shutil.copytree(ROOT / "solver/varvisc", tmp_path / "varvisc")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / "varvisc/case/time.py").open("a") as file:
        file.write("def late():\n    import varvisc.flow.timing\n")
    done = execute(["lint-imports", "--no-cache"], cwd=tmp_path, PYTHONPATH=str(tmp_path))
    assert done.returncode == 1
    assert "varvisc.case.time -> varvisc.flow.timing" in done.stdout
