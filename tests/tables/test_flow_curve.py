import pandas as pd
import pytest

from cases import INPUTS
from varvisc import InputError
from varvisc.cli import main
from varvisc.tables.flow_curve import read_flow_curve

EXPORTS = {
    "plain": "shear rate,viscosity\n1,2.5\n10,0.5\n100,0.125\n",
    "capitals": "SHEAR RATE (1/S),VISCOSITY (MPA S)\n1,2500\n10,500\n100,125\n",
    "no headings": "1 2.5\n10 0.5\n100 0.125\n",
    "TRIOS": "Filename\ta\n[step]\nFlow sweep - 1\nStress\tShear rate\tViscosity\tNormal stress\nPa\t1/s\tPa.s\tPa\n"
    "12.5\t100\t0.125\t1\n5.0\t10\t0.5\t2\n2.5\t1\t2.5\t3\n",
    "Malvern": "Action Name;Shear rate(s-¹);Shear viscosity(mPa s)\nRest;5;9\nRest;5;9\nCurve;1,0;2,5E+003\n"
    "Curve;10;500,0\nCurve;100;125\n",
    "French": "Point No.\tContrainte de Cisaillement\tGradient de Cisaillement\n\t[kPa]\t[1/s]\n1\t0,0025\t1\n"
    "2\t0,005\t10\n3\t-0,001\t20\n4\t0,0125\t100\n",
    "units in names": 'gamma_dot [1/min],eta (cP)\n60,"2,500.0"\n600,500\n6000,125\n',
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", EXPORTS)
def test_exports_as_instruments_save_them(tmp_path, name, encoding):
    (tmp_path / "curve.csv").write_text(EXPORTS[name], encoding=encoding, newline="\r\n")
    curve = read_flow_curve(tmp_path / "curve.csv")
    assert curve.shear_rate == pytest.approx([1, 10, 100])
    assert curve.stress == pytest.approx([2.5, 5, 12.5])


def test_a_workbook(tmp_path):
    pd.DataFrame({"Shear rate (1/s)": [1, 10, 100], "Stress (Pa)": [2.5, 5, 12.5]}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    assert read_flow_curve(tmp_path / "a.xlsx").viscosity == pytest.approx([2.5, 0.5, 0.125])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXPORTS["TRIOS"] * 2, r"(?s)several flow curves.*2\. Flow sweep - 1.*2 Shear rate 1/s"),
        ("1,2\n10,5\n100,9\n", "cannot tell the shear rate"),
        ("rate [1/s],viscosity [St]\n1,3\n10,2\n100,1\n", "unit that is not known"),
        ("rate,stress,viscosity\n1,1,1000\n10,5,500\n100,9,90\n", "check the units"),
        ("rate;stress\n1;1,500\n10;2,250\n100;3,000\n", "decimals or thousands"),
    ],
)
def test_what_is_ambiguous_is_not_guessed(tmp_path, text, message):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_flow_curve(tmp_path / "curve.csv")


def test_columns_and_blocks_can_be_named(tmp_path):
    (tmp_path / "curve.csv").write_text("1,2\n10,5\n100,9\n")
    assert (
        read_flow_curve(tmp_path / "curve.csv", columns={"shear_rate": "1", "stress": "2"}).stress[
            1
        ]
        == 5
    )
    with pytest.raises(InputError, match="table 1: the shear rate does not vary"):
        read_flow_curve(INPUTS / "tables/rheometer.csv", block=1)


def test_a_capital_m_is_not_taken_for_mega(tmp_path):
    (path := tmp_path / "curve.csv").write_text("Rate (1/s),Viscosity (MPa s)\n1,9\n10,5\n100,4\n")
    with pytest.raises(InputError, match="milli or mega"):
        read_flow_curve(path)


@pytest.mark.parametrize(
    ("name", "k", "n", "points"),
    [
        ("invalid_point.csv", 2, 0.5, 16),
        ("centipoise.csv", 0.05, 0.7, 7),
        ("spaces.txt", 0.05, 0.7, 7),
        ("hold_and_sweep.txt", 2, 0.5, None),
    ],
)
def test_exports_with_traps(name, k, n, points):
    curve = read_flow_curve(INPUTS / "tables" / name)
    assert curve.stress == pytest.approx(k * curve.shear_rate**n, rel=1e-3)
    assert points in (None, len(curve.stress))


def written(folder, headings, first=""):
    (folder / "curve.csv").write_text(f"{headings}\n{first}1,2\n10,5\n100,9\n")
    return folder / "curve.csv"


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Stress dyn cm-2", 0.1),
        ("stress psi", 6894.757),
        ("Stress (mbar)", 100),
        ("tau_kPa_up", 1e3),
    ],
)
def test_units_wherever_they_stand(tmp_path, heading, factor):
    curve = read_flow_curve(written(tmp_path, f"rate (1/s),{heading}"))
    assert curve.stress[0] == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    "headings",
    [
        "rate rpm,stress (Pa)",
        "Angular frequency (1/s),stress (Pa)",
        "n (1/min),viscosity (Pa s)",
        "shear rate (1/s),Pressure (Pa)",
        "shear rate (1/s),G' (Pa)",
        "shear rate (1/s),viscosity cSt",
    ],
)
def test_another_quantity_is_not_taken_for_ours(tmp_path, headings):
    with pytest.raises(InputError):
        read_flow_curve(written(tmp_path, headings))


@pytest.mark.parametrize("name", ["speed.csv", "hold_only.txt"])
def test_what_is_no_flow_curve_is_refused(name):
    with pytest.raises(InputError):
        read_flow_curve(INPUTS / "tables" / name)


@pytest.mark.parametrize("first", ["0.1,---\n", "0.1,\n", "#N/A,#N/A\n"])
def test_a_spoilt_first_row_is_counted_and_fit_says_what_it_used(tmp_path, capsys, first):
    path = written(tmp_path, "rate (1/s),stress (kPa)", first)
    assert read_flow_curve(path).left_out == 1
    assert main(["fit", str(path)]) == 0
    assert "stress from column 2, 'stress (kPa)', times 1000 to SI" in capsys.readouterr().out


@pytest.mark.parametrize("row", ["about 0.1,9000", "0.1,about 9000", "start,9000"])
def test_a_word_in_the_first_row_does_not_hide_the_units(tmp_path, row):
    text = f"Shear rate (1/s),Viscosity (mPa s)\n{row}\n1,2500\n10,500\n100,125\n"
    (tmp_path / "curve.csv").write_text(text)
    curve = read_flow_curve(tmp_path / "curve.csv")
    assert (curve.stress, curve.left_out) == (pytest.approx([2.5, 5, 12.5]), 1)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Apparent viscosity Cps", 1e-3),
        ("VISCOSITY CENTIPOISE", 1e-3),
        ("η / mPa·s", 1e-3),
        ("η in mPas", 1e-3),
        ("viscosity_mPa_s", 1e-3),
        ("Viscosity at 25 °C (cP)", 1e-3),
        ("Viscosity (10^-3 Pa s)", 1e-3),
        ("Viscosity of PEO [kg/(m s)]", 1),
        ("Viscosity, P", 0.1),
        ("Measured viscosity", 1),
    ],
)
def test_a_viscositys_heading(tmp_path, heading, factor):
    curve = read_flow_curve(written(tmp_path, f'Shear rate (1/s),"{heading}"'))
    assert curve.viscosity[0] == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    ("heading", "named"),
    [
        ("Viscosity Krebs", "Krebs"),
        ("Viscosity (KU)", "KU"),
        ("Viscosity m Pa s", "m"),
        ("Viscosity x10^3 (Pa s)", "a factor"),
        ("Viscosity (cP) [Pa s]", "two units"),
    ],
)
def test_a_word_that_may_be_a_unit_is_refused_until_the_unit_is_given(tmp_path, heading, named):
    path = written(tmp_path, f"Shear rate (1/s),{heading}")
    with pytest.raises(InputError, match=f"the column '.*' .*{named}"):
        read_flow_curve(path)
    assert read_flow_curve(path, columns={"viscosity": "2 [cP]"}).viscosity[0] == 2e-3


@pytest.mark.parametrize(
    "headings", [None, "SegIndex;t in s;f in Hz;‚ in Pa;Á in 1/s;f in mPas;T in °C"]
)
def test_haakes_segments(tmp_path, headings):
    """The second headings are those of its own font, in Windows's code page."""
    lines = (INPUTS / "tables/haake_segments.csv").read_text(encoding="utf-8").splitlines()
    lines = [line for line in lines if not line.startswith("#")]
    text = "\n".join([headings or lines[0], *lines[1:]])
    (tmp_path / "a.txt").write_text(text, encoding="cp1252" if headings else "utf-8")
    curve = read_flow_curve(tmp_path / "a.txt")
    assert (curve.block, len(curve.stress)) == (2, 8)
    assert curve.stress == pytest.approx(2 * curve.shear_rate**0.5, rel=1e-4)


ROWS = "1,2000\n10,600\n100,200\n"


@pytest.mark.parametrize("heading", ["viscosityCP", "viscositycp", "ViscosityMilliPas"])
def test_a_unit_that_runs_on_from_the_name(tmp_path, heading):
    (tmp_path / "a.csv").write_text(f"shearRate,{heading}\n{ROWS}")
    if "Milli" in heading:
        with pytest.raises(InputError, match="factor beside its unit"):
            read_flow_curve(tmp_path / "a.csv")
    else:
        assert read_flow_curve(tmp_path / "a.csv").viscosity[0] == pytest.approx(2)


@pytest.mark.parametrize(
    "layout", ["# viscosity in cP\n{}", "All viscosities in mPa s\n{}", "{}\nNote: in mPa s\n"]
)
def test_a_unit_in_the_text_around_the_table_is_not_passed_over(tmp_path, layout):
    (path := tmp_path / "a.csv").write_text(layout.format(f"shear rate,viscosity\n{ROWS}"))
    with pytest.raises(InputError, match=r"the text around the table names (cP|mPa s)"):
        read_flow_curve(path)
    assert read_flow_curve(path, columns={"viscosity": "2 [cP]"}).viscosity[0] == pytest.approx(2)


def test_a_curve_is_at_one_temperature(tmp_path):
    text = "Temperature (°C),Shear rate (1/s),Viscosity (Pa s)\n20,1,4\n20.3,10,2\n{},100,1\n"
    (path := tmp_path / "a.csv").write_text(text.format(20.6))
    assert len(read_flow_curve(path).stress) == 3
    path.write_text(text.format(40))
    with pytest.raises(InputError, match="goes from 20 to 40"):
        read_flow_curve(path)
