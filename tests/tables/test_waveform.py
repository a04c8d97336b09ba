import numpy as np
import pandas as pd
import pytest

import varvisc
from cases import INPUTS, channel
from varvisc.case.model import Case
from varvisc.case.signals import Waveform, function_of_time
from varvisc.schema import validate
from varvisc.tables.waveform import read_waveform


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "flow.csv").write_text(text, encoding=encoding, newline="")
    return np.array(read_waveform(tmp_path / "flow.csv", **options)).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n0.5,-2\n1,3e0",
        "time,Q (µL/s)\r\n0,1.5\r\n0.5,-2\r\n\r\n1,3\r\n,\r\n",
        "sep=;\nPatient A, rest\nt;Q\n0;1,5\n0,5;-2\n1;3\n",
        '"t","Q"\n"0","1.5"\n"0.5","-2"\n"1","3"\n',
        "t,Q,note\n0,1.5,start\n0.5,-2,\n1,3,end\n",
        "# t Q\n  0   1.5\n0.5  -2\n1 3\n",
        "Q\ttime\n1.5\t0\n-2\t0.5\n3\t1\n",
    ],
)
def test_a_waveform_as_people_save_it(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [[0, 0.5, 1], [1.5, -2, 3]]


def test_columns_by_name(tmp_path):
    assert read(tmp_path, "i,t,Q\n1,0,5\n2,1,6\n", columns=["t", "Q"]) == [[0, 1], [5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,n/a\n2,3\n", "line 2: 'n/a' is not a plain number"),
        ("t,Q\n0,\n1,2\n2,3\n", "line 2: a value is missing"),
        ("t,Q\n#DIV/0!,1\n1,2\n2,3\n", "line 2: '#DIV/0!' is not a plain number"),
        ("0,1\n1,2\n1,3\n", "line 3: time must increase"),
        ("0,0,1,5\n0,5,2,0\n", "4 columns"),
        ("0;1,500\n1;2,250\n", "decimals or thousands"),
        ("t,Q\n0,1\n", "at least two rows"),
    ],
)
def test_a_faulty_waveform(tmp_path, text, message):
    with pytest.raises(varvisc.InputError, match=message):
        read(tmp_path, text)


def test_periodic_and_scaled(tmp_path):
    (tmp_path / "flow.csv").write_text("0,0\n500,2\n1000,0\n")
    waveform = Waveform(file=tmp_path / "flow.csv", periodic=True, scale=3, time_scale=1e-3)
    assert function_of_time(waveform)(2.25) == pytest.approx(3)


def test_a_waveform_must_cover_the_run(tmp_path):
    (tmp_path / "flow.csv").write_text("0,1\n0.05,2\n")
    case = channel()
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": str(tmp_path / "flow.csv")}
    with pytest.raises(varvisc.InputError, match=r"covers t = 0 to 0\.05"):
        varvisc.check(case)


def test_simvasculars_count_line_and_openfoams_brackets():
    times, values = read_waveform(INPUTS / "tables/counted.flow")
    assert (len(times), times[0], values[4]) == (9, 0, -5)
    assert np.array(read_waveform(INPUTS / "tables/bracketed.txt")).tolist() == [
        [0, 0.5, 1, 3],
        [0, 2.5, 4, 4],
    ]


@pytest.mark.parametrize(
    "text", ["3((0 1.5)(0.5 -2)(1 3))", "Q table /* a\n*/ (\n(0 1.5) // b\n(0.5 -2) (1 3e0));"]
)
def test_bracketed_tables_in_any_layout(tmp_path, text):
    assert read(tmp_path, text) == [[0, 0.5, 1], [1.5, -2, 3]]


def test_a_first_row_that_only_looks_like_a_count_is_data(tmp_path):
    assert read(tmp_path, "2 5\n3 6\n4 7\n") == [[2, 3, 4], [5, 6, 7]]


@pytest.mark.parametrize("scale", [1, -1])
def test_an_inflow_that_is_negative_on_average_warns(scale):
    case = channel()
    waveform = {"file": INPUTS / "tables/counted.flow", "scale": scale}
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": waveform}
    assert ("scale: -1" in varvisc.solve(case).warnings) == (scale > 0)


@pytest.mark.parametrize(
    ("name", "columns"), [("unnamed_time.csv", ["1", "2"]), ("fluent_profile.txt", None)]
)
def test_columns_by_number_and_fluents_profiles(name, columns):
    times, values = read_waveform(INPUTS / "tables" / name, columns)
    assert (times.tolist(), values.tolist()) == ([0, 0.5, 1], [2, 5, 2])


def test_recordings_of_unequal_length_side_by_side(tmp_path):
    text = "t1,q1,,t2,q2\n0,1,,0,2\n0.5,3,,0.4,4\n1,1,,0.8,3\n,,,1.2,2\n"
    assert read(tmp_path, text, columns=["t1", "q1"]) == [[0, 0.5, 1], [1, 3, 1]]
    assert read(tmp_path, text, columns=["4", "5"]) == [[0, 0.4, 0.8, 1.2], [2, 4, 3, 2]]
    with pytest.raises(varvisc.InputError, match="line 5: a value is missing"):
        read(tmp_path, text, columns=["t2", "q1"])


def test_a_workbook_and_its_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for sheet, top in (("rest", 1.125), ("exercise", 3)):
            table = pd.DataFrame({"t": [0, 0.5, 1], "Q": [1, top, 1]})
            table.to_excel(book, sheet_name=sheet, index=False, startrow=2, startcol=1)
    assert read_waveform(path, sheet="rest")[1].tolist() == [1, 1.125, 1]
    with pytest.raises(varvisc.InputError, match="rest, exercise all have numbers; give 'sheet'"):
        read_waveform(path)


def inflow(tmp_path, headings, units="SI", **keys):
    """The flow rate halfway through a file, that time, and the case's warnings."""
    mark = "," if "," in headings.splitlines()[-1] else " "
    (tmp_path / "q.csv").write_text(f"{headings}\n" + "0,1\n500,2\n1000,1\n".replace(",", mark))
    case = channel(density=1, viscosity={"law": "newtonian", "mu": 1}, units=units)
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": {"file": "q.csv", **keys}}
    case = validate(Case, case, "case", folder=tmp_path)
    times, values = Case.from_json(case.to_json()).boundaries["inlet"].flow_rate.read()
    return pytest.approx((values[1], times[1])), " ".join(case.as_written.warnings)


@pytest.mark.parametrize(
    "headings",
    [
        "time (ms),flow (mL/s)",
        "Time [ms],Q [cm³/s]",
        "t,Q\nms,mL/s",
        "time_ms,flow_ml_s",
        "t/ms,Q/(mL/s)",
        "TimeMs,flow_mL_per_s",
        "t in ms,Q in mL/s",
        "time (ms) flow rate (mL/s)",
        "# Patient 3\n# t [ms] Q [mL/s]",
    ],
)
def test_the_units_in_a_waveforms_headings_count(tmp_path, headings):
    assert inflow(tmp_path, headings) == ((2e-6, 0.5), "")
    assert inflow(tmp_path, headings, "CGS") == ((2, 0.5), "")


def test_a_factor_that_is_given_keeps_its_meaning(tmp_path):
    headings = "time (ms),flow (mL/s)"
    assert inflow(tmp_path, headings, scale="mL/s", time_scale=2e-3) == ((2e-6, 1), "")
    found, warnings = inflow(tmp_path, headings, scale=-1)
    assert found == (-2, 0.5)
    assert "needs a factor of 1e-06, but 'scale' is -1" in warnings


@pytest.mark.parametrize(
    ("headings", "units", "words"),
    [
        ("time (ms),Q", None, "give 'time_scale', which is 0.001"),
        ("time,flowmlmin", "SI", "'mlmin' may state a unit"),
        ("time,flow Skeins", "SI", "'Skeins' may state a unit"),
        ("Flow in mL/min\nt,Q", "SI", "'mL/min' may state a unit"),
    ],
)
def test_a_unit_that_is_not_applied_is_warned_of(tmp_path, headings, units, words):
    found, warnings = inflow(tmp_path, headings, units)
    assert found == (2, 500)
    assert words in warnings


@pytest.mark.parametrize("heading", ["Q (kg/s)", "Q [Skeins]", "velocity (m/s)"])
def test_a_heading_with_another_unit_is_refused(tmp_path, heading):
    with pytest.raises(varvisc.InputError, match="give its unit as 'scale'"):
        inflow(tmp_path, f"t,{heading}")
