"""The one physical bench that every simulated instrument acts on and reads from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.physics import cabling
from labnoise.sim_instruments.physics.devices import BiasedDevice, Device, at_bias, device_of
from labnoise.sim_instruments.physics.parts import NOISE_SOURCE, Parts
from labnoise.sim_instruments.physics.supply import AbuseRecord, Leads, OperatingPoint, Source
from labnoise.sim_instruments.physics.waves import OnePort, TwoPort
from labnoise.sim_instruments.settings import Fault, Settings
from labnoise.twoport import T0, FloatArray, Mat2

_CACHED = 4096  # two-ports at single frequencies
_DAY_S = 86400.0
_BARE_PADS = Mat2(0.99, 1e-3, 1e-3, 0.99)  # S of a holder with no transistor
_SIDEBAND_SIGNS = {"lower": (-1,), "upper": (1,), "double": (-1, 1)}
_OSCILLATION_K = 3e7


@dataclass(frozen=True)
class Layout:
    """What the bench file says about the bench, beyond its `[simulation]` table."""

    states: Sequence[str] = (NOISE_SOURCE, "r10", "r250")
    path_switch: bool = False
    input_fixture: bool = True
    output_fixture: bool = True
    mixer: bool = False
    enr_freq_hz: Sequence[float] = (1e7, 10e9, 18e9, 50e9)
    enr_db: Sequence[float] = (15.2, 15.0, 15.4, 14.2)


class Bench:
    """The state of the cables, switches, noise source and supplies, and what follows from it."""

    def __init__(self, settings: Settings, layout: Layout, clock: VirtualClock) -> None:
        self.settings, self.layout, self.clock = settings, layout, clock
        self.parts = Parts(settings, layout.states)
        self.faults = list(settings.faults)
        self.record = AbuseRecord(settings.device.ratings)
        self.source_on = False
        self.pad_db = 0.0  # the receiver's input attenuation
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
        self._cached_receiver = lru_cache(_CACHED)(self.parts.receiver)

    @property
    def abuse(self) -> list[str]:
        return self.record.entries

    @property
    def ambient_k(self) -> float:
        swing = math.sin(2 * math.pi * self.clock.elapsed_s / _DAY_S)
        return round(self.settings.ambient_k - self.settings.ambient_swing_k * swing, 2)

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
        cables = cabling.parse(connection)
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

    def source(self, terminal: str) -> Source:
        return self._sources[terminal]

    def operating_point(self) -> OperatingPoint:
        gate, drain = self._sources["gate"], self._sources["drain"]
        faults = frozenset(f.kind for f in self.faults if f.lasts_at(self.clock.elapsed_s))
        leads = Leads(self.settings.gate_series_ohm, self.settings.drain_series_ohm, faults)
        causes = (self.transistor(), gate, drain, leads, 0.3 if self._unstable() else 0.0)
        if causes != self._solved_for:
            self._solved_for, self._point = causes, OperatingPoint.solve(*causes)
            self.record.check_ratings(self.clock.elapsed_s, self._point)
        return self._point

    def transistor(self) -> Device:
        return self._device(self.ambient_k, min(self._total("degradation", 0.2), 0.99))

    def _new_device(self, ambient_k: float, wear: float) -> Device:
        return device_of(self.settings.device, ambient_k, wear)

    def _unstable(self) -> bool:
        if self._state_in_effect() not in self.settings.device.oscillates_with:
            return False
        return self._sources["drain"].level > 0.5 and cabling.noise_path("dut") in self.chains()

    # Microwaves

    def hot_k(self, freq_hz: Any) -> Any:
        enr_db = np.interp(freq_hz, self.layout.enr_freq_hz, self.layout.enr_db)
        return T0 * (1 + 10 ** ((enr_db + self.settings.enr_error_db) / 10))

    def two_port(self, name: str, freq_hz: Any) -> TwoPort:
        biased = None
        if name == "dut" and self._active("no-device"):
            return TwoPort.passive(_BARE_PADS * np.ones_like(freq_hz), self.ambient_k)
        if name == "dut" and self._active("no-gain"):
            name = "attenuator"
        if name == "dut":
            point = self.operating_point()
            drain_open = point.drain_source.mode != "volts"
            biased = self._biased(self.transistor(), point.vgs_v, point.vds_v, drain_open)
        build = self._cached_port if isinstance(freq_hz, float) else self._new_port
        return build(name, freq_hz, self.ambient_k, biased)

    def _new_port(
        self, name: str, freq_hz: Any, ambient_k: float, biased: BiasedDevice | None
    ) -> TwoPort:
        if biased is not None:
            return self.parts.mounted(biased.two_port(freq_hz), freq_hz, ambient_k)
        if name.endswith("_dummy"):
            return self.parts.dummy(name == "short_dummy", freq_hz, ambient_k)
        fitted = {"k1": self.layout.input_fixture, "k2": self.layout.output_fixture}
        name = name if fitted.get(name, True) else "thru"
        return TwoPort.passive(self.parts.two_port(name, freq_hz), ambient_k)

    def _end(self, name: str, freq_hz: Any) -> OnePort:
        ambient_k = self.ambient_k
        if name == "receiver":
            return OnePort(self.parts.receiver(freq_hz, self.pad_db, ambient_k).s.m11, 0.0)
        if name != "sources":
            name = "load" if name.startswith("vna") else name
            return OnePort.thermal(self.parts.termination(name, freq_hz), ambient_k)
        state = self._state_in_effect()
        if state is None:
            return self._end("open", freq_hz)
        hot = state == NOISE_SOURCE and self.source_on and not self._active("dead-source")
        gamma, passed = self._contact
        excess_k = (self.hot_k(freq_hz) - ambient_k) * passed if hot else 0.0
        return OnePort.thermal(self.parts.source(state, hot, freq_hz) + gamma, ambient_k + excess_k)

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
        for chain in self.chains():
            if {chain[0], chain[-1]} == {"vna1", "vna2"}:
                whole = self.two_port("thru", freq_hz)
                for name in chain[1:-1]:
                    whole = whole.then(self.two_port(name, freq_hz))
                return whole.s if chain[0] == "vna1" else whole.flipped().s
        first, second = (self.seen_from(port, freq_hz) for port in ("vna1", "vna2"))
        return Mat2(first.gamma, 0.0, 0.0, second.gamma)

    def detected_k(self, tuned_hz: float) -> float:
        """The noise at the receiver's detector, before any scatter of the reading."""
        receiver = self.settings.receiver
        bands = self._sidebands(float(tuned_hz))
        level_k = sum(map(self._delivered_k, bands)) / len(bands) if bands else receiver.noise_k
        level_k /= 1 + (10**0.1 - 1) * level_k / (T0 * 10 ** (receiver.compression_db / 10))
        drift_db = receiver.drift_db_per_hour * self.clock.elapsed_s / 3600
        return level_k * 10 ** ((drift_db + self._total("gain-step", 0.5)) / 10)

    def _sidebands(self, tuned_hz: float) -> tuple[float, ...]:
        if not self.layout.mixer:
            return (tuned_hz,)
        if self.lo_hz is None:
            return ()
        signs = _SIDEBAND_SIGNS[self.settings.receiver.sideband]
        return tuple(max(abs(self.lo_hz + sign * tuned_hz), 1.0) for sign in signs)

    def _delivered_k(self, freq_hz: float) -> float:
        receiver = self._cached_receiver(freq_hz, self.pad_db, self.ambient_k)
        level_k = self.seen_from("receiver", freq_hz).through(receiver).noise_k
        if self._unstable() and self.operating_point().channel_a > 1e-3:
            level_k += _OSCILLATION_K
        return float(level_k * 10 ** (self.parts.receiver_gain_db(freq_hz) / 10))
