"""Whether K1's data end at the plane where the transistor's S-parameters begin.

The VNA looks back through K1 at each source state. From the calibration it should see

    Γ2 = S22 + S21 S12 Γ1 / (1 - S11 Γ1)

If K1's data hold a delay τ and a loss L, in dB, that the real path lacks, it sees

    Γ2 10^(L / 10) exp(+2jωτ)

instead. Only the differences between the states are used, so the VNA's directivity and K1's
S22 drop out. No noise reading of a passive part can show τ: at one temperature, every source
gives the same reading whatever its phase.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from labnoise.calibration.diagnosis.outcome import Diagnosis, Estimate
from labnoise.measurement import ErrorSizes, NoisePath
from labnoise.notices.calibration import CHECK_UNDECIDED
from labnoise.twoport import ComplexArray, FloatArray, SParams, forms

# Between the 0.5 ps that costs three loads 0.05 to 0.15 dB and what good connectors repeat to.
MOST_DELAY_PS = 0.375
_MOST_LOSS_DB = 0.15  # three times the usual uncertainty of a fixture's loss
_MOST_MISFIT = 0.1  # rms, relative: ten times what a VNA's own errors leave
_LEAST_SPREAD = 0.1  # of the states' reflections at plane 2; below it the plane hardly matters
_COARSE_PS = 0.5  # a check whose uncertainty is above this is of little use
_DB_PER_NEPER = 20 / np.log(10)


def expected_reflections(path: NoisePath, freq_hz: FloatArray) -> dict[str, ComplexArray]:
    """Γ2 of each state but the hot one."""
    expected = {}
    for name, source in path.sources.items():
        if not source.hot:
            gamma = source.reflection.at(freq_hz).gamma
            if path.input_fixture is not None:
                gamma = forms.output_reflection(path.input_fixture.at(freq_hz).matrix, gamma)
            expected[name] = gamma
    return expected


def plane_matters(path: NoisePath, freq_hz: FloatArray) -> bool:
    """Not with matched sources only, nor behind a large attenuator."""
    differences = _less_mean(list(expected_reflections(path, freq_hz).values()))
    return _rms(differences) >= _LEAST_SPREAD


def diagnose_plane(path: NoisePath, seen: Mapping[str, SParams], sizes: ErrorSizes) -> Diagnosis:
    """`seen` holds what the VNA found at plane 2, by state, all on one grid."""
    freq_hz = next(iter(seen.values())).freq_hz
    by_state = expected_reflections(path, freq_hz)
    expected = _less_mean([by_state[name] for name in seen])  # (state, frequency)
    measured = _less_mean([reflection.gamma for reflection in seen.values()])
    ratio = (measured * expected.conj()).sum(0) / (abs(expected) ** 2).sum(0)

    # A line through the origin fits the phase. The VNA's errors do not average out over the band.
    rad_per_ps = 4 * np.pi * freq_hz * 1e-12
    weight = rad_per_ps / (rad_per_ps @ rad_per_ps)
    tracking = 2 * sizes.vna_transmission_db / _DB_PER_NEPER
    ratio_u = float(np.hypot(tracking, sizes.load_reflection / _rms(expected)))
    delay_ps = Estimate(float(weight @ np.unwrap(np.angle(ratio))), ratio_u * float(weight.sum()))
    loss_db = Estimate(10 * float(np.log10(abs(ratio).mean())), ratio_u * _DB_PER_NEPER / 2)

    fitted = expected * abs(ratio).mean() * np.exp(1j * rad_per_ps * delay_ps.value)
    if not _rms(measured - fitted) < _MOST_MISFIT * _rms(expected):
        fault = (
            "Through K1, the source states do not look as they did at plane 1, and no delay or "
            "loss explains it. Check the connections, and that K1's port 1 faces the sources."
        )
        return Diagnosis("Reference plane: the source states are not as calibrated.", (fault,))
    summary = (
        f"Reference plane: K1's data less the real path are {delay_ps.value:+.2f} ± "
        f"{delay_ps.u:.2f} ps and {loss_db.value:+.2f} ± {loss_db.u:.2f} dB."
    )
    return Diagnosis(summary, _faults(delay_ps, loss_db), _warnings(delay_ps))


def _faults(delay_ps: Estimate, loss_db: Estimate) -> tuple[str, ...]:
    faults = []
    if Estimate(abs(delay_ps.value), delay_ps.u).exceeds(MOST_DELAY_PS):
        faults.append(
            f"The reference plane is misplaced: K1's data are {abs(delay_ps.value):.2f} ps "
            f"{'longer' if delay_ps.value > 0 else 'shorter'} than the path from plane 1 to the "
            "VNA's plane. Check for an adapter, the probe's position and the calibration kit's "
            "offsets, then measure K1 again ('labnoise calibrate --only k1') or correct its file."
        )
    if Estimate(abs(loss_db.value), loss_db.u).exceeds(_MOST_LOSS_DB):
        faults.append(
            f"K1's data lose {abs(loss_db.value):.2f} dB {'more' if loss_db.value > 0 else 'less'} "
            "than the real path. Check its connectors, then measure K1 again or correct its file."
        )
    return tuple(faults)


def _warnings(delay_ps: Estimate) -> tuple[str, ...]:
    if delay_ps.u <= _COARSE_PS:
        return ()
    return (
        CHECK_UNDECIDED(
            f"The reference plane is checked only to ±{delay_ps.u:.1f} ps. A higher stop_ghz "
            "would check it more closely."
        ),
    )


def _less_mean(by_state: list[ComplexArray]) -> ComplexArray:
    return np.array(by_state) - np.mean(by_state, axis=0)


def _rms(values: ComplexArray) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
