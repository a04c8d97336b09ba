import re

import pytest

from cases import NEWTONIAN, channel, execute, save
from varvisc.scaffold import create_project

pytestmark = pytest.mark.slow

SMALL = channel(formulation="GL", viscosity=NEWTONIAN, time="steady", inertia=False)
LARGE = SMALL | {"mesh": SMALL["mesh"] | {"size": 0.018}}  # of 57,000 unknowns


@pytest.mark.parametrize(
    ("cores", "given", "taken"), [(4, {}, 1), (64, {}, 2), (64, {"ranks": 1}, 1)]
)
def test_only_a_large_case_takes_idle_cores_and_given_ranks_hold(tmp_path, cores, given, taken):
    create_project(tmp_path)
    studies = {"large": {"case": LARGE}, "small": {"case": SMALL}}
    studies["given"] = {"case": LARGE, "ranks": 1}
    save({"studies": studies, "resources": given}, tmp_path / "config.yaml")
    targets = [f"results/studies/{name}/runs/case" for name in studies]
    done = execute(["snakemake", "-n", "-p", "--cores", str(cores), *targets], cwd=tmp_path)
    ranks = re.findall(r"launch.sh (\d+) .* solve .*results/studies/(\w+)/runs", done.stdout)
    assert sorted(ranks) == sorted([(str(taken), "large"), ("1", "small"), ("1", "given")])
