import numpy as np
import pandas as pd
import pytest

from varvisc import InputError
from varvisc.tables.flow_curve import read_flow_curve
from varvisc.tables.frequency_sweep import read_frequency_sweep

OMEGA = np.array([0.5, 2.5, 12.5, 62.5])
STORAGE, LOSS = np.array([12.5, 250, 2500, 9500]), np.array([150, 750, 3250, 7500])
HERTZ = OMEGA / (2 * np.pi)


def text_of(headings, *columns, mark=",", decimal="."):
    rows = (mark.join(f"{value:.8g}" for value in row) for row in zip(*columns, strict=True))
    return f"{headings}\n" + "\n".join(rows).replace(".", decimal) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", block=None, **columns):
        (tmp_path / "sweep.csv").write_text(text, encoding=encoding)
        return read_frequency_sweep(tmp_path / "sweep.csv", block, columns)

    return read


def assert_is_the_sweep(sweep):
    assert sweep.frequency == pytest.approx(OMEGA)
    assert sweep.modulus == pytest.approx(STORAGE + 1j * LOSS)


PLAIN = text_of("omega (rad/s),G' (Pa),G'' (Pa)", OMEGA, STORAGE, LOSS)
ANTON_PAAR = text_of(
    "Projekt:\tPE\n\nIntervalldaten:\tKreisfrequenz\tSpeichermodul\tVerlustmodul\tVerlustfaktor\t"
    "Scherrate\tSchubspannung\n\t[1/s]\t[Pa]\t[Pa]\t[1]\t[1/s]\t[Pa]",
    *(range(4), OMEGA, STORAGE, LOSS, LOSS / STORAGE, OMEGA / 100, LOSS / 100),
    mark="\t",
    decimal=",",
)
EXPORTS = {
    "Anton Paar": ANTON_PAAR,
    "TRIOS": text_of(
        "Filename\ta\n[step]\nFrequency sweep - 1\nStorage modulus\tLoss modulus\tTan(delta)\t"
        "Angular frequency\tOscillation torque\tFrequency\nMPa\tMPa\t\trad/s\tµN.m\tHz",
        *(a[::-1] for a in (STORAGE / 1e6, LOSS / 1e6, LOSS / STORAGE, OMEGA, LOSS, HERTZ)),
        mark="\t",
    ),
    "RheoCompass, trimmed": text_of(
        "Interval data:\tAngular Frequency\tG'\tG''\t|G*|\n\t[rad/s]\t[Pa]\t[Pa]\t[Pa]",
        *(OMEGA, STORAGE, LOSS, np.hypot(STORAGE, LOSS)),
        mark="\t",
    ),
    "ARES": text_of("Freq\tG'\tG\"\nrad/s\tPa\tPa", OMEGA, STORAGE, LOSS, mark="\t"),
    "Malvern": text_of(
        "Frequency(Hz),Shear modulus (complex component)(Pa),Shear modulus (elastic component)(Pa),"
        "Shear modulus (viscous component)(Pa),Shear viscosity (complex component)(Pa s)",
        *(HERTZ, np.hypot(STORAGE, LOSS), STORAGE, LOSS, LOSS / OMEGA),
    ),
    "Haake": text_of(
        "G' in Pa;G\" in Pa;|G*| in Pa;f in Hz;T in °C",
        *(STORAGE, LOSS, np.hypot(STORAGE, LOSS), HERTZ, [190] * 4),
        mark=";",
        decimal=",",
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", EXPORTS)
def test_exports_as_instruments_save_them(read, name, encoding):
    assert_is_the_sweep(read(EXPORTS[name], encoding))


@pytest.mark.parametrize(
    ("headings", "frequency", "pascals"),
    [
        ("ω [rad/s],G″ [kPa],G′ [kPa]", OMEGA, 1e3),
        ("ω (s⁻¹),G’’ (mPa),G’ (mPa)", OMEGA, 1e-3),
        ("w / rad s-1,G´´ / Pa,G´ / Pa", OMEGA, 1),
        ("f/Hz,G”/kPa,G'/kPa", HERTZ, 1e3),
        ("Frequency (rad/s),Loss Modulus G'' (Pa),Storage Modulus G' (Pa)", OMEGA, 1),
        ("ang. frequency rad/s,G'' dyn/cm2,G' dyn/cm2", OMEGA, 0.1),
        ("freq_hz,G_double_prime_kPa,G_prime_kPa", HERTZ, 1e3),
        ("omega_rad_s,Gpp,Gp", OMEGA, 1),
        ("FrequencyHz,LossModulusPa,StorageModulusPa", HERTZ, 1),
        ("FREQUENCY (KHZ),VISCOUS MODULUS (PA),ELASTIC MODULUS (PA)", HERTZ / 1e3, 1),
        ("Fréquence [Hz],Module de perte [Pa],Module de conservation [Pa]", HERTZ, 1),
    ],
)
def test_headings_and_units(read, headings, frequency, pascals):
    assert_is_the_sweep(read(text_of(headings, frequency, LOSS / pascals, STORAGE / pascals)))


def test_a_workbook(tmp_path):
    columns = {"Frequency (Hz)": HERTZ, "G' (Pa)": STORAGE, 'G" (Pa)': LOSS}
    pd.DataFrame(columns).to_excel(tmp_path / "a.xlsx", index=False)
    assert_is_the_sweep(read_frequency_sweep(tmp_path / "a.xlsx"))


@pytest.mark.parametrize(
    "heading", ["Frequency", "Frequency (1/s)", "omega", "Angular frequency (Hz)", "f [s-1]"]
)
def test_a_frequency_s_unit_is_never_guessed(read, heading):
    text = text_of(f"{heading},G' (Pa),G'' (Pa)", HERTZ, STORAGE, LOSS)
    with pytest.raises(InputError, match="--frequency Hz or --frequency rad/s"):
        read(text)
    assert_is_the_sweep(read(text, frequency="Hz"))
    assert read(text, frequency="1 [rad/s]").frequency == pytest.approx(HERTZ)


@pytest.mark.parametrize(
    ("headings", "columns", "message"),
    [
        ("Strain (%),f (Hz),G' (Pa),G'' (Pa)", [OMEGA, [1] * 4], "amplitude or a time sweep"),
        ("Time (s),G' (Pa),G'' (Pa)", [OMEGA], "amplitude or a time sweep"),
        ("ω (rad/s),f (Hz),G' (Pa),G'' (Pa)", [OMEGA, OMEGA], "disagree"),
        ("f (Hz),T (°C),G' (Pa),G'' (Pa)", [HERTZ, OMEGA], "one temperature"),
        ("f (Hz),G' (Pa),G' (Pa),G'' (Pa)", [HERTZ, STORAGE], "several columns"),
        ("f (Hz),Storage modulus E' (Pa),Loss modulus E'' (Pa)", [HERTZ], "in shear"),
        ("f (Hz),log G' (Pa),log G'' (Pa)", [HERTZ], "cannot tell the storage"),
        ("f (Hz),G' (kPa),G''", [HERTZ], "only one modulus"),
        ("f (Hz),G' (Pa s),G'' (Pa s)", [HERTZ], "cannot tell the storage"),
        ("f (1/min),G' (Pa),G'' (Pa)", [HERTZ], "radians or revolutions"),
        ("moduli in kPa\nf (Hz),G',G''", [HERTZ], "names kPa"),
    ],
)
def test_what_is_no_sweep_or_is_ambiguous_is_refused(read, headings, columns, message):
    with pytest.raises(InputError, match=message):
        read(text_of(headings, *columns, STORAGE, LOSS))


def test_bad_rows_are_counted(read):
    sweep = read(PLAIN + "100,-3,50\n200,,60\n300,invalid,invalid\n")
    assert_is_the_sweep(sweep)
    assert sweep.left_out == 3


def test_tables_and_columns_can_be_named(read):
    with pytest.raises(InputError, match="several frequency sweeps; choose one with --sweep"):
        read(PLAIN * 2)
    assert read(PLAIN * 2, block=2).block == 2
    bare = text_of("", LOSS / 1e3, STORAGE, HERTZ)
    assert_is_the_sweep(read(bare, frequency="3 [Hz]", storage="2 [Pa]", loss="1 [kPa]"))


def test_an_oscillation_s_amplitudes_are_no_flow_curve(tmp_path):
    (tmp_path / "a.csv").write_text(ANTON_PAAR)
    with pytest.raises(InputError, match="an oscillation and no flow curve"):
        read_flow_curve(tmp_path / "a.csv")
