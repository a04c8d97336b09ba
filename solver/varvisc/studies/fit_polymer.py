"""`varvisc fit`: a frequency sweep, and perhaps a flow curve, as a `polymer:` block."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from varvisc.errors import InputError
from varvisc.physics.spectrum import WORTHWHILE, SpectrumFit, fit_spectra
from varvisc.physics.thinning import FAMILIES, PolymerFit, fit_models
from varvisc.schema import one_of
from varvisc.studies.fit import POOR_FIT, as_yaml, described, warn_of_rows_left_out
from varvisc.tables.flow_curve import FlowCurve
from varvisc.tables.frequency_sweep import FrequencySweep

log = logging.getLogger(__name__)

LINEAR, BEST = "oldroyd_b", "best"
# In the terminal regime G′ is at most this share of G″, and G″/ω at least that share of its limit.
TERMINAL_ELASTICITY, TERMINAL_VISCOSITY = 0.4, 0.85
SLOWEST_POINTS, SAME_VISCOSITY = 3, 0.15  # of a flow curve, which are compared with the sweep
BEYOND_THE_SWEEP = 3  # a shear rate this far above its frequencies needs modes that it lacks


def fit_polymer(
    sweep: FrequencySweep,
    curve: FlowCurve | None,
    model: str | None,
    modes: int | None,
    figure: Path | None,
) -> str:
    """Valid YAML as a whole: all but the block is comments."""
    names = _models(model, curve)
    spectra, fewest = fit_spectra(sweep, 1 if modes is None else modes)
    linear = spectra[modes - 1] if modes else fewest
    spectrum = linear.spectrum
    fits = fit_models(spectrum, curve, names) if curve else [PolymerFit(LINEAR, spectrum)]
    lines = [*_about_the_sweep(sweep, spectra, linear)]
    doubts = [*_doubts_of_the_sweep(sweep, spectra, linear)]
    if linear.count > fewest.count and not linear.pays_over(fewer := spectra[linear.count - 2]):
        doubts += [
            f"{linear.count} modes fit little better than {fewer.count}, and cost a flow more"
        ]
    if curve:
        warn_of_rows_left_out([curve])
        lines += _about_the_curve(curve, fits)
        doubts += _doubts_of_the_curve(curve, sweep, fits[0])
    if fits[0].name == LINEAR:
        lines += [f"{LINEAR} neither thins in shear nor limits its stretch in extension."]
        lines += [] if curve else ["Give a flow curve too, to fit a model that does."]
    for doubt in doubts:
        log.warning("warning: %s", doubt)
    if figure:
        from varvisc.plots.fit_polymer import draw_polymer_fit

        draw_polymer_fit(sweep, curve, fits, figure)
    lines += [
        "Values are dynamic, in Pa and s if the file names its units. Give the case a 'density'."
    ]
    return "\n".join([*(f"# {line}" for line in lines), *_block(fits[0])])


def _models(model: str | None, curve: FlowCurve | None) -> list[str]:
    try:
        name = one_of(model or BEST, [*FAMILIES, BEST])
    except ValueError as error:
        raise InputError(f"--model: {error}") from None
    if not curve and name not in (LINEAR, BEST):
        raise InputError(
            f"--model: a frequency sweep cannot tell the {FAMILIES[name].parameter} of {name}; "
            "give a flow curve too"
        )
    return [*FAMILIES] if name == BEST else [name]


def _block(fit: PolymerFit) -> Iterator[str]:
    if solvent := fit.spectrum.solvent:
        yield f"viscosity: {as_yaml({'law': 'newtonian', 'nu': solvent})}"
    yield "polymer:"
    for mode in fit.modes:
        yield f"  - {as_yaml({'model': mode.model} | mode.model_dump(exclude_unset=True))}"


def _summary(errors: np.ndarray) -> str:
    return f"r.m.s. {np.sqrt(np.mean(errors**2)):6.2%}, at most {abs(errors).max():6.2%}"


def _about_the_sweep(
    sweep: FrequencySweep, spectra: list[SpectrumFit], chosen: SpectrumFit
) -> Iterator[str]:
    count = len(sweep.frequency)
    yield (
        f"Table {sweep.block}: {count} points, frequencies from {sweep.frequency[0]:.4g} to "
        f"{sweep.frequency[-1]:.4g} rad/s. Outside that range the fit is a guess."
    )
    yield from (f"The {' '.join(source.split())}." for source in sweep.sources)
    yield f"Of its {count + sweep.left_out} rows, {sweep.left_out} are left out."
    yield "The relative error of G' and G'' by the number of modes, which --modes chooses:"
    for fit in spectra:
        notes = ", with a solvent" * bool(fit.spectrum.solvent) + "  <- used" * (fit is chosen)
        yield f"  {fit.count:>2}  {_summary(fit.errors)}{notes}"
    yield f"The zero-shear viscosity is {chosen.spectrum.zero_shear_viscosity:.4g}."


def _about_the_curve(curve: FlowCurve, fits: list[PolymerFit]) -> Iterator[str]:
    yield from described(curve)
    yield "The models, best first, with the relative error of the viscosity:"
    for fit in fits:
        value = f", {fit.family.parameter} {fit.value:g}" if fit.family.parameter else ""
        yield f"  {fit.name:<17} {_summary(fit.errors)}{value}"
    alike = [fit.name for fit in fits if (1 - WORTHWHILE) * fit.rms_error <= fits[0].rms_error]
    if len(alike) > 1:
        yield f"These data hardly tell {', '.join(alike[:-1])} and {alike[-1]} apart."
    yield "Shear data say little about extension, in which the models differ widely."


def _doubts_of_the_sweep(
    sweep: FrequencySweep, spectra: list[SpectrumFit], fit: SpectrumFit
) -> Iterator[str]:
    if sweep.left_out:
        yield (
            f"{sweep.left_out} rows are left out, as their frequency, G′ or G″ is missing or "
            "not positive"
        )
    if fit.rms_error > POOR_FIT:
        helps = any(other.pays_over(fit) for other in spectra[fit.count :])
        remedy = "raise --modes" if helps else "remove rows that noise or inertia has spoilt"
        yield (
            f"the fit of G′ and G″ is off by {100 * fit.rms_error:.0f} %; look at it with --plot, "
            f"and {remedy}"
        )
    slowest, limit = sweep.frequency[:1], fit.spectrum.zero_shear_viscosity
    modulus = fit.spectrum.modulus(slowest)[0]
    elasticity = max(modulus.real / modulus.imag, sweep.storage[0] / sweep.loss[0])
    if elasticity > TERMINAL_ELASTICITY or modulus.imag / slowest[0] < TERMINAL_VISCOSITY * limit:
        yield (
            "the sweep does not reach the terminal regime, where G′ falls far below G″, so the "
            f"zero-shear viscosity of {limit:.4g} and the longest relaxation time are guesses; "
            f"measure below {slowest[0]:.3g} rad/s"
        )


def _doubts_of_the_curve(curve: FlowCurve, sweep: FrequencySweep, fit: PolymerFit) -> Iterator[str]:
    ratio = 1 / (1 + np.median(fit.errors[:SLOWEST_POINTS]))
    if abs(np.log(ratio)) > SAME_VISCOSITY:
        yield (
            f"at its lowest shear rates the flow curve is {ratio:.3g} times the model's, whose "
            f"zero-shear viscosity of {fit.spectrum.zero_shear_viscosity:.4g} comes from the "
            "sweep; check that both tests are of one sample at one temperature, and their units"
        )
    if fit.rms_error > POOR_FIT:
        yield f"the flow curve's fit is off by {100 * fit.rms_error:.0f} %; look at it with --plot"
    if fit.is_at_a_bound:
        yield (
            f"the {fit.family.parameter} of {fit.name} is at its bound of {fit.value:g}, so the "
            "flow curve does not settle it"
        )
    if curve.shear_rate[-1] > BEYOND_THE_SWEEP * sweep.frequency[-1]:
        yield (
            f"the flow curve reaches {curve.shear_rate[-1]:.3g} 1/s, but the sweep has no modes "
            f"for rates far above {sweep.frequency[-1]:.3g}; those rows may bias the fit"
        )
