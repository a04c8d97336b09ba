import numpy as np
import pytest

import varvisc
from cases import INPUTS, channel
from varvisc.case.signals import Waveform, function_of_time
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
