"""The script a user would write: scikit-rf for the files' networks, and SciPy's least_squares
with finite differences on the 15-element circuit and four noise terms. It starts near the
answer, is told which readings are spikes, and gives no uncertainty."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import skrf
from numpy.typing import NDArray
from scipy.optimize import least_squares

from labnoise import BiasPoint, Measurement, SParams
from labnoise.devices.fet.elements import EXTRINSIC, INTRINSIC
from labnoise.twoport import ComplexArray, FloatArray

NAMES = (*EXTRINSIC, *INTRINSIC)
T0 = 290.0


def _matrix(a: object, b: object, c: object, d: object) -> ComplexArray:
    entries = np.broadcast_arrays(a, b, c, d)  # type: ignore[call-overload]
    return np.stack(entries, -1).reshape(-1, 2, 2).astype(complex)


def _carry(m: ComplexArray, c: ComplexArray) -> ComplexArray:
    return m @ c @ m.conj().transpose(0, 2, 1)


def _transistor(x: FloatArray, freq_hz: FloatArray, ambient_k: float) -> tuple[ComplexArray, ...]:
    """S-parameters and chain correlation matrix."""
    cpg, cpd, lg, ld, ls, rg, rd, rs, cgd, cgs, ri, gm, tau, rds, cds, c11, c22, re, im = x
    jw = 2j * np.pi * freq_hz
    y_gs, y_m = jw * cgs / (1 + jw * cgs * ri), gm * np.exp(-jw * tau) / (1 + jw * cgs * ri)
    core = np.linalg.inv(
        _matrix(y_gs + jw * cgd, -jw * cgd, y_m - jw * cgd, 1 / rds + jw * (cds + cgd))
    )
    z_s = rs + jw * ls
    leads = _matrix(rg + jw * lg + z_s, z_s, z_s, rd + jw * ld + z_s)
    inner = np.linalg.inv(core + leads)
    y = inner + _matrix(jw * cpg, 0, 0, jw * cpd)
    cross = re + 1j * im * freq_hz / freq_hz[-1]
    c_z = _carry(core @ _matrix(y_gs, 0, y_m, 1), _matrix(c11, cross, cross.conj(), c22))
    c_y = _carry(inner, c_z + leads.real * ambient_k / T0)
    to_chain = _matrix(0, -1 / y[:, 1, 0], 1, -y[:, 0, 0] / y[:, 1, 0])
    eye = np.eye(2)
    return (eye - 50 * y) @ np.linalg.inv(eye + 50 * y), _carry(to_chain, c_y)


def _through(s: ComplexArray, gamma: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """Output reflection and available gain."""
    out = s[:, 1, 1] + s[:, 0, 1] * s[:, 1, 0] * gamma / (1 - s[:, 0, 0] * gamma)
    gain = abs(s[:, 1, 0]) ** 2 * (1 - abs(gamma) ** 2) / abs(1 - s[:, 0, 0] * gamma) ** 2
    return out, gain / (1 - abs(out) ** 2)


def fit(
    measurement: Measurement, point: BiasPoint, near: Mapping[str, float], spikes: NDArray[np.bool_]
) -> FloatArray:
    """NFmin in dB at the noise frequencies. `near` holds the elements; there is no holder."""
    path, readings, ambient_k = measurement.path, point.readings, measurement.ambient_k
    assert path and path.receiver and readings and point.sparams
    freq_hz = np.unique(readings.freq_hz)

    def on_grid(data: SParams | None) -> ComplexArray:
        assert data is not None
        network = skrf.Network(f=data.freq_hz, s=data.s, f_unit="Hz")
        return network.interpolate(skrf.Frequency.from_f(freq_hz, unit="Hz")).s

    k1, k2 = on_grid(path.input_fixture), on_grid(path.output_fixture)
    gamma_r = on_grid(path.receiver.reflection)[:, 0, 0]
    gammas = {name: on_grid(state.reflection)[:, 0, 0] for name, state in path.sources.items()}

    def mismatch(gamma: ComplexArray) -> FloatArray:
        return (1 - abs(gamma) ** 2) * (1 - abs(gamma_r) ** 2) / abs(1 - gamma * gamma_r) ** 2

    hot_k = path.enr.hot_k(freq_hz)
    cold, hot = (T0 * 10 ** (db / 10) for db in (path.receiver.cold_db, path.receiver.hot_db))
    receiver_gain = (hot - cold) / (mismatch(gammas["hot50"]) * (hot_k - ambient_k))
    measured = point.sparams

    def residuals(x: FloatArray) -> FloatArray:
        s_left = (_transistor(x, measured.freq_hz, ambient_k)[0] - measured.s).ravel() / 0.0015
        s, c = _transistor(x, freq_hz, ambient_k)
        parts = [s_left.real, s_left.imag]
        for name, state in gammas.items():
            gamma, gain_1 = _through(k1, state)
            z = 50 * (1 + gamma) / (1 - gamma)
            own = (c[:, 0, 0] + abs(z) ** 2 * c[:, 1, 1] + 2 * z.conj() * c[:, 0, 1]).real / z.real
            source_k = ambient_k + gain_1 * (hot_k - ambient_k) * (name == "hot50")
            gamma, gain = _through(s, gamma)
            gamma, gain_2 = _through(k2, gamma)
            excess_k = mismatch(gamma) * gain_2 * (gain * (source_k + T0 * own) - ambient_k)
            model_db = 10 * np.log10(abs(receiver_gain * excess_k + cold) / T0)
            rows = readings.state == name
            parts.append(((model_db - readings.power_db[rows]) / 0.02)[~spikes[rows]])
        return np.concatenate(parts)

    start = np.array(
        [*(near[name] * 1.05 for name in NAMES), 0.3 / near["gm"], near["gm"] / 2, 0.1, 0.01]
    )
    solved = least_squares(
        lambda u: residuals(u * start), np.ones(len(start)), x_scale="jac", ftol=1e-4
    )
    c = _transistor(solved.x * start, freq_hz, ambient_k)[1]
    spread = np.sqrt((c[:, 0, 0] * c[:, 1, 1]).real - c[:, 0, 1].imag ** 2)
    return 10 * np.log10(1 + 2 * (c[:, 0, 1].real + spread))
