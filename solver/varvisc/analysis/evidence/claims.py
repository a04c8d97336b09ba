"""The paper's claims, each judged from the study datasets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from varvisc.analysis.evidence.convergence import ROUND_OFF
from varvisc.analysis.runs import reference_member
from varvisc.case.study import UNCUT

FORMS = ["SD", "GL", "ROT"]
Finding = tuple[list[bool], str]
"""Whether each part of a claim holds, and the evidence."""


@dataclass(frozen=True)
class Claim:
    statement: str
    studies: tuple[str, ...]
    """The first of these that has been run is used."""
    judge: Callable[[xr.Dataset], Finding]
    exhibits: tuple[str, ...]
    """Figures and tables, as `study/figures/name`, with `*` for the study that was used."""


def _by_form(values: xr.DataArray, style: str) -> str:
    return ", ".join(f"{form} {float(values.sel(formulation=form)):{style}}" for form in FORMS)


def _second_order(errors: xr.Dataset) -> Finding:
    finest = errors.sel(setup="published", formulation=FORMS, tau=errors["tau"].min())
    holds = [bool((finest[name] > 1.9).all()) for name in ("rate_u", "rate_p")]
    return holds, (
        f"At the smallest step the velocity's rates are {_by_form(finest['rate_u'], '.2f')}, and "
        f"the pressure's {_by_form(finest['rate_p'], '.2f')}. We ask for more than 1.9."
    )


def _table(errors: xr.Dataset) -> Finding:
    stated, published = (errors.sel(setup=s, formulation=FORMS) for s in ("stated", "published"))
    ours, paper = (
        np.ravel([published[prefix + name] for name in ("e_u", "e_p")]) for prefix in ("", "paper_")
    )
    ours, paper = ours[paper > 0], paper[paper > 0]
    matches = abs(ours - paper) <= 10 ** (np.floor(np.log10(paper)) - 3)
    largest = float(stated["e_u"].max())
    return [largest > ROUND_OFF, bool(matches.all())], (
        f"As stated, the test's largest velocity error is {largest:.1e}; below {ROUND_OFF:g} that "
        "is round-off, which cannot give the table. With the exact pressure imposed on the "
        "boundary, a constant null space for the pressure as well, and an unscaled grad-div term "
        f"of 0.1, {matches.sum()} of {len(matches)} printed errors are met to within one unit of "
        "their fourth digit. We infer those three changes from the match."
    )


def _smallest_errors(errors: xr.Dataset) -> Finding:
    published = errors.sel(setup="published", formulation=FORMS)
    best = [published[name].idxmin("formulation") == "GL" for name in ("e_u", "e_p")]
    wins = (best[0] & best[1]).values
    steps = ", ".join(f"{tau:g}" for tau in errors["tau"].values[wins]) or "no step"
    return wins.tolist(), (
        f"In the published set-up GL has both the smallest errors at {wins.sum()} of {len(wins)} "
        f"steps: τ = {steps}."
    )


def _developed_outflow(venturi: xr.Dataset) -> Finding:
    cross = reference_member(venturi)["outlet_cross_flow"].sel(formulation=FORMS)
    return [cross.idxmin().item() == "GL"], (
        f"The outlet's largest cross-flow, zero in developed flow, is {_by_form(cross, '.3g')}."
    )


def _truncation(venturi: xr.Dataset) -> Finding:
    part = venturi.sel(formulation=FORMS)
    cut = part["volume"].max("formulation").idxmin().item()
    line = part["line_pressure"].isel(line=0)
    offset = line.sel(cut=cut) - line.sel(cut=UNCUT)
    span = line.sel(cut=UNCUT).max("sample")
    raw, aligned = (abs(v).max("sample") / span for v in (offset, offset - offset.isel(sample=0)))
    gl_raw, gl_aligned = (float(v.sel(formulation="GL")) for v in (raw, aligned))
    return [aligned.idxmin().item() == "GL", gl_aligned < 0.01, gl_raw < 0.01], (
        f"Aligned at the inlet, the centreline pressure of the {cut} domain differs from the full "
        f"one's by at most {_by_form(aligned, '.2%')} of the largest pressure. Without aligning, "
        f"GL's curves are {gl_raw:.0%} apart. We call less than 1% overlapping."
    )


def _vortex_street(cylinder: xr.Dataset) -> Finding:
    part = reference_member(cylinder).sel(formulation=FORMS)
    spreads = [
        np.ptp(part[n].values) / part[n].values.mean() for n in ("strouhal", "lift_amplitude")
    ]
    return [bool(spread < 0.05) for spread in spreads], (
        f"The Strouhal numbers are {_by_form(part['strouhal'], '.4f')}, and the lift amplitudes "
        f"{_by_form(part['lift_amplitude'], '.3f')}. We call a spread below 5% similar. The paper "
        "gives no geometry, so ours is an assumption."
    )


def _sparsity(flow: xr.Dataset) -> Finding:
    counts = reference_member(flow)["velocity_block_nonzeros"].sel(formulation=FORMS)
    others = counts.drop_sel(formulation="GL").min()
    return [bool(counts.sel(formulation="GL") < others)], (
        f"The velocity block of the {flow.attrs['study']} flow has {_by_form(counts, ',.0f')} "
        "non-zeros."
    )


def _bounds(decay: xr.Dataset) -> Finding:
    passed, failed = decay["check_passed"].values, int((decay["failure"] != "").sum())
    return [bool(passed.all()) and not failed], (
        f"{passed.sum()} of {len(passed)} comparisons of the energy with its bound, and of SD's "
        "energy identity with round-off, pass. The largest exponent in a bound is "
        f"{float(decay['growth_exponent'].max()):.1e}."
    )


def _no_growth(decay: xr.Dataset) -> Finding:
    grows = decay["grows"].sel(formulation=FORMS)
    counts = grows.sum([name for name in grows.dims if name != "formulation"])
    peak = decay["log_peak_energy"].sel(formulation=FORMS).max()
    return [not counts.sel(formulation=form) for form in ("GL", "ROT")], (
        f"Of {grows.size // len(FORMS)} unforced runs of each form, the energy rises in some step "
        f"in {_by_form(counts, '.0f')}. After the first step it peaks at {10 ** float(peak):.3g} "
        "times its value there. Our viscosity fields are not the paper's."
    )


CLAIMS = (
    Claim(
        "All three forms are second-order accurate in time.",
        ("convergence",),
        _second_order,
        ("*/figures/errors",),
    ),
    Claim(
        "The test, as stated, gives the errors of Table 2.",
        ("convergence",),
        _table,
        ("*/tables/errors",),
    ),
    Claim(
        "GL gives the smallest errors in that test.",
        ("convergence",),
        _smallest_errors,
        ("*/figures/errors",),
    ),
    Claim(
        "In the Venturi channel, GL's outlet comes closest to developed flow.",
        ("venturi",),
        _developed_outflow,
        ("*/figures/shear_stress", "*/figures/settling"),
    ),
    Claim(
        "GL is the least sensitive to truncation: its pressure curves nearly overlap even at 50 %.",
        ("venturi",),
        _truncation,
        ("*/figures/cuts", "*/figures/centreline_pressure", "*/tables/truncation"),
    ),
    Claim(
        "In the vortex street the three forms behave very similarly.",
        ("cylinder",),
        _vortex_street,
        ("*/figures/streamlines", "*/figures/forces", "*/tables/shedding"),
    ),
    Claim(
        "GL's velocity matrix is sparser than the other two.",
        ("venturi", "cylinder"),
        _sparsity,
        ("comparison/tables/table_1",),
    ),
    Claim(
        "The energy obeys the bounds of the three stability theorems, for any time step.",
        ("stability/growth", "decay"),
        _bounds,
        ("*/figures/energy",),
    ),
    Claim(
        "The energy growth that the theorems allow for GL and ROT is not seen in practice.",
        ("stability/growth", "decay"),
        _no_growth,
        ("*/figures/growth_map",),
    ),
)


def verdict(claim: Claim, datasets: Mapping[str, xr.Dataset]) -> tuple[str, str, str]:
    """The verdict, its evidence, and the study that it rests on."""
    study = next((name for name in claim.studies if name in datasets), "")
    if not study:
        return "not tested", f"The config has no study '{claim.studies[-1]}'.", study
    dataset = datasets[study]
    if study in ("convergence", "venturi", "cylinder") and (dataset["failure"] != "").any():
        return "not tested", "Some of the runs that this needs diverged.", study
    try:
        parts, evidence = claim.judge(dataset)
    except KeyError:
        return "not tested", f"The study '{study}' lacks a form or a set-up that this needs.", study
    return (
        "confirmed" if all(parts) else "partly" if any(parts) else "not confirmed",
        evidence,
        study,
    )
