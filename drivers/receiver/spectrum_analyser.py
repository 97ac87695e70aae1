"""Keysight X-series and Rohde & Schwarz FSV and FSW analysers as noise receivers.

Not tried on real hardware. A reading is the mean power of one zero-span trace.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from labnoise.drivers.base import ScpiDriver
from labnoise.drivers.config import ReceiverConfig
from labnoise.drivers.errors import OverloadError
from labnoise.drivers.receiver.base import BaseReceiver

_BANDWIDTH_HZ = 3e6
_POINTS = 201
_KT0_DBM_PER_HZ = -173.975  # k T0, for T0 = 290 K
_KT0_DBM = _KT0_DBM_PER_HZ + 10 * math.log10(_BANDWIDTH_HZ)
_CREST_DB = 15  # room for noise peaks, between the highest reading and the reference level
_SOURCE_SETTLING_S = 0.01

# Attenuation, and the reading at which noise 26 GHz wide would total -25 dBm at the
# preamplifier or -10 dBm at the mixer. The analyser's own overload detector may miss that.
_RANGES = {"preamp": (0, 45.0)} | {f"{db} dB": (db, 60.0 + db) for db in (0, 10, 20, 30)}


class SpectrumAnalyser(BaseReceiver, ScpiDriver[ReceiverConfig]):
    all_ranges = tuple(_RANGES)
    highest_hz = 26.5e9
    mode_commands: ClassVar[tuple[str, ...]]
    default_commands: ClassVar[tuple[str, ...]] = ()  # some depend on options or firmware
    source_command: ClassVar[str]
    source_set_up: ClassVar[tuple[str, ...]] = ()
    overload_query: ClassVar[str]
    overload_bits: ClassVar[int]
    number_type: ClassVar[str]

    @abstractmethod
    def input_commands(self, attenuation_db: int, preamp: bool) -> list[str]: ...

    def prepare(self) -> None:
        super().prepare()
        self._drives_source = False

    def set_up(self) -> None:
        self._range_sent = ""
        self._source_on: bool | None = None
        self.send(
            # First, so that after any power cycle the trace comes as text and is refused.
            f"FORM REAL,{8 * np.dtype(self.number_type).itemsize}",
            *self.mode_commands,
            "INIT:CONT OFF",
            "FREQ:SPAN 0",
            f"BAND:RES {_BANDWIDTH_HZ:.0f}",
            f"SWE:POIN {_POINTS}",
            "UNIT:POW DBM",
        )
        self.send_optional(
            "TRIG:SOUR IMM",
            "FREQ:OFFS 0",
            "DISP:WIND:TRAC:Y:RLEV:OFFS 0",
            *self.default_commands,
        )

    def hand_back(self) -> None:
        if self._drives_source:
            self.send(f"{self.source_command} OFF")
        self.send("INIT:CONT ON")

    def self_test(self) -> list[str]:
        super().self_test()
        held = self.held_range
        self.held_range = self.ranges[-1]
        try:
            level_db = self.read_level_db(self.band_hz[0] * 100, 1)
        finally:
            self.held_range = held
        return [f"reads {level_db:.1f} dB above 290 K on range {self.ranges[-1]}"]

    def set_noise_source(self, on: bool) -> bool:
        with self.link.exchange():
            if on != self._source_on:
                self._drives_source = True
                self.send(*self.source_set_up, f"{self.source_command} {'ON' if on else 'OFF'}")
                self._source_on = on
                self.clock.sleep(_SOURCE_SETTLING_S)
        return True

    def read_power_db(self, freq_hz: float, hot: bool, averages: int) -> float:
        with self.link.exchange():
            self.send_range()
            self.set_noise_source(hot)
            return self.read_level_db(freq_hz, averages)

    def read_level_db(self, freq_hz: float, averages: int) -> float:
        """Sends no command for a noise source, as not every analyser has a 28 V output."""
        freq_hz = self.tunable(freq_hz)
        sweep_s = self.reading_time_s(averages, retune=False)
        with self.link.exchange():
            self.send_range()
            self.wait_for(f"FREQ:CENT {freq_hz:.0f};:SWE:TIME {sweep_s:g};:INIT:IMM", sweep_s)
            size = _POINTS * np.dtype(self.number_type).itemsize
            block = self.link.query_block("TRAC:DATA? TRACE1", size)
            overloaded = round(self.link.query_number(self.overload_query)) & self.overload_bits
            if overloaded:
                self.link.write(self.clear_errors)  # it may have queued an error for that too
            else:
                self.check_errors(f"a sweep at {freq_hz / 1e9:g} GHz")
        trace_dbm = np.frombuffer(block, self.number_type)
        if not np.all(abs(trace_dbm) < 200):
            raise self.link.fault("the trace holds no valid data")
        level_db = 10 * math.log10(np.mean(10 ** (trace_dbm.astype(float) / 10))) - _KT0_DBM
        if overloaded or level_db > _RANGES[self.held_range][1]:
            raise OverloadError(
                self.name, f"too much power at {freq_hz / 1e9:g} GHz for range {self.held_range}"
            )
        return level_db

    def send_range(self) -> None:
        self.link.connect()
        if self._range_sent != self.held_range:
            attenuation_db, most_db = _RANGES[self.held_range]
            self.send(
                *self.input_commands(attenuation_db, self.held_range == "preamp"),
                # Last, as the attenuator and the preamplifier limit it.
                f"DISP:WIND:TRAC:Y:RLEV {round(_KT0_DBM + most_db + _CREST_DB)}",
            )
            self._range_sent = self.held_range

    def preamp_commands(self, header: str, on: bool) -> list[str]:
        """An analyser without the option refuses even OFF, so `ranges` can leave it out."""
        return [f"{header} {'ON' if on else 'OFF'}"] if "preamp" in self.ranges else []


class XSeries(SpectrumAnalyser):
    identity_pattern = r",\s*N90\d\d"
    mode_commands = (
        "INST:SEL SA",
        "CONF:SAN",
        "DET:TRAC AVER",
        "AVER:TYPE RMS",  # without this the average detector averages decibels
        "BAND:VID 50000000",
        "FORM:BORD SWAP",
    )
    default_commands = (
        "CORR:NOIS:FLO OFF",  # Noise Floor Extension subtracts an amount that varies
        "TRAC1:TYPE WRIT",
        "CORR:SA:GAIN 0",
        "CORR:CSET:ALL OFF",
        "FEED RF",
    )
    band_edges_hz = (3.6e9,)
    overload_query = "STAT:QUES:INT:COND?"
    overload_bits = 1 << 4
    source_set_up = ("SOUR:NOIS:TYPE NORM",)
    source_command = "SOUR:NOIS"
    number_type = "<f8"

    def input_commands(self, attenuation_db: int, preamp: bool) -> list[str]:
        band = ["POW:GAIN:BAND FULL"] if preamp and self.band_hz[1] > self.band_edges_hz[0] else []
        return [f"POW:ATT {attenuation_db}", *band, *self.preamp_commands("POW:GAIN:STAT", preamp)]


class Fsv(SpectrumAnalyser):
    identity_pattern = r"Rohde.*,\s*F[SP]"
    mode_commands = ("INST:SEL SAN", "DET RMS", "BAND:VID 10000000")
    default_commands = (
        "SWE:COUN 1",
        "DISP:WIND:TRAC1:MODE WRIT",
        "DET RMS",  # again, as a trace mode can choose its own detector
        "SWE:EGAT OFF",
        "BAND:TYPE NORM",
        "POW:NCOR OFF",  # noise cancellation
    )
    band_edges_hz = (7e9, 8e9)  # the first is the FSV's, the second the FSW's
    overload_query = "STAT:QUES:POW:COND?"
    overload_bits = 1 << 0 | 1 << 2  # RF and IF
    source_command = "DIAG:SERV:NSO"
    number_type = "<f4"

    def input_commands(self, attenuation_db: int, preamp: bool) -> list[str]:
        return [f"INP:ATT {attenuation_db}", *self.preamp_commands("INP:GAIN:STAT", preamp)]
