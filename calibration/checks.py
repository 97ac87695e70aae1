"""What each calibration step's data should look like. A check returns its complaints.

The limits are judgement. They are wide, to catch a wrong connection and never a usable bench.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from labnoise.calibration.fixtures import phase_at_dc_deg
from labnoise.calibration.vna import ErrorTerms
from labnoise.twoport import Z0, ComplexArray, FloatArray, SParams, forms

_MOST_GAIN = 1.03  # of a passive network's voltage, allowing for the VNA's own errors
_MOST_FIXTURE_LOSS_DB = 45.0  # a cold attenuator and its lines lose less; no connection, more
_MOST_NONRECIPROCITY = 0.05  # |S21 - S12|
_STRAY_SHARE = 0.1  # of the frequencies, which may be odd
_ATTENUATOR_LOSS_DB = (2.0, 13.0)  # around the 3 to 10 dB that is asked for
_MOST_DC_PHASE_DEG = 45.0  # halfway to the 90 degrees of an open taken for the short
_MOST_MATCHED_REFLECTION = 0.35  # of a noise source or a 50 ohm load, behind the switch
MATCHED = 0.2  # a nominal reflection below this is that of a matched load
_LEAST_DIFFERENCE = 0.02  # between the reflections of two states
_LEAST_MATCHED_DIFFERENCE = 0.005  # between two matched ones: a little over a VNA's trace noise
_LEAST_RESISTOR_SHARE = 0.35  # of its nominal reflection, which 4.5 dB of switch would leave
_MOST_RESISTOR_EXCESS = 0.2  # over its nominal reflection
_MOST_EXTRAPOLATION = 4.0  # from the band down to DC, in widths of the band
_SWAPPED_DEG = 110.0  # a resistor on the other side of 50 ohm is 180 degrees away
_MOST_PORT_REFLECTION = 0.7  # of a receiver's input or a VNA's test port
_LEAST_SINGULAR_VALUE = 0.05  # it is 0 for reflections on one circle
_LEAST_DUMMY_REFLECTION = 0.5
_LEAST_TRACKING_RATIO = 0.02  # of a VNA's transmission to its reflection tracking
_LEAST_LINE_DEG = 15.0  # TRL's errors grow as 1 / sin of the line's length: here fourfold


def where(freq_hz: FloatArray, bad: NDArray[np.bool_]) -> str:
    """Words for the frequencies that `bad` marks."""
    ghz = freq_hz[bad] / 1e9
    if len(ghz) == 1:
        return f"at {ghz[0]:.4g} GHz"
    return f"at {len(ghz)} of {len(freq_hz)} frequencies, {ghz.min():.4g} to {ghz.max():.4g} GHz"


def passivity(what: str, network: SParams) -> list[str]:
    gain = np.linalg.norm(network.s, 2, axis=(1, 2))
    if not (bad := gain > _MOST_GAIN).any():
        return []
    return [
        f"{what} shows up to {20 * np.log10(gain.max()):.2f} dB of gain "
        f"{where(network.freq_hz, bad)}, and a passive part has none. Check the connection "
        "and the VNA's calibration."
    ]


def two_port(what: str, network: SParams, most_loss_db: float = _MOST_FIXTURE_LOSS_DB) -> list[str]:
    """A fixture or attenuator is passive and reciprocal, and lets power through."""
    forward = network.s[:, 1, 0]
    reverse = network.s[:, 0, 1]
    problems = passivity(what, network)
    if np.median(abs(forward)) < 10 ** (-most_loss_db / 20):
        problems.append(f"{what} loses over {most_loss_db:g} dB. Is it connected at both ends?")
    elif (bad := abs(forward - reverse) > _MOST_NONRECIPROCITY).mean() > _STRAY_SHARE:
        problems.append(
            f"{what} has S21 unlike S12 {where(network.freq_hz, bad)}. Check that no cable "
            "moved, and the VNA's calibration."
        )
    return problems


def attenuator(network: SParams) -> list[str]:
    least_db, most_db = _ATTENUATOR_LOSS_DB
    problems = two_port("The attenuator", network, most_db)
    if np.median(abs(network.s[:, 1, 0])) > 10 ** (-least_db / 20):
        problems.append(f"The attenuator loses under {least_db:g} dB. Use one of 3 to 10 dB.")
    return problems


def two_tier(what: str, network: SParams) -> list[str]:
    """An open taken for the short turns S21 by 90 degrees at every frequency."""
    problems = two_port(what, network)
    phase_deg = phase_at_dc_deg(network.freq_hz, network.s[:, 1, 0])
    if not problems and abs(phase_deg) > _MOST_DC_PHASE_DEG:
        problems.append(
            f"The phase of {what}'s S21 tends to {phase_deg:.0f}° at DC, not 0°, so its sign is "
            "in doubt. The open and the short may have been swapped, or vna_points is too few."
        )
    return problems


def source_states(reflections: Mapping[str, SParams], matched: tuple[str, str]) -> list[str]:
    """`matched` names the noise source, off and on. A state named r<ohms> is that resistor."""
    problems = [p for name, r in reflections.items() for p in passivity(f"State {name}", r)]
    for name in matched:
        if (size := np.median(abs(reflections[name].gamma))) > _MOST_MATCHED_REFLECTION:
            problems.append(
                f"State {name} reflects {size:.2f}, too much for a noise source. Check the "
                "connection and the port map."
            )
    for name, reflection in reflections.items():
        if ohms := re.fullmatch(r"r(\d+)", name):
            problems += _resistor(name, float(ohms[1]), reflection)
        size = np.median(abs(reflection.gamma))
        if name in ("short", "open") and size < _LEAST_RESISTOR_SHARE:
            problems.append(f"State {name} reflects only {size:.2f}. Check the port map.")
    for (a, first), (b, second) in itertools.combinations(reflections.items(), 2):
        if matched[1] not in (a, b) and _alike(first, second):
            problems.append(f"States {a} and {b} look the same. Does the switch move?")
    return problems


def _alike(first: SParams, second: SParams) -> bool:
    shared = (first.freq_hz >= second.freq_hz[0]) & (first.freq_hz <= second.freq_hz[-1])
    if not shared.any():
        return False
    difference = np.median(abs(first.gamma[shared] - second.at(first.freq_hz[shared]).gamma))
    both_matched = np.median(abs(first.gamma)) < MATCHED
    return bool(difference < (_LEAST_MATCHED_DIFFERENCE if both_matched else _LEAST_DIFFERENCE))


def _resistor(name: str, ohms: float, seen: SParams) -> list[str]:
    """Behind any length of line, the phase still tends to the resistor's own at DC."""
    nominal = forms.reflection(ohms)
    size = np.median(abs(seen.gamma))
    matched = abs(nominal) < MATCHED
    least = 0.0 if matched else _LEAST_RESISTOR_SHARE * abs(nominal)
    most = max(abs(nominal) + _MOST_RESISTOR_EXCESS, _MOST_MATCHED_REFLECTION)
    if not least <= size < most:
        return [
            f"State {name} reflects {size:.2f}, where {ohms:g} Ω gives {abs(nominal):.2f}. "
            "Check the connection and the port map."
        ]
    low, high = seen.freq_hz[[0, -1]]
    if matched or low >= _MOST_EXTRAPOLATION * (high - low):
        return []
    if abs(phase_at_dc_deg(seen.freq_hz, seen.gamma / nominal)) > _SWAPPED_DEG:
        return [
            f"State {name} looks like a resistor {'above' if ohms < Z0 else 'below'} 50 Ω. "
            "The loads may be swapped, on the switch or in the port map; or the VNA was "
            "calibrated with its open and short swapped."
        ]
    return []


def receiver_input(what: str, reflection: SParams) -> list[str]:
    problems = passivity(what, reflection)
    if not problems and (size := np.median(abs(reflection.gamma))) > _MOST_PORT_REFLECTION:
        problems.append(f"{what} reflects {size:.2f}. Is it connected?")
    return problems


def mismatch_pattern(freq_hz: FloatArray, gamma: ComplexArray) -> list[str]:
    """With a matched source, reflections (frequency, n) must not all lie near one circle."""
    gamma = np.pad(gamma, ((0, 0), (0, 1)))
    circle = np.stack([np.ones(gamma.shape), abs(gamma) ** 2, gamma.real, gamma.imag], -1)
    if not (bad := np.linalg.svd(circle, compute_uv=False)[:, -1] < _LEAST_SINGULAR_VALUE).any():
        return []
    return [
        f"The mismatches are too alike {where(freq_hz, bad)} to determine the receiver's noise "
        "parameters. Use others, of different lengths."
    ]


def dummy(kind: str, network: SParams) -> list[str]:
    """At the lowest frequency an open dummy is well above 50 ohm, and a short well below."""
    problems = passivity(f"The {kind} dummy", network)
    sign = 1 if kind == "open" else -1
    for port in (0, 1):
        gamma = sign * network.s[:, port, port]
        phase_deg = phase_at_dc_deg(network.freq_hz, gamma)
        if abs(gamma[0]) < _LEAST_DUMMY_REFLECTION or abs(phase_deg) > 90:
            problems.append(f"Port {port + 1} of the {kind} dummy does not look {kind}.")
    return problems


def error_terms(found: ErrorTerms) -> list[str]:
    """Standards in the wrong order give a test port that no real analyser has."""
    terms = found.terms
    with np.errstate(invalid="ignore"):
        bad = ~np.isfinite(np.sum(list(terms.values()), axis=0))
        for way in ("forward", "reverse"):
            bad |= abs(terms[f"{way} source match"]) > _MOST_PORT_REFLECTION
            bad |= abs(terms[f"{way} load match"]) > _MOST_PORT_REFLECTION
            least = _LEAST_TRACKING_RATIO * abs(terms[f"{way} reflection tracking"])
            bad |= abs(terms[f"{way} transmission tracking"]) < least
    if not bad.any():
        return []
    return [
        f"The VNA's error terms make no sense {where(found.freq_hz, bad)}. A standard was "
        "loose, or connected out of turn."
    ]


def trl_line(line: SParams) -> list[str]:
    """TRL cannot tell a line from the thru near 0 and 180 degrees."""
    turn_deg = abs(np.angle(line.s[:, 1, 0], deg=True))
    if not (bad := abs(turn_deg - 90) > 90 - _LEAST_LINE_DEG).any():
        return []
    return [
        f"The line is within {_LEAST_LINE_DEG:g}° of 0° or 180° {where(line.freq_hz, bad)}, "
        "where TRL is unreliable. Use another line, a narrower band, or SOLT."
    ]
