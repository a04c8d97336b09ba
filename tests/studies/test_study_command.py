import pandas as pd
import pytest

import varvisc
from cases import FLUID, channel, command, execute, law_of, save
from varvisc.analysis.names import RESULT_NAMES
from varvisc.cli import main
from varvisc.physics.developed import DevelopedFlow

pytestmark = pytest.mark.xdist_group("study command")


@pytest.mark.slow
def test_from_a_case_to_its_answers_and_then_to_a_tighter_tolerance(tmp_path):
    (folder := tmp_path / "my flow").mkdir()
    case = channel(
        time="steady", mesh={"geometry": "channel", "length": 2, "size": 0.25, "aspect": 2}
    )
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": 10, "profile": "developed"}
    save(case, folder / "case.yaml")
    exact = 2 * DevelopedFlow.carrying(10, law_of(FLUID), 0.5, 2).gradient

    def study(tolerance):
        done = execute(
            command("study", "case.yaml", "--accuracy", tolerance, "-o", "out", "--cores", 1),
            cwd=folder,
        )
        assert done.returncode == 0, done.stderr
        drop = pd.read_csv(
            folder / "out/studies/case/tables/answers.csv", index_col="quantity"
        ).loc["pressure_drop"]
        assert abs(drop.value - exact) < drop.error == drop.mesh_error < tolerance * exact
        return {
            path: path.stat().st_mtime_ns for path in folder.glob("out/studies/case/runs/*/run.nc")
        }

    rough = study(0.01)
    assert rough.items() < study(1e-4).items()
    page = (folder / "out/report.html").read_text()
    assert page.index("pressure_drop") < page.index("Advice on form and cut") < page.index("<img")
    assert set(varvisc.open_run(folder / "out/studies/case/study.nc").variables) <= RESULT_NAMES | {
        "scheme"
    }


def test_bad_input_is_refused_before_anything_is_made(tmp_path, capsys):
    path = save(channel(probes={"far": [9, 9]}), tmp_path / "case.yaml")
    assert main(["study", str(path), "-o", str(tmp_path / "out")]) == 2
    assert "outside the domain" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
