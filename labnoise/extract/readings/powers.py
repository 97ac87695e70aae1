"""Output noise powers as equations in the device's noise.

The bench's cascade gives each sample of a reading as

    noiseless + gain (1 - |Γ2|²) Te(Γ2)

where Te belongs to all that lies between planes 2 and 3. That two-port's chain correlation matrix
is  added + M C Mᴴ:  the mount's own noise, and the device's C seen through the mount.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labnoise.bench_errors import PER_DB, ErrorSizes
from labnoise.calibration import source_states
from labnoise.calibration.cascade import Cascade, Response
from labnoise.calibration.deviation import Deviation
from labnoise.calibration.mount import Embedded, Mount, MountAt
from labnoise.calibration.receiver_equation import added_wave_k, kelvin
from labnoise.errors import InputError
from labnoise.extract.readings import vna
from labnoise.extract.readings.observations import (
    DeviceNoise,
    Equation,
    Observations,
    relative_levels,
    wave_per_term,
)
from labnoise.extract.setup import Setup
from labnoise.measurement import BiasPoint, NoisePath, Readings, Temperatures
from labnoise.twoport import ComplexArray, FloatArray, Mat2, SParams, forms
from labnoise.twoport.chain_terms import as_matrix


@dataclass(frozen=True, eq=False)
class PowerModel:
    """`s` is the device's at the mounting planes, at each reading's own frequency.

    `sideband_s` (sample, reading) is how much it differs at each sample; None for one sample.
    """

    cascade: Cascade
    mount: MountAt
    ambient_k: float
    s: Mat2
    sideband_s: Mat2 | None
    is_load: NDArray[np.bool_]
    is_hot: NDArray[np.bool_]
    has_own_k: NDArray[np.bool_]
    has_assumed_gamma: NDArray[np.bool_]
    levels: dict[str, Any]
    deviations: tuple[Deviation, ...] = ()

    @property
    def freq_hz(self) -> FloatArray:
        return self.cascade.samples.centre_hz

    @property
    def round_trip_s(self) -> FloatArray:
        return self.cascade.round_trip_s

    def equation(self) -> Equation:
        mean = self.cascade.samples.mean
        dut, response = self._response()
        gamma_2 = response.gamma_2
        noiseless_k = response.noiseless_k + response.gain * added_wave_k(gamma_2, dut.added)
        per_term = response.gain * np.moveaxis(wave_per_term(gamma_2, dut.transfer), -1, 0)
        return Equation(mean(noiseless_k), mean(per_term).T, mean(self._inside_mount(gamma_2)))

    def reading_k(self, noise: DeviceNoise) -> Any:
        dut, response = self._response()
        c = noise(self.s) if callable(noise) else as_matrix(noise)
        if not self.mount.is_empty or self.sideband_s is not None:
            c = dut.added + dut.transfer.congruence(c)
        reading_k = response.noiseless_k + response.gain * added_wave_k(response.gamma_2, c)
        return self.cascade.samples.mean(reading_k)

    def deviated(self, deviation: Deviation) -> PowerModel:
        return replace(
            self,
            cascade=deviation.of_cascade(self.cascade, self.is_load, self.is_hot),
            s=deviation.of_device(self.s),
            deviations=(*self.deviations, deviation),
        )

    def with_device(self, s: Mat2) -> PowerModel:
        for deviation in self.deviations:
            s = deviation.of_device(s)
        return replace(self, s=s)

    def vna_changes(self, sizes: ErrorSizes) -> tuple[Mat2, ComplexArray]:
        mount = Mount(self.mount.device).at(self.freq_hz)
        return self.s, vna.changes_inside(mount, self.s, sizes)

    def _response(self) -> tuple[Embedded, Response]:
        if self.sideband_s is None:
            dut = self.mount.embed(self.s, self.ambient_k)
        else:
            s = self.s + self.sideband_s
            dut = self.mount.embed(s, self.ambient_k)
            dut = replace(dut, transfer=dut.transfer @ _noise_to_sideband(self.s, s))
        return dut, self.cascade.response(dut.s)

    def _inside_mount(self, gamma_2: ComplexArray) -> ComplexArray:
        """The source's reflection at the mounting plane."""
        if self.mount.is_empty:
            return gamma_2
        m = self.mount.embed(self.s, self.ambient_k).transfer
        z = forms.impedance(gamma_2)
        return forms.reflection((m.m12 + z * m.m22) / (m.m11 + z * m.m21))


def _noise_to_sideband(centre: Mat2, sideband: Mat2) -> Mat2:
    """Maps the chain form's sources at a reading's frequency to those at one of its samples.

    A transistor's noise is nearly white as a voltage e at its input and a current i at its
    output. In chain form those are (e - B i, -D i), so only B and D change.
    """
    here = forms.s_to_a(centre)
    there = forms.s_to_a(sideband)
    return Mat2(1.0, (there.m12 - here.m12) / here.m22, 0.0, there.m22 / here.m22)


def power_rows(
    readings: Readings, sparams: SParams, setup: Setup, point: BiasPoint
) -> Observations:
    """`sparams` are the device's at the mounting planes.

    If they are a one-port, they are the input reflection of an amplifier whose gain is unknown.
    It is measured together with all that follows it, and reads

        G (1 - |Γ2|²) / |1 - Γ2 Γin|² (T2 + Te(Γ2))
    """
    assert setup.path is not None
    path = setup.path
    is_amplifier = sparams.ports == 1
    temperatures = point.temperatures.over(path.temperatures)
    ambient_k = setup.ambient_at(point)
    freq_hz = readings.freq_hz
    cascade = setup.cascade(point, readings, to_receiver=not is_amplifier)
    device = replace(setup.device, temperature_k=setup.device_temperature_at(point))
    mount = Mount(device).at(cascade.samples)
    if is_amplifier:
        sparams = _with_unit_gain(sparams, mount)
    else:
        _require_gain(cascade)
    s = sparams.at(freq_hz).matrix
    hot_states = [name for name, source in path.sources.items() if source.hot]
    own_k = [name for name, source in path.sources.items() if source.temperature_k]
    is_hot = np.isin(readings.state, hot_states)

    drift_db = 0 if readings.drift_db is None else readings.drift_db
    measured_k = kelvin(readings.power_db - drift_db)
    model = PowerModel(
        cascade=cascade,
        mount=mount,
        ambient_k=ambient_k,
        s=s,
        sideband_s=None if cascade.samples.is_single else cascade.samples.two_port(sparams) - s,
        is_load=~is_hot & (readings.state != path.cold_state),
        is_hot=is_hot,
        has_own_k=np.isin(readings.state, [*own_k, *temperatures.states_k]),
        has_assumed_gamma=is_hot & _is_hot_gamma_assumed(path),
        levels={},
    )
    equation = model.equation()
    ratios_only = readings.ratios_only and not is_amplifier
    if ratios_only:
        measured_k = _as_powers(measured_k, freq_hz, is_hot, equation.noiseless_k)
    scatter_db = np.full(len(freq_hz), setup.errors.reading_db)
    if readings.scatter_db is not None:
        scatter_db = np.where(readings.scatter_db > 0, readings.scatter_db, scatter_db)
    return Observations(
        quantity="power",
        freq_hz=freq_hz,
        state=readings.state,
        measured_k=measured_k,
        scatter=scatter_db * PER_DB,
        sizes=_with_thermometers(setup.errors, path, temperatures),
        model=replace(model, levels=_levels(cascade, measured_k)),
        equation=equation,
        gain_is_known=not is_amplifier,
        ratios_only=ratios_only,
    )


def _with_unit_gain(reflection: SParams, mount: MountAt) -> SParams:
    if not mount.is_empty:
        raise InputError(
            "A holder or pads cannot be removed from an input reflection alone. "
            "Give whatever precedes the amplifier as the input fixture."
        )
    return replace(reflection, s=Mat2(reflection.gamma, 0.0, 1.0, 0.0).array())


def _require_gain(cascade: Cascade) -> None:
    dead = ~(cascade.receiver_gain() > 0)
    if dead.any():
        raise InputError(
            f"The receiver calibration's hot reading is not above its cold one at "
            f"{cascade.samples.centre_hz[dead][0] / 1e9:.6g} GHz. Check that the columns are not "
            "swapped and that the noise source was driven, then calibrate again."
        )


def _is_hot_gamma_assumed(path: NoisePath) -> bool:
    off = path.sources.get(path.cold_state)
    on = path.sources.get(path.hot_state)
    return bool(off and on and np.array_equal(off.reflection.s, on.reflection.s))


def _levels(cascade: Cascade, measured_k: FloatArray) -> dict[str, Any]:
    receiver = cascade.receiver
    if receiver is None:
        return relative_levels(measured_k, measured_k, measured_k)
    return relative_levels(measured_k, receiver.cold.reading_k, receiver.hot.reading_k)


def _with_thermometers(
    sizes: ErrorSizes, path: NoisePath, temperatures: Temperatures
) -> ErrorSizes:
    """A part whose temperature was read or typed is known as well as a thermometer knows it."""
    loads = [name for name in path.sources if source_states.is_load(path, name)]
    is_stated = {
        "source_k": source_states.stated_k(path, path.cold_state, temperatures),
        "loads_k": all(source_states.stated_k(path, name, temperatures) for name in loads),
        "isolator_k": temperatures.isolator_k,
    }
    known = [key for key, stated in is_stated.items() if stated]
    return replace(sizes, **{key: min(getattr(sizes, key), sizes.thermometer_k) for key in known})


def _as_powers(
    ratios_k: FloatArray, freq_hz: FloatArray, is_hot: NDArray[np.bool_], noiseless_k: FloatArray
) -> FloatArray:
    """Y factors as powers, scaled so that hot less cold is what the S-parameters predict."""
    index = np.unique(freq_hz, return_inverse=True)[1]

    def hot_less_cold(values: FloatArray) -> FloatArray:
        hot = np.bincount(index, values * is_hot) / np.bincount(index, is_hot)
        cold = np.bincount(index, values * ~is_hot) / np.bincount(index, ~is_hot)
        return hot - cold

    with np.errstate(invalid="ignore", divide="ignore"):
        scale = hot_less_cold(noiseless_k) / hot_less_cold(ratios_k)
    usable = np.isfinite(scale) & (scale > 0)
    if not usable.any():
        raise InputError("No Y factor is above 1. Check that the noise source was driven.")
    return ratios_k * np.where(usable, scale, np.median(scale[usable]))[index]
