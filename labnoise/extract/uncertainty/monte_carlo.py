"""Uncertainty by trial: disturb the raw inputs by their stated errors and extract again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from labnoise.errors import ExtractionError, InputError
from labnoise.extract.setup import Setup
from labnoise.extract.uncertainty.error_terms import (
    CIRCUIT,
    MISFIT,
    PER_DB,
    PRIOR,
    Shape,
    shapes,
    vna_errors,
)
from labnoise.extract.uncertainty.propagation import combined, from_covariance, parameter_values
from labnoise.measurement import BiasPoint, NoiseFigures, NoisePath, Readings
from labnoise.results import PointResult
from labnoise.twoport import T0, ComplexArray, FloatArray, SParams

# These describe what is not known about the device, so no disturbance of the data shows them.
_NOT_DRAWN = (CIRCUIT, PRIOR, MISFIT)


def by_trials(
    result: PointResult,
    point: BiasPoint,
    setup: Setup,
    extract: Callable[[BiasPoint, Setup], PointResult],
) -> PointResult:
    """The result with its total uncertainty from trials. The budget stays the linear one."""
    if result.noise is None or result.uncertainty is None:
        return result
    table = point.readings or point.noise_figures
    if table is None:
        raise InputError("Monte Carlo trials disturb the noise readings, and this input has none.")
    rng, wanted = np.random.default_rng(0), setup.options.monte_carlo
    band_hz = float(table.freq_hz.min()), float(table.freq_hz.max())
    values = []
    for _ in range(wanted):
        try:
            trial = extract(*_Draw(rng, setup, band_hz).disturbed(point)).noise
        except ExtractionError:
            continue
        if trial is not None:
            values.append(parameter_values(trial))
    if len(values) < wanted / 2:
        raise ExtractionError("Most Monte Carlo trials had no answer: the data are marginal.")
    apart = np.array(values) - parameter_values(result.noise)
    products = apart[..., :, None] * apart[..., None, :]
    answered = np.isfinite(products).sum(0)
    drawn = np.nansum(products, 0) / np.where(answered > wanted / 2, answered, np.nan)
    others = [result.budget[source] for source in _NOT_DRAWN if source in result.budget]
    total = combined([from_covariance(drawn), *others])
    ratio = (total.nfmin_db / result.uncertainty.nfmin_db)[np.isfinite(total.nfmin_db)]
    summary = {
        "trials": len(values),
        "nfmin_u_over_linear": float(np.median(ratio)) if len(ratio) else None,
    }
    return replace(result, uncertainty=total, details={**result.details, "monte_carlo": summary})


class _Draw:
    """One bench, wrong by the stated amounts."""

    def __init__(self, rng: np.random.Generator, setup: Setup, band_hz: tuple[float, float]):
        self.rng, self.setup, self.band_hz, self.sizes = rng, setup, band_hz, setup.errors

    def curve(self, shape: Shape, freq_hz: FloatArray, size: float) -> FloatArray:
        curves = shapes(shape, freq_hz, self.band_hz)
        return size * curves @ self.rng.normal(size=curves.shape[1])

    def reflection(self, freq_hz: FloatArray, size: float, trace: float) -> ComplexArray:
        real, imaginary = (
            self.curve("ripple", freq_hz, size) + self.rng.normal(0, trace, len(freq_hz))
            for _ in range(2)
        )
        return real + 1j * imaginary

    def one_port(self, network: SParams, size: float) -> SParams:
        error = self.reflection(network.freq_hz, size, self.sizes.vna_trace)
        return replace(network, s=network.s + error[:, None, None])

    def fixture(self, network: SParams | None) -> SParams | None:
        if network is None:
            return None
        z, freq_hz, s = self.sizes, network.freq_hz, network.s.copy()
        size, angle = (self.curve("level", freq_hz, z.fixture_loss_db) for _ in range(2))
        through = 1 + (size + 1j * angle) * PER_DB / 2
        for port in (0, 1):
            s[:, port, port] += self.reflection(freq_hz, z.fixture_reflection, z.vna_trace)
            s[:, port, 1 - port] *= through + self.reflection(freq_hz, 0, z.vna_trace)
        return replace(network, s=s)

    def device(self, network: SParams) -> SParams:
        changes = vna_errors(network.matrix, self.sizes)
        amounts = np.array([self.curve("ripple", network.freq_hz, 1) for _ in changes])
        return replace(network, s=network.s + np.einsum("kn,knij->nij", amounts, changes))

    def disturbed(self, point: BiasPoint) -> tuple[BiasPoint, Setup]:
        setup, ambient_error = self.setup, self.rng.normal(0, self.sizes.ambient_k)
        if point.sparams is not None and point.sparams.ports == 2:
            point = replace(point, sparams=self.device(point.sparams))
        if point.readings is not None and setup.path is not None:
            bend = self.rng.normal(0, self.sizes.linearity_db) / 10
            path = self.path(setup.path.on_range(point.receiver_range), bend, ambient_error)
            readings = self.readings(point.readings, bend)
            ambient_k = setup.ambient_at(point) + ambient_error
            point = replace(point, readings=readings, ambient_k=ambient_k, receiver_range=None)
            return point, replace(setup, path=path)
        assert point.noise_figures is not None
        return replace(point, noise_figures=self.figures(point.noise_figures, ambient_error)), setup

    def path(self, path: NoisePath, bend: float, ambient_error: float) -> NoisePath:
        z, receiver = self.sizes, path.receiver
        load = float(np.hypot(z.load_reflection, z.switch_reflection))
        sources = {
            name: replace(source, reflection=self.one_port(source.reflection, load))
            for name, source in path.sources.items()
        }
        if receiver is not None:
            cold, hot = (
                level * (1 + bend) + self.rng.normal(0, z.receiver_cal_db, len(level))
                for level in (receiver.cold_db, receiver.hot_db)
            )
            receiver = replace(
                receiver,
                reflection=self.one_port(receiver.reflection, z.load_reflection),
                cold_db=cold,
                hot_db=hot,
                ambient_k=receiver.ambient_k and receiver.ambient_k + ambient_error,
            )
        enr_db = path.enr.enr_db + self.curve("level", path.enr.freq_hz, z.enr_db)
        return replace(
            path,
            sources=sources,
            enr=replace(path.enr, enr_db=enr_db),
            receiver=receiver,
            input_fixture=self.fixture(path.input_fixture),
            output_fixture=self.fixture(path.output_fixture),
        )

    def readings(self, readings: Readings, bend: float) -> Readings:
        z, state = self.sizes, np.unique(readings.state, return_inverse=True)[1]
        scatter_db = z.reading_db if readings.scatter_db is None else readings.scatter_db
        error_db = (
            self.rng.normal(size=len(state)) * np.nan_to_num(scatter_db, nan=z.reading_db)
            + self.curve("level", readings.freq_hz, z.receiver_gain_db)
            + self.rng.normal(0, z.switch_loss_db, state.max() + 1)[state]
        )
        return replace(readings, power_db=readings.power_db * (1 + bend) + error_db)

    def figures(self, figures: NoiseFigures, ambient_error: float) -> NoiseFigures:
        z, freq_hz = self.sizes, figures.freq_hz
        error_db = (
            self.rng.normal(0, z.noise_figure_db, len(freq_hz))
            + self.curve("level", freq_hz, float(np.hypot(z.enr_db, z.fixture_loss_db)))
            + self.rng.normal(0, z.linearity_db)
            + ambient_error / (T0 * 10 ** (figures.nf_db / 10)) / PER_DB
        )
        gamma = figures.gamma_source + self.reflection(freq_hz, z.fixture_reflection, 0)
        states = np.zeros(len(freq_hz)) if figures.state is None else figures.state
        for state in np.unique(states):
            gamma = gamma + (states == state) * self.reflection(freq_hz, z.load_reflection, 0)
        return replace(figures, nf_db=figures.nf_db + error_db, gamma_source=gamma)
