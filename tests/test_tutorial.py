"""docs/tutorial.md, command by command."""

import json
import re
import shlex
import shutil

import pandas as pd
import pytest

import varvisc
from cases import ROOT, command, execute

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("tutorial")]
PAGE = (ROOT / "docs/tutorial.md").read_text()
# Drags the view, as a reader would.
DRAG = """<script>document.querySelector("canvas").dispatchEvent(
new PointerEvent("pointermove", {buttons: 1, movementX: 100}))</script>"""


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    folder, texts = tmp_path_factory.mktemp("tutorial"), {}
    for name in ("vessel.stl", "blood.csv"):
        shutil.copy(ROOT / "examples/aneurysm" / name, folder)
    (folder / "case.yaml").write_text(re.search(r"```yaml\n(mesh:.*?)```", PAGE, re.DOTALL)[1])
    for line in re.findall(r"```sh\nvarvisc (.*)", PAGE):
        done = execute(command(*(words := shlex.split(line))), cwd=folder)
        assert done.returncode == 0, done.stderr
        texts[words[0]] = done.stdout
    return folder, texts


def test_the_tutorial_gives_what_it_says(printed):
    folder, texts = printed
    assert "opening_2" in texts["check"]
    assert "viscosity: {law:" in texts["fit"]
    pattern = r"mean wall shear on wall: ([\d.]+) ± [\d.]+ Pa"
    ours, stated = (float(re.search(pattern, text)[1]) for text in (texts["solve"], PAGE))
    assert ours == pytest.approx(stated, rel=2e-3)
    assert varvisc.open_run(folder / "case.nc").warnings == ""
    view = re.search(
        r"parentElement, (.*)\);</script>", (folder / "report/report.html").read_text()
    )
    assert len(json.loads(view[1])["lines"]) == 40


def test_its_last_step_adds_error_bars_to_the_finished_study(printed):
    answers = pd.read_csv(printed[0] / "report/studies/case/tables/answers.csv", index_col=0)
    for name in ("pressure_drop", "mean_wall_shear"):
        assert 0 < answers.error[name] < 0.01 * answers.value[name]
        assert name in printed[1]["study"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_reports_view_can_be_turned(printed):
    page = printed[0] / "dragged.html"
    page.write_text((printed[0] / "report/report.html").read_text().replace("</body>", DRAG))
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--virtual-time-budget=2000"]
    drawn = execute(["chromium", *options, "--dump-dom", page.as_uri()]).stdout
    faces, turn = re.search(r'data-faces="(\d+)" data-turn="([\d.]+)"', drawn).groups()
    assert (int(faces) > 1000, turn) == (True, "1.30")
