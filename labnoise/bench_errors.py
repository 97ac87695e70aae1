"""The one list of the bench's errors.

Each field of `ErrorSizes` is one entry. It makes a key of the `[uncertainty]` table, a weight in
every method's fit, a share of the budget, a draw in Monte Carlo and a limit in `verify`. To add
an error, add a field at the end. The quantities that it can move are the fields of
`calibration.deviation.Deviation`.

The default sizes are judgement, for an ordinary coaxial bench. `python -m benchmarks.coverage`
checks that the error bars hold with them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from labnoise.bench_error_entry import BenchError, Change, Finding, Mode, Rows, Shape

PER_DB = np.log(10) / 10  # relative change of a power, per dB
DB_PER_AMPLITUDE = 2 / PER_DB  # per relative change of a wave

# The names in an uncertainty budget.
SCATTER = "reading scatter"
ENR = "ENR"
AMBIENT = "ambient temperature"
SOURCE_TEMPERATURE = "noise source temperature"
LOAD_TEMPERATURE = "load temperature"
FIXTURE_TEMPERATURE = "fixture temperature"
RECEIVER = "receiver calibration"
STATE_GAIN = "gain between states"
LINEARITY = "receiver linearity"
ISOLATOR = "isolator"
VNA = "VNA errors on the DUT"
DEVICE_DRIFT = "device drift"
FIXTURES = "fixtures and loads"
PLANES = "reference planes"
SWITCH = "switch repeatability"
BIAS_NOISE = "bias supply noise"
PASSBAND = "sidebands and bandwidth"
# These are not errors of the bench, but of what is known about the device.
CIRCUIT = "equivalent circuit"
PRIOR = "prior"
MISFIT = "model misfit"
NONLINEARITY = "nonlinearity of NFmin"

# What to do when one of them is the largest.
ADVICE = {
    SCATTER: "Average longer, or read more frequencies.",
    ENR: "Have the noise source calibrated more closely, and state its uncertainty.",
    AMBIENT: "Measure the temperature at the loads and fixtures, and keep it steady.",
    SOURCE_TEMPERATURE: "Measure the temperature of the noise source's body, and state it.",
    LOAD_TEMPERATURE: "Measure the temperature of the switch and its loads, and state it.",
    FIXTURE_TEMPERATURE: "Measure the temperature at more places along the fixtures.",
    RECEIVER: "Average the receiver calibration longer, and repeat it nearer to the run.",
    STATE_GAIN: "Let the receiver warm up, and add a plain 50 ohm load to the switch.",
    LINEARITY: "Check the receiver for compression, or use a noise source of lower ENR.",
    ISOLATOR: "Use a better isolator, or measure the receiver's own noise parameters.",
    VNA: "Calibrate the VNA again, at the planes of the device.",
    DEVICE_DRIFT: "Let the bias settle, and measure S-parameters and noise close together.",
    FIXTURES: "Measure the fixtures and the source states again, with a better calibration.",
    PLANES: "Check that the fixtures' files end at the planes of the VNA's calibration.",
    SWITCH: "Use a load switch that repeats better.",
    BIAS_NOISE: "Filter the gate's supply, close to the bias tee.",
    PASSBAND: "State the sidebands, IF and bandwidth, or shorten the cables to the loads.",
    CIRCUIT: "Add cold-FET data, or measure S-parameters over a wider band.",
    PRIOR: "Measure with more source states: the data leave part of the noise unknown.",
    NONLINEARITY: "Add sources near the optimum, or fit across frequency with output-power.",
    MISFIT: "Look in the residuals for where the model does not follow the data.",
}

# The one quantity that is no field of Deviation: the mean square of `plane_2_rad` within a reading.
BLUR = "plane_2_rad2"


def _error(size: float, *modes: Mode, **more: Any) -> Any:
    return field(default=size, metadata={"error": BenchError(modes, **more)})


def _complex(budget: str, shape: Shape, *quantities: str, each_state: bool = False) -> list[Mode]:
    """Independent errors in the real and the imaginary part of each quantity."""
    return [Mode(budget, shape, {q: part}, each_state) for q in quantities for part in (1, 1j)]


def _radians_per_ps(rows: Rows) -> Any:
    return 2 * np.pi * rows.freq_hz * 1e-12


def _blur_per_mhz2(rows: Rows) -> Any:
    """An offset δf turns the source as a line of π δf τ at plane 2 would; τ is the round trip."""
    return (np.pi * 1e6 * rows.round_trip_s) ** 2


def _distortion(excess_db: Callable[[Any], Any]) -> dict[str, Change]:
    """A receiver that reads `excess_db(power / the highest power)` too high.

    It did so at its calibration too, so the true powers were lower than those recorded.
    """

    def at(quantity: str, sign: int) -> Change:
        return lambda rows: sign * excess_db(rows.levels[quantity])

    signs = {"gain_db": 1, "cold_reading_db": -1, "hot_reading_db": -1}
    return {quantity: at(quantity, sign) for quantity, sign in signs.items()}


_WARMER = ("warmer", "")  # parts heat themselves, so the warmer of two is the one to blame
_HIGHER = ("higher", "lower")
_LONGER = ("longer", "shorter")
_TRACE_DB = DB_PER_AMPLITUDE / np.sqrt(2)  # a transmission is the mean of S21 and S12


@dataclass(frozen=True)
class ErrorSizes:
    """Standard uncertainties of the bench: the `[uncertainty]` table of a bench or manifest.

    Those of complex quantities apply to the real and to the imaginary part.
    """

    # Scatter of one power reading that states none of its own, and of one noise figure.
    reading_db: float = 0.02
    noise_figure_db: float = 0.05

    enr_db: float = _error(
        0.07,
        Mode(ENR, "level", {"enr_db": 1}),
        gross=0.6,
        finding=Finding(
            "The ENR at plane 1 seems {:.2f} dB {} than its table. If that is the table on the "
            "source's label, give it as label_enr, with the path to plane 1.",
            _HIGHER,
            notable=0.2,
        ),
    )
    ambient_k: float = _error(
        1.0,
        Mode(AMBIENT, "common", {"ambient_k": 1, "load_k": 1, "source_k": 1, "isolator_k": 1}),
    )
    # Scatter of one calibration reading.
    receiver_cal_db: float = _error(
        0.01,
        Mode(RECEIVER, "local", {"cold_reading_db": 1}),
        Mode(RECEIVER, "local", {"hot_reading_db": 1}),
    )
    # Untracked change of gain since the calibration.
    receiver_gain_db: float = _error(
        0.08,
        Mode(RECEIVER, "level", {"gain_db": 1}),
        sound=0.02,
        gross=0.6,
        finding=Finding(
            "The receiver's gain seems {:.2f} dB {} than at its calibration.", _HIGHER, notable=0.2
        ),
    )
    # Per 10 dB of level.
    linearity_db: float = _error(0.01, Mode(LINEARITY, "common", _distortion(np.log10)))

    # Residual directivity and match, and residual tracking, while the DUT was measured. They
    # reach the readings through its S-parameters or its circuit: see extract/readings/vna.py.
    vna_reflection: float = 0.003
    vna_transmission_db: float = 0.02
    # Scatter of each part of any S-parameter.
    vna_trace: float = _error(
        0.0015,
        *_complex(FIXTURES, "local", "state_gamma", each_state=True),
        *_complex(FIXTURES, "local", "k1_s11", "k1_s22", "k2_s11", "receiver_gamma"),
        Mode(FIXTURES, "local", {"k1_loss_db": _TRACE_DB}),
        Mode(FIXTURES, "local", {"k2_loss_db": _TRACE_DB}),
    )

    fixture_reflection: float = _error(
        0.003, *_complex(FIXTURES, "ripple", "k1_s11", "k1_s22", "k2_s11")
    )
    fixture_loss_db: float = _error(
        0.05,
        Mode(FIXTURES, "level", {"k1_loss_db": 1}),
        Mode(FIXTURES, "level", {"k2_loss_db": 1}),
        sound=0.02,
        gross=1.0,
        finding=Finding(
            "The input fixture's loss seems {:.2f} dB {} than its file says.", _HIGHER, notable=0.15
        ),
    )
    # Of the source states, and of the receiver's input.
    load_reflection: float = _error(
        0.003,
        *_complex(FIXTURES, "ripple", "state_gamma", each_state=True),
        *_complex(FIXTURES, "ripple", "receiver_gamma"),
    )
    # Repeatability.
    switch_reflection: float = _error(
        0.001, *_complex(SWITCH, "level", "state_gamma", each_state=True)
    )
    switch_loss_db: float = _error(
        0.005, Mode(SWITCH, "common", {"k1_loss_db": 1}, each_state=True)
    )

    # A noise source's electronics, a switch's coils and an amplifier give off heat. Where such a
    # part's temperature is stated, `thermometer_k` takes the place of its own size.
    source_k: float = _error(
        3.0,
        Mode(SOURCE_TEMPERATURE, "common", {"source_k": 1}),
        sound=0.0,
        gross=20.0,
        finding=Finding(
            "The noise source seems {:.0f} K {} than stated, if the loads are as stated.",
            _WARMER,
            notable=4.0,
            less="loads_k",
        ),
    )
    loads_k: float = _error(
        4.0,
        Mode(LOAD_TEMPERATURE, "common", {"load_k": 1}),
        sound=0.0,
        gross=20.0,
        finding=Finding(
            "The loads seem {:.0f} K {} than stated, if the noise source is as stated.",
            _WARMER,
            notable=4.0,
            less="source_k",
        ),
    )
    isolator_k: float = _error(5.0, Mode(ISOLATOR, "common", {"isolator_k": 1}))
    thermometer_k: float = _error(
        1.0,
        Mode(FIXTURE_TEMPERATURE, "common", {"section_k": 1}),
        Mode(LOAD_TEMPERATURE, "common", {"load_k": lambda rows: rows.has_own_k}, each_state=True),
    )
    # No gradient is quite uniform: its mean, as a share of the difference between its ends.
    gradient: float = _error(0.03, Mode(FIXTURE_TEMPERATURE, "common", {"gradient": 1}))

    # The receiver's gain while the loads were read, less that while the noise source was.
    state_gain_db: float = _error(
        0.02,
        Mode(STATE_GAIN, "common", {"gain_db": lambda rows: rows.is_load}),
        gross=0.2,
        sound=0.0,
        finding=Finding(
            "The receiver's gain seems {:.2f} dB {} for the loads than for the noise source.",
            _HIGHER,
            notable=0.05,
        ),
    )
    # At the highest reading. It grows in proportion to the power.
    compression_db: float = _error(
        0.1,
        Mode(LINEARITY, "common", _distortion(np.negative)),
        gross=0.8,
        sound=0.0,
        finding=Finding(
            "The highest readings seem {:.2f} dB too {}. Does the receiver compress?",
            ("low", "high"),
            notable=0.25,
        ),
    )
    # Relative change of the receiver's noise, per unit of reflection at plane 4. It is about half
    # the isolator's reverse transmission: here, 20 dB. It may turn quickly with frequency.
    isolator_leakage: float = _error(
        0.03,
        *_complex(ISOLATOR, "ripple", "leakage"),
        *_complex(ISOLATOR, "local", "leakage"),
        gross=0.25,
    )
    # How far a noise source's reflection moves as it is switched on, if that was not measured.
    hot_reflection: float = _error(
        0.015,
        *(
            Mode(FIXTURES, shape, {"state_gamma": change})
            for shape in ("ripple", "local")
            for change in (lambda r: r.has_assumed_gamma, lambda r: 1j * r.has_assumed_gamma)
        ),
        sound=0.0,
    )
    # Of the true ENR between the rows of its table.
    enr_ripple_db: float = _error(0.025, Mode(ENR, "local", {"enr_db": 1}), sound=0.0)

    # Between the planes of the fixtures' files and those of the DUT's S-parameters.
    input_delay_ps: float = _error(
        0.7,
        Mode(PLANES, "common", {"plane_2_rad": _radians_per_ps}),
        gross=5.0,
        sound=0.0,
        finding=Finding(
            "The path from the loads to the device seems {:.1f} ps {} than the input fixture's "
            "file says. Check adapters, the probe's position and the calibration kit's offsets.",
            _LONGER,
            notable=0.8,
        ),
    )
    output_delay_ps: float = _error(
        0.7, Mode(PLANES, "common", {"plane_3_rad": _radians_per_ps}), sound=0.0
    )

    # Between the measurement of the S-parameters and that of the noise.
    transconductance_pct: float = _error(
        1.0,
        Mode(DEVICE_DRIFT, "common", {"transconductance": 0.01}),
        gross=10.0,
        finding=Finding(
            "The device's transconductance seems {:.0f} % {} than when its S-parameters were "
            "measured. Check that the bias is the same.",
            _HIGHER,
            notable=3.0,
        ),
    )
    # The mean square distance of a reading's frequencies from its own, beyond what is stated.
    # A bandwidth B has B² / 12, and two sidebands have the square of the IF.
    passband_mhz2: float = _error(
        2.0,
        Mode(PASSBAND, "common", {BLUR: _blur_per_mhz2}),
        gross=3000.0,
        finding=Finding(
            "Each reading seems to take in frequencies about {:.0f} MHz {} than stated. For a "
            'double-sideband mixer, give sideband = "double" and if_hz.',
            ("further from its own", "nearer to its own"),
            notable=25.0,
            shown=np.sqrt,
        ),
    )
    # A supply's noise enters through the bias tee's choke, as a current whose power falls as 1/f².
    # This is the conductance at 290 K that would be as noisy at 1 GHz, in microsiemens.
    bias_noise_us: float = _error(
        0.1,
        Mode(BIAS_NOISE, "common", {"bias_noise_s": lambda rows: 1e-6 * (1e9 / rows.freq_hz) ** 2}),
        sound=0.0,
        gross=1000.0,
        finding=Finding(
            "Noise seems to enter at the gate's bias tee: at 1 GHz, {:.0f} µS {} than stated. "
            "Filter the gate's supply.",
            ("more", ""),
            notable=10.0,
        ),
    )


BENCH_ERRORS: Mapping[str, BenchError] = {
    size.name: size.metadata["error"] for size in fields(ErrorSizes) if size.metadata
}


def of_sound_bench(sizes: ErrorSizes) -> ErrorSizes:
    """What a check of the bench allows for. A fault must not widen the limit that would catch it.

    A size that the user has changed from its default stays as stated.
    """
    defaults = ErrorSizes()
    smaller = {
        key: min(getattr(sizes, key), error.sound)
        for key, error in BENCH_ERRORS.items()
        if getattr(sizes, key) == getattr(defaults, key)
    }
    return replace(sizes, **smaller)
