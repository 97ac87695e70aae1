"""A finished calibration: what it found, when, and what it is valid for."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from labnoise.calibration.vna import ErrorTerms
from labnoise.errors import InputError
from labnoise.measurement import (
    Device,
    Enr,
    NoisePath,
    Passband,
    ReceiverCalibration,
    Section,
    SourceState,
    Temperatures,
)
from labnoise.notices.calibration import BETWEEN_CALIBRATED_FREQUENCIES, OLD_CALIBRATION
from labnoise.reprs import describe_band
from labnoise.twoport import FloatArray, OutOfBandError, SParams
from labnoise.twoport.sparams import require_band

_DAY_S = 86400.0
_RIPPLE_DB = 0.05  # of the interpolated gain: more than its other errors, by judgement


@dataclass(frozen=True, eq=False)
class Needs:
    """What a run asks of a calibration. A frequency list that it does not use is empty."""

    s_freq_hz: FloatArray = field(default_factory=lambda: np.empty(0))
    noise_freq_hz: FloatArray = field(default_factory=lambda: np.empty(0))
    states: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Calibration:
    """Everything around the DUT, as found at `created_s` (seconds since 1970, UTC).

    `receivers` holds one receiver calibration per range, most sensitive first. `settings`
    holds, as text, each fact about the bench that the calibration depends on, and
    `instruments` the identities of those that it corrects. `temperatures` are the typed ones, and
    `checked` says what the checks measured. Field names are the file format.
    """

    created_s: float
    settings: Mapping[str, str]
    enr: Enr
    sources: Mapping[str, SourceState]
    receivers: Mapping[str, ReceiverCalibration]
    vna_sweep: tuple[float, ...]  # start and stop in Hz, and points
    input_fixture: SParams | None = None
    output_fixture: SParams | None = None
    open_dummy: SParams | None = None
    short_dummy: SParams | None = None
    error_terms: ErrorTerms | None = None
    cold_state: str = "cold50"
    hot_state: str = "hot50"
    instruments: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    input_sections: tuple[Section, ...] = ()
    output_sections: tuple[Section, ...] = ()
    temperatures: Temperatures = field(default_factory=Temperatures)
    passband: Passband = field(default_factory=Passband)
    checked: tuple[str, ...] = ()

    def __repr__(self) -> str:
        band = describe_band(self.coverage.noise_freq_hz)
        states = ", ".join(self.sources)
        return f"Calibration({self.date}, {band}, states <{states}>, {len(self.warnings)} warnings)"

    @property
    def ranges(self) -> tuple[str, ...]:
        return tuple(self.receivers)

    @property
    def date(self) -> str:
        return f"{datetime.fromtimestamp(self.created_s, UTC):%Y-%m-%d %H:%M} UTC"

    @property
    def coverage(self) -> Needs:
        """The needs that give a new calibration this one's frequencies."""
        return Needs(np.array(self.vna_sweep[:2]), self.receivers[self.ranges[0]].freq_hz)

    @property
    def fingerprint(self) -> str:
        """Differs between any two calibrations, and survives saving."""
        digest = hashlib.sha256(repr((self.created_s, sorted(self.settings.items()))).encode())
        for name in sorted(self.receivers):
            digest.update(self.receivers[name].hot_db.tobytes())
        for _, network in sorted(self._networks().items()):
            digest.update(network.s.tobytes())
        return digest.hexdigest()[:16]

    def noise_path(self, receiver_range: str | None = None) -> NoisePath:
        """The path with all its ranges, on `receiver_range` or else on the first."""
        return NoisePath(
            self.sources,
            self.enr,
            self.receivers[self.ranges[0] if receiver_range is None else receiver_range],
            self.input_fixture,
            self.output_fixture,
            self.cold_state,
            self.hot_state,
            self.receivers,
            self.input_sections,
            self.output_sections,
            self.temperatures,
            self.passband,
        )

    def usable_range(self, wanted: str, ranges: Sequence[str]) -> str:
        """`wanted`, or else the next calibrated one of `ranges`, most sensitive first."""
        for name in ranges[ranges.index(wanted) :]:
            if name in self.receivers:
                return name
        raise InputError(
            f"The receiver needs its range {wanted}, but is calibrated only on "
            f"{', '.join(self.ranges)}. Add an attenuator to K2, and run "
            "'labnoise calibrate'."
        )

    def correct(self, measured: SParams) -> SParams:
        """Apply our own VNA correction. Data that the instrument corrected pass unchanged."""
        return measured if self.error_terms is None else self.error_terms.correct(measured)

    def mounted(self, device: Device) -> Device:
        """The device with the bench's pad dummies, unless it brings its own."""
        if self.open_dummy is None or device.open_dummy is not None:
            return device
        return replace(device, open_dummy=self.open_dummy, short_dummy=self.short_dummy)

    def refusals(self, needs: Needs, settings: Mapping[str, str]) -> list[str]:
        """Why this calibration is unsuitable for a run on a bench that now has `settings`."""
        reasons = [
            _describe_change(name, self.settings.get(name), settings.get(name))
            for name in sorted({*self.settings, *settings})
            if self.settings.get(name) != settings.get(name)
        ]
        reasons += [
            f"It has no source state '{state}'."
            for state in needs.states
            if state not in self.sources
        ]
        return reasons + self._gaps(needs)[:1]

    def cautions(self, needs: Needs, now_s: float, max_age_days: float) -> list[str]:
        """What a run that uses this calibration should warn of."""
        notes = list(self.warnings)
        age_days = (now_s - self.created_s) / _DAY_S
        if age_days > max_age_days:
            note = OLD_CALIBRATION(
                f"The calibration of {self.date} is {age_days:.1f} days old, past the limit of "
                f"{max_age_days:g}. Run 'labnoise calibrate'."
            )
            notes.append(note)
        ripple_db = max(
            (_interpolation_error_db(r, needs.noise_freq_hz) for r in self.receivers.values()),
            default=0.0,
        )
        if ripple_db > _RIPPLE_DB:
            note = BETWEEN_CALIBRATED_FREQUENCIES(
                "Some noise frequencies lie between calibrated ones, where the receiver's gain "
                f"may be off by {ripple_db:.2f} dB. Calibrate with --recipe, or raise "
                "receiver_points."
            )
            notes.append(note)
        return notes

    def _networks(self) -> dict[str, SParams]:
        parts = {f"source state {name}": s.reflection for name, s in self.sources.items()}
        fixtures = {
            "input fixture": self.input_fixture,
            "output fixture": self.output_fixture,
            "path from the noise source": self.enr.to_plane_1,
        }
        return parts | {name: part for name, part in fixtures.items() if part is not None}

    def _gaps(self, needs: Needs) -> list[str]:
        noise = needs.noise_freq_hz
        both = np.r_[needs.s_freq_hz, noise]
        spans = [("receiver calibration", r.freq_hz, noise) for r in self.receivers.values()]
        spans += [(name, part.freq_hz, noise) for name, part in self._networks().items()]
        spans.append(("ENR table", self.enr.freq_hz, noise))
        if self.error_terms is not None:
            spans.append(("VNA correction", self.error_terms.freq_hz, needs.s_freq_hz))
        dummies = (self.open_dummy, self.short_dummy)
        spans += [("pad dummy", d.freq_hz, both) for d in dummies if d is not None]
        gaps = []
        for name, have_hz, want_hz in spans:
            try:
                if len(want_hz):
                    require_band(f"Its {name}", have_hz, want_hz)
            except OutOfBandError as error:
                gaps.append(str(error))
        return gaps


def _describe_change(name: str, then: str | None, now: str | None) -> str:
    if then is None:
        return f"It was made without {name}, which is now {now}."
    if now is None:
        return f"It was made with {name} = {then}, which the bench now lacks."
    return f"It was made with {name} = {then}, which is now {now}."


def _interpolation_error_db(receiver: ReceiverCalibration, freq_hz: FloatArray) -> float:
    """The rms error of interpolating the hot reading, judged by leaving each point out."""
    have = receiver.freq_hz
    level = receiver.hot_db
    if len(have) < 3 or np.isclose(freq_hz[:, None], have, rtol=1e-6).any(1).all():
        return 0.0
    share = (have[1:-1] - have[:-2]) / (have[2:] - have[:-2])
    miss = level[1:-1] - (level[:-2] + share * (level[2:] - level[:-2]))
    return float(np.sqrt(np.mean(miss**2)) / 4)  # half the step leaves a quarter of the error
