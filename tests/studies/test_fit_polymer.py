"""The data come from closed forms, which share nothing with the solver's polymers."""

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy.special import lambertw

from cases import sample_case
from varvisc.case.model import Case
from varvisc.cli import main
from varvisc.physics.spectrum import Spectrum, fit_spectra
from varvisc.physics.thinning import fit_models
from varvisc.tables.flow_curve import FlowCurve
from varvisc.tables.frequency_sweep import FrequencySweep

OMEGA, RATES = np.logspace(-2, 2, 25), np.logspace(-2, 1, 10)
MODES = [(900, 2), (300, 0.1)]  # viscosity and time


def moduli(modes=MODES, solvent=0, omega=OMEGA, noise=0):
    storage = sum(mu * time * omega**2 / (1 + (time * omega) ** 2) for mu, time in modes)
    loss = solvent * omega + sum(mu * omega / (1 + (time * omega) ** 2) for mu, time in modes)
    scatter = np.random.default_rng(0).lognormal(0, noise, (2, len(omega)))
    return omega, storage * scatter[0], loss * scatter[1]


def giesekus(number, alpha=0.2):
    spread = 16 * alpha * (1 - alpha) * number**2
    chi = np.sqrt(2 / (np.sqrt(1 + spread) + 1))
    f = (1 - chi) / (1 + (1 - 2 * alpha) * chi)
    return (1 - f) ** 2 / (1 + (1 - 2 * alpha) * f)


def ptt(number, epsilon=0.1):
    """The real root of s + 2ε Wi² s³ = 1."""
    scale = np.sqrt(6 * epsilon) * number
    return 2 / scale * np.sinh(np.arcsinh(1.5 * scale) / 3)


def exponential_ptt(number, epsilon=0.3):
    return np.exp(-lambertw(4 * epsilon * number**2).real / 2)


def viscosity(thinning):
    return sum(mu * thinning(time * RATES) for mu, time in MODES)


@pytest.fixture
def files(tmp_path):
    def write(name, headings, columns):
        np.savetxt(
            tmp_path / name, np.transpose(columns), "%.7g", ",", header=headings, comments=""
        )
        return tmp_path / name

    def files(sweep=None, curve=None):
        curve = viscosity(giesekus) if curve is None else curve
        return (
            write("a.csv", "omega (rad/s),G' (Pa),G'' (Pa)", sweep or moduli()),
            write("b.csv", "shear rate (1/s),viscosity (Pa s)", (RATES, curve)),
        )

    return files


@pytest.fixture
def fit(capsys):
    def fit(*arguments, status=0):
        assert main(["fit", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        return YAML(typ="safe").load(printed.out), printed.err

    return fit


@pytest.mark.parametrize("noise", [0, 0.01, 0.08])
@pytest.mark.parametrize(
    ("modes", "solvent"), [([(0.02, 0.05)], 0.01), (MODES, 0), ([(5e4, 20), *MODES], 10)]
)
def test_the_modes_that_made_the_data_and_no_more(modes, solvent, noise):
    _, best = fit_spectra(FrequencySweep(*moduli(modes, solvent, noise=noise)))
    found, tolerance = best.spectrum, 1e-3 + 4 * noise
    assert np.c_[found.viscosities, found.times] == pytest.approx(np.array(modes), rel=tolerance)
    assert found.solvent == pytest.approx(solvent, rel=tolerance)


def test_a_broad_spectrum_is_not_chased_below_what_matters():
    broad = [(time**0.5, time) for time in np.logspace(-3, 1, 30)]
    fits, best = fit_spectra(FrequencySweep(*moduli(broad)))
    assert fits[best.count].rms_error < best.rms_error < 0.03 < fits[best.count - 2].rms_error


@pytest.mark.parametrize(("thinning", "value"), [(giesekus, 0.2), (ptt, 0.1)])
def test_the_model_that_made_the_flow_curve_is_ranked_first(thinning, value):
    curve = FlowCurve(RATES, RATES * (5 + viscosity(thinning)), 1, 0)
    names = ["oldroyd_b", "giesekus", "ptt"]
    best = fit_models(Spectrum(*np.transpose(MODES), 5), curve, names)[0]
    assert (best.name, best.value) == (thinning.__name__, pytest.approx(value, rel=0.01))


def test_fene_p_keeps_the_sweep_s_times(files, fit):
    """In shear it is the linear PTT with ε = 1/L²."""
    block, _ = fit(*files(curve=viscosity(ptt)), "--model", "fene_p")
    for mode, (mu, time) in zip(block["polymer"], MODES, strict=True):
        assert mode.pop("model") == "fene_p"
        assert mode == pytest.approx(
            {"mu": mu, "lambda": time / 0.7, "extensibility": 10}, rel=0.01
        )


def test_the_block_is_a_case_s_fluid(files, fit, tmp_path):
    measured = 20 + viscosity(exponential_ptt)
    sweep, curve = files(moduli(solvent=20), measured)
    block, warnings = fit(curve, sweep, "--plot", tmp_path / "fit.png")
    case = Case.model_validate(sample_case("fluids/gel.yaml", time="steady", density=1, **block))
    assert case.fluid.at(RATES) == pytest.approx(measured, rel=2e-3)
    assert warnings == ""
    assert (tmp_path / "fit.png").stat().st_size


def test_a_sweep_alone_gives_oldroyd_b(files, fit, tmp_path):
    block, warnings = fit(files()[0], "--plot", tmp_path / "fit.svg")
    modes = [{"model": "oldroyd_b", "mu": mu, "lambda": time} for mu, time in MODES]
    assert (block, warnings) == ({"polymer": modes}, "")


def test_one_file_with_both_gives_a_law_unless_a_model_is_asked_for(files, fit, tmp_path):
    (both := tmp_path / "both.csv").write_text("".join(path.read_text() for path in files()))
    block, remark = fit(both, "--block", 2, "--law", "newtonian")
    assert (list(block), remark.count("--model")) == (["viscosity"], 0)
    assert fit(both, "--model", "giesekus")[0]["polymer"][0]["alpha"] == 0.2
    assert fit(both, "--block", 1)[0]["polymer"][0]["model"] == "oldroyd_b"


@pytest.mark.parametrize(
    ("sweep", "curve", "options", "warning"),
    [
        (moduli(omega=OMEGA[12:]), None, [], "does not reach the terminal regime"),
        (moduli(), None, ["--modes", 1], "raise --modes"),
        (moduli(), None, ["--modes", 3], "3 modes fit little better than 2"),
        (moduli(), 1.5 * viscosity(giesekus), ["--model", "giesekus"], "1.5 times the model's"),
        (moduli(), viscosity(lambda x: 1 / (1 + x**2)), ["--model", "giesekus"], "bound of 0.5"),
    ],
    ids=["terminal", "too few", "too many", "disagreement", "bound"],
)
def test_doubts_are_warned_of(files, fit, sweep, curve, options, warning):
    assert warning in fit(*files(sweep, curve)[: 1 + (curve is not None)], *options)[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "giesekus"], "give a flow curve too"),
        (["--model", "gisekus"], "did you mean 'giesekus'"),
        (["--modes", 0], "allows 1 to"),
        (["--temperatures", "190degC"], "at one temperature"),
        (["--law", "cross"], "choose a --model"),
    ],
)
def test_options_that_cannot_be_met(files, fit, options, message):
    assert message in fit(files()[0], *options, status=2)[1]
