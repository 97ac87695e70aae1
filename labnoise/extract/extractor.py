"""One method, applied to one bias after another."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from labnoise.devices.fet.circuit import Circuit
from labnoise.devices.fet.elements import expand
from labnoise.errors import ExtractionError, InputError, LabnoiseError
from labnoise.extract.circuit.fit import CircuitFit, analyse_cold, fit_circuit
from labnoise.extract.circuit.target import has_no_gain
from labnoise.extract.finish import finish
from labnoise.extract.methods.f50 import f50
from labnoise.extract.methods.han_lee import han_lee
from labnoise.extract.methods.lane.method import lane
from labnoise.extract.methods.model_free import model_free
from labnoise.extract.methods.output_power import output_power
from labnoise.extract.methods.small_signal import describe
from labnoise.extract.methods.temperatures import temperatures
from labnoise.extract.noise.intrinsic import KnownNoise, describe_sources
from labnoise.extract.noise.misfit import circuit_misfit
from labnoise.extract.options import ExtractOptions, check_options, default_method
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.monte_carlo import by_trials
from labnoise.measurement import BiasPoint, Measurement
from labnoise.results import Plot, PointResult
from labnoise.twoport import Mat2, OutOfBandError, SParams

_NO_FET_MISFIT = 0.05  # beyond this rms error in S, the circuit is no guide to the noise


@cache
def _blas() -> Any:
    return ThreadpoolController()


class Extractor:
    """Holds what the biases share, and starts each circuit fit from the last one."""

    def __init__(
        self,
        measurement: Measurement,
        method: str | None = None,
        options: ExtractOptions | None = None,
    ) -> None:
        self.method = method or default_method(measurement)
        self.setup = Setup.of(measurement, options)
        check_options(self.method, self.setup.options)
        expand(self.setup.options.add)  # refuses unknown names before any work is done
        self.fit: CircuitFit | None = None
        with _blas().limit(limits=1):
            self.cold = analyse_cold(measurement.cold_fet, self.setup)

    def point(self, point: BiasPoint, fit: CircuitFit | None = None) -> PointResult:
        """Extract one bias. Data that give no answer set the result's `failure`."""
        try:
            return self.point_or_error(point, fit)
        except LabnoiseError as error:
            return PointResult(point.name, point.bias, warnings=point.warnings, failure=str(error))

    def point_or_error(self, point: BiasPoint, fit: CircuitFit | None = None) -> PointResult:
        """As `point`, but raising. `fit` is the point's circuit, if that is already known."""
        # The matrices are small: BLAS threads cost more than they save. NaN marks no answer.
        with _blas().limit(limits=1), np.errstate(all="ignore"):
            try:
                result = self._extract(point, self.setup, fit)
                if self.setup.options.monte_carlo:
                    result = by_trials(result, point, self.setup, copy.copy(self)._extract)
                result = finish(result, self.setup)
            except OutOfBandError as error:
                raise InputError(str(error)) from error
            except np.linalg.LinAlgError as error:
                raise ExtractionError(f"The data do not determine an answer: {error}.") from error
        warnings = tuple(dict.fromkeys((*point.warnings, *result.warnings)))
        return replace(result, name=point.name, bias=point.bias, warnings=warnings)

    def _extract(
        self, point: BiasPoint, setup: Setup, fit: CircuitFit | None = None
    ) -> PointResult:
        if self.method == "lane":
            return lane(point, setup)
        sparams = mounted(point, setup)
        free_to_choose = self.method == "output-power" and setup.options.model == "auto"
        if setup.options.model == "model-free":
            return model_free(point, setup, sparams)
        if self.method != "small-signal":
            _require_gain(sparams)
        try:
            self.fit = fit = fit or fit_circuit(sparams, setup, self.cold, self.fit)
        except ExtractionError as error:
            if not free_to_choose:
                raise
            return _without_circuit(point, setup, sparams, str(error))
        if self.method == "small-signal":
            return describe(fit, self.cold)
        if free_to_choose and circuit_misfit(fit, setup.errors) > _NO_FET_MISFIT:
            reason = f"No FET circuit fits: the best misses S by {fit.s_error_pct:.1f} %."
            return _without_circuit(point, setup, sparams, reason)
        if self.method in ("output-power", "f50"):
            outcome = (f50 if self.method == "f50" else output_power)(point, setup, fit)
            return self._with_circuit(outcome.result, outcome.fit)
        known, warnings = _known_noise(point, setup, fit)
        method = han_lee if self.method == "han-lee" else temperatures
        result = method(known, fit, point, setup)
        return self._with_circuit(replace(result, warnings=warnings + result.warnings), fit)

    def _with_circuit(self, noise: PointResult, fit: CircuitFit) -> PointResult:
        """A method's noise results, joined to the description of its circuit."""
        circuit = describe(fit, self.cold)
        details: dict[str, Any] = {}
        plots: tuple[Plot, ...] = ()
        if noise.noise is not None and noise.intrinsic_noise is not None:
            solved = Circuit(fit.elements, noise.noise.freq_hz)
            sources = Mat2.of(noise.intrinsic_noise)
            details, plots = describe_sources(solved, sources, circuit.elements_u.get("Ri", 0.0))
        return replace(
            noise,
            elements=circuit.elements,
            elements_u=circuit.elements_u,
            s_error_pct=circuit.s_error_pct,
            sparams=fit.measured if circuit_misfit(fit, self.setup.errors) else fit.model,
            measured_s=fit.measured,
            model_s=fit.model,
            plots=(*noise.plots, *plots, *circuit.plots),
            details={**circuit.details, **details, **noise.details},
            warnings=(*circuit.warnings, *noise.warnings),
        )


def mounted(point: BiasPoint, setup: Setup) -> SParams:
    """The point's S-parameters at the mounting planes."""
    if point.sparams is None:
        reason = " ".join(point.warnings) or "Give sparams under [device], or use --method lane."
        raise InputError(f"This point has no S-parameters. {reason}")
    if point.sparams.ports != 2:
        raise InputError(
            f"{point.sparams.name or 'The device'} is a one-port. This method needs all four "
            "S-parameters; only --method lane works from an input reflection."
        )
    return setup.mount.strip(point.sparams)


def _require_gain(sparams: SParams) -> None:
    if has_no_gain(sparams.matrix):
        raise ExtractionError(
            f"{sparams.name or 'The device'} has no gain (S21 equals S12): it is passive, pinched "
            "off or not biased, so a FET's noise model does not apply. Check the bias and the file."
        )


def _without_circuit(point: BiasPoint, setup: Setup, sparams: SParams, reason: str) -> PointResult:
    result = model_free(point, setup, sparams)
    warning = f"{reason} The noise parameters were extracted model-free."
    return replace(result, warnings=(warning, *result.warnings))


def _known_noise(
    point: BiasPoint, setup: Setup, fit: CircuitFit
) -> tuple[KnownNoise, tuple[str, ...]]:
    """Noise parameters to explain: the file's own, or else those that the readings give."""
    if point.noise_params is not None and point.sparams is not None:
        noise, mount = point.noise_params, setup.mount
        if not mount.at(point.sparams.freq_hz).is_empty:
            noise = mount.strip_noise(point.sparams, noise, setup.ambient_at(point))
        return KnownNoise(noise), ()
    if point.readings is None and point.noise_figures is None:
        raise InputError(
            "This method starts from noise parameters. Give it a Touchstone file with a noise "
            "block, or a run or manifest with readings from three loads."
        )
    first = output_power(point, replace(setup, options=ExtractOptions()), fit).result
    assert first.noise is not None
    warning = (
        "The noise parameters came from the output-power fit, so they are smoother than "
        "independent measurements and the scatter about this model means little."
    )
    return KnownNoise(first.noise, first.budget), (*first.warnings, warning)
