"""The one physical bench that every simulated instrument acts on and reads from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.physics import cabling
from labnoise.sim_instruments.physics.devices import (
    BiasedDevice,
    Device,
    at_bias,
    device_of,
    microwaves_of,
)
from labnoise.sim_instruments.physics.layout import NOISE_SOURCE as NOISE_SOURCE
from labnoise.sim_instruments.physics.layout import Layout as Layout
from labnoise.sim_instruments.physics.parts import Parts
from labnoise.sim_instruments.physics.receiver import Receiver
from labnoise.sim_instruments.physics.sources import Sources
from labnoise.sim_instruments.physics.supply import AbuseRecord, Leads, OperatingPoint, Source
from labnoise.sim_instruments.physics.warmth import Warmth
from labnoise.sim_instruments.physics.waves import OnePort, TwoPort
from labnoise.sim_instruments.settings import Fault, Settings
from labnoise.twoport import FloatArray, Mat2
from labnoise.twoport.matrix import ZERO

_CACHED = 4096  # two-ports at single frequencies
_DAY_S = 86400.0
_BARE_PADS = Mat2(0.99, 1e-3, 1e-3, 0.99)  # S of a holder with no transistor
_OUT_OF_BAND_REFLECTION = 0.4
_OSCILLATING_VDS_V = 0.5  # above this, and the current below, the transistor has gain
_OSCILLATING_IDS_A = 1e-3
_OSCILLATION_IDS_RISE = 0.3  # a fraction
_USUAL_DEGRADATION = 0.2  # of a fault that gives no size
_MOST_DEGRADATION = 0.99
_USUAL_GAIN_STEP_DB = 0.5
_OSCILLATION_K = 3e7
_MOST_RF_DBM = 3.0  # a usual absolute maximum for a small low-noise transistor


class Bench:
    """The state of the cables, switches, noise source and supplies, and what follows from it."""

    def __init__(self, settings: Settings, layout: Layout, clock: VirtualClock) -> None:
        self.settings = settings
        self.layout = layout
        self.clock = clock
        self.parts = Parts(settings, layout)
        self.sources = Sources(settings, layout)
        self.receiver = Receiver(settings)
        self._warmth = Warmth(settings, layout)
        self._imperfections = settings.imperfections_in_effect
        self.faults = list(settings.faults)
        self.record = AbuseRecord(settings.device.ratings)
        self.source_on = False
        self.pad_db = 0.0  # the receiver's input attenuation
        self.input_band = 0  # the receiver's input path, from the lowest band up
        self.input_band_edges_hz: Sequence[float] = ()
        self.vna_dbm: float | None = None  # the most that a port can give; None with RF off
        self.lo_hz: float | None = None  # None while the LO is off
        self.path: str | None = "noise"
        self.state: str | None = NOISE_SOURCE  # None while the switch's common port is open
        self.settled_s = 0.0  # when the switches and the LO will have come to rest
        self._rng = np.random.default_rng([settings.seed, round(clock.elapsed_s)])
        self._cables: tuple[cabling.Chain, ...] = (cabling.noise_path("dut"),)
        self._contact = (0j, 1.0)
        self._sources = {"gate": Source(), "drain": Source()}
        self._point = OperatingPoint()
        self._solved_for: tuple[Any, ...] = ()
        self._device = lru_cache(8)(self._new_device)
        self._biased = lru_cache(8)(at_bias)
        self._cached_port = lru_cache(_CACHED)(self._new_port)
        self._cached_receiver = lru_cache(_CACHED)(self.receiver.two_port)

    @property
    def abuse(self) -> list[str]:
        return self.record.entries

    @property
    def ambient_k(self) -> float:
        swing = math.sin(2 * math.pi * self.clock.elapsed_s / _DAY_S)
        return round(self.settings.ambient_k - self.settings.ambient_swing_k * swing, 2)

    def temperature_k(self, part: str) -> float:
        """What a thermometer on this part would read."""
        return self._warmth.temperature_k(part, self.ambient_k)

    def scatter(self, size: float, shape: Any = None) -> Any:
        """A random error with this standard deviation."""
        return size * self.settings.scatter * self._rng.standard_normal(shape)

    def _active(self, kind: str) -> list[Fault]:
        return [f for f in self.faults if f.kind == kind and f.lasts_at(self.clock.elapsed_s)]

    def _total(self, kind: str, usual: float) -> float:
        return sum(usual if fault.size is None else fault.size for fault in self._active(kind))

    # Cables and switches

    def connect(self, connection: str) -> None:
        """Replace all the cabling, as a person would."""
        cables = tuple(map(cabling.with_adapters, cabling.parse(connection)))
        if cables != self._cables and self.operating_point().live:
            self.record.note(self.clock.elapsed_s, "Cables were moved with the bias on")
        self._cables = cables

    def select(self, state: str | None) -> None:
        """Put a source on plane 1. No two closures of a contact are quite alike."""
        if state == self.state:
            return
        if "open" in self.settings.device.oscillates_with and self.operating_point().drain_live:
            self.record.note(self.clock.elapsed_s, "It oscillated while the switch was in transit")
        self.state = state
        gamma = complex(*self.scatter(self.settings.switch_reflection, 2))
        self._contact = gamma, 10 ** (self.scatter(self.settings.switch_loss_db) / 10)

    def tune_input(self, freq_hz: float, edges_hz: Sequence[float]) -> None:
        """Switch the receiver's input to the band, between these edges, that holds `freq_hz`."""
        self.input_band_edges_hz = edges_hz
        self.input_band = int(np.searchsorted(edges_hz, freq_hz))

    def disturb(self, seconds: float) -> None:
        """Keep measurements waiting while something moves."""
        self.settled_s = max(self.settled_s, self.clock.elapsed_s + seconds)

    def chains(self) -> tuple[cabling.Chain, ...]:
        if self.layout.path_switch:
            return cabling.switched(self._cables, self.path)
        return self._cables

    def _state_in_effect(self) -> str | None:
        loads = [name for name in self.layout.states if name != NOISE_SOURCE][:2]
        if self.state in loads and self._active("swapped-loads"):
            return loads[loads.index(self.state) - 1]
        return self.state

    # Bias

    def apply(self, terminal: str, source: Source, *, forced: bool = False) -> None:
        """Change a supply's output. `forced` is a change that nobody commanded."""
        old = self.operating_point()
        self._sources[terminal] = source
        new = self.operating_point()
        if not forced:
            self.record.check_move(self.clock.elapsed_s, old, new)
        self._check_rf_power()

    def _check_rf_power(self) -> None:
        if self.vna_dbm is None or self.vna_dbm <= _MOST_RF_DBM:
            return
        on_the_vna = any("dut" in chain and "vna1" in chain for chain in self.chains())
        if on_the_vna and self.operating_point().drain_live:
            self.record.note(self.clock.elapsed_s, f"The VNA gave it {self.vna_dbm:g} dBm")

    def source(self, terminal: str) -> Source:
        return self._sources[terminal]

    def operating_point(self) -> OperatingPoint:
        gate = self._sources["gate"]
        drain = self._sources["drain"]
        faults = frozenset(f.kind for f in self.faults if f.lasts_at(self.clock.elapsed_s))
        leads = Leads(self.settings.gate_series_ohm, self.settings.drain_series_ohm, faults)
        rise = _OSCILLATION_IDS_RISE if self._unstable() else 0.0
        causes = (self.transistor(), gate, drain, leads, rise)
        if causes != self._solved_for:
            self._solved_for = causes
            self._point = OperatingPoint.solve(*causes)
            self.record.check_ratings(self.clock.elapsed_s, self._point)
        return self._point

    def transistor(self, gm_change: float = 0.0) -> Device:
        wear = min(self._total("degradation", _USUAL_DEGRADATION), _MOST_DEGRADATION)
        return self._device(self.ambient_k, wear - (1 - wear) * gm_change)

    def _new_device(self, ambient_k: float, wear: float) -> Device:
        return device_of(self.settings.device, ambient_k, wear)

    def _unstable(self) -> bool:
        if self._state_in_effect() not in self.settings.device.oscillates_with:
            return False
        has_gain = self._sources["drain"].level > _OSCILLATING_VDS_V
        return has_gain and cabling.noise_path("dut") in self.chains()

    # Microwaves

    def two_port(self, name: str, freq_hz: Any) -> TwoPort:
        biased = None
        if name == "dut" and self._active("no-device"):
            return TwoPort.passive(_BARE_PADS * np.ones_like(freq_hz), self.ambient_k)
        if name == "dut" and self._active("no-gain"):
            name = "attenuator"
        if name == "dut":
            point = self.operating_point()
            drain_open = point.drain_source.mode != "volts"
            in_noise_path = cabling.noise_path("dut") in self.chains()
            device = self.transistor(self._imperfections.gm_change if in_noise_path else 0.0)
            biased = self._biased(device, point.vgs_v, point.vds_v, drain_open)
        build = self._cached_port if isinstance(freq_hz, float) else self._new_port
        return build(name, freq_hz, self.ambient_k, biased)

    def _new_port(
        self, name: str, freq_hz: Any, ambient_k: float, biased: BiasedDevice | None
    ) -> TwoPort:
        if biased is not None:
            device_k = biased.device.temperature_k
            port = microwaves_of(biased, self.layout.played, freq_hz)
            return self.parts.mounted(port, freq_hz, device_k, ambient_k)
        if name.endswith("_dummy"):
            return self.parts.dummy(name == "short_dummy", freq_hz, ambient_k)
        own_k = self.temperature_k("switch") if name == "source_path" else ambient_k
        return self.parts.two_port(name, freq_hz, own_k)

    def _receiver_port(self, freq_hz: Any) -> TwoPort:
        build = self._cached_receiver if isinstance(freq_hz, float) else self.receiver.two_port
        return build(freq_hz, self.pad_db, self.temperature_k("isolator"))

    def _end(self, name: str, freq_hz: Any) -> OnePort:
        if name == "receiver":
            gamma = self._receiver_port(freq_hz).s.m11
            if not self.settings.receiver.isolator:  # a filter reflects what it is not tuned to
                band = np.searchsorted(self.input_band_edges_hz, freq_hz)
                gamma = gamma + _OUT_OF_BAND_REFLECTION * (band != self.input_band)
            return OnePort(gamma, 0.0)
        if name != "sources":
            name = "load" if name.startswith("vna") else name
            return OnePort.thermal(self.parts.termination(name, freq_hz), self.ambient_k)
        state = self._state_in_effect()
        if state is None:
            return self._end("open", freq_hz)
        seen = self.at_plane_1(state, self.source_on and not self._active("dead-source"), freq_hz)
        gamma, passed = self._contact
        switch_k = self.temperature_k("switch")
        excess_k = seen.noise_k / (1 - abs(seen.gamma) ** 2) - switch_k
        return OnePort.thermal(seen.gamma + gamma, switch_k + excess_k * passed)

    def at_plane_1(self, state: str, source_on: bool, freq_hz: Any) -> OnePort:
        """One position of the switch, through a perfect contact."""
        own_k = self.temperature_k(state)
        if state != NOISE_SOURCE:
            return self.sources.load(state, freq_hz, own_k, self.temperature_k("switch"))
        seen = self.sources.noise_source(source_on, freq_hz, own_k)
        if self.layout.label_enr or self._imperfections.enr_before_switch:
            return seen.through(self.two_port("source_path", freq_hz))
        return seen

    def seen_from(self, end: str, freq_hz: Any) -> OnePort:
        """What is plugged into one end of a chain: an open circuit, if nothing is."""
        for chain in self.chains():
            if end in (chain[0], chain[-1]):
                backward = end == chain[0]
                far, *between, _ = chain[::-1] if backward else chain
                seen = self._end(far, freq_hz)
                for name in between:
                    port = self.two_port(name, freq_hz)
                    seen = seen.through(port.flipped() if backward else port)
                return seen
        return self._end("open", freq_hz)

    def between_vna_ports(self, freq_hz: FloatArray) -> Mat2:
        """As the VNA finds it, through what its correction leaves."""
        self._check_rf_power()
        first = self.parts.vna_residual(1, freq_hz)
        last = self.parts.vna_residual(2, freq_hz)
        return first.then(TwoPort(self._on_the_vna(freq_hz), ZERO)).then(last.flipped()).s

    def _on_the_vna(self, freq_hz: FloatArray) -> Mat2:
        for chain in self.chains():
            if {chain[0], chain[-1]} == {"vna1", "vna2"}:
                whole = self.two_port("thru", freq_hz)
                for name in chain[1:-1]:
                    whole = whole.then(self.two_port(name, freq_hz))
                return whole.s if chain[0] == "vna1" else whole.flipped().s
        first = self.seen_from("vna1", freq_hz)
        second = self.seen_from("vna2", freq_hz)
        return Mat2(first.gamma, 0.0, 0.0, second.gamma)

    def detected_k(self, tuned_hz: float) -> float:
        """The noise at the receiver's detector, before any scatter of the reading."""
        centres_hz = self._sidebands_hz(float(tuned_hz))
        if not centres_hz:
            return self.settings.receiver.noise_k
        taken_hz = [f for centre_hz in centres_hz for f in self.receiver.passband_hz(centre_hz)]
        level_k = sum(map(self._delivered_k, taken_hz)) / len(taken_hz)
        change_db = self.receiver.drift_db(sum(taken_hz) / len(taken_hz), self.clock.elapsed_s)
        change_db += self._total("gain-step", _USUAL_GAIN_STEP_DB)
        if self.state != NOISE_SOURCE:
            change_db += self._imperfections.loads_gain_db
        return self.receiver.compressed_k(level_k) * 10 ** (change_db / 10)

    def _sidebands_hz(self, tuned_hz: float) -> list[float]:
        if not self.layout.mixer:
            return [tuned_hz]
        return [] if self.lo_hz is None else self.receiver.sidebands_hz(self.lo_hz, tuned_hz)

    def _delivered_k(self, freq_hz: float) -> float:
        level_k = self.seen_from("receiver", freq_hz).through(self._receiver_port(freq_hz)).noise_k
        if self._unstable() and self.operating_point().channel_a > _OSCILLATING_IDS_A:
            level_k += _OSCILLATION_K
        return float(level_k * 10 ** (self.receiver.gain_db(freq_hz) / 10))
