"""Spectrum analysers as noise receivers: Keysight's X-series, and the R&S FSV and FSW."""

from __future__ import annotations

import numpy as np

from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import (
    FLAG,
    Choice,
    Number,
    ScpiError,
    Whole,
    block,
    decades,
)
from labnoise.twoport import BOLTZMANN, FloatArray

_BANDWIDTH = Number(1, 8e6, decades((1, 2, 3, 4, 5, 8), 8e6))
_NOISE_BANDWIDTH = 1.056  # of the resolution filter, over its 3 dB width
_FRONT_GAIN_DB = 30.0  # a low-noise amplifier stands ahead of the analyser
_OWN_NOISE_K = {True: 1500.0, False: 60000.0}  # with its preamplifier on, and off
_RETUNE_S = 0.03
_HIGHEST_REFERENCE_DBM = -10.0  # with no attenuation
_OVERLOAD_DBM = -40.0  # in the resolution bandwidth, of broadband noise, with no attenuation
_PREAMPLIFIER_DB = 15.0  # by which it lowers both of those
_SHARED_LEFT_OVERS = ("TRIG:SOUR EXT", "DISP:WIND:TRAC:Y:RLEV:OFFS 20", "FREQ:OFFS 1e8", "NONSENSE")


class _Analyser(Scpi):
    factory_gpib = 18
    top_hz = 26.5e9
    band_edges_hz: tuple[float, ...] = ()
    settings: tuple[Setting, ...] = (
        Setting("[:SENSe#]:FREQuency:CENTer", "centre_hz", Number(10, 1e12), 13.25e9),
        Setting("[:SENSe#]:FREQuency:SPAN", "span_hz", Number(0, 50e9), 26.49e9),
        Setting("[:SENSe#]:BANDwidth|BWIDth[:RESolution]", "resolution_hz", _BANDWIDTH, 3e6),
        Setting("[:SENSe#]:BANDwidth|BWIDth:VIDeo", "video_hz", Number(1, 50e6), 3e6),
        Setting("[:SENSe#]:SWEep:TIME", "sweep_s", Number(1e-6, 6000), 0.066),
        Setting("[:SENSe#]:SWEep:POINts", "points", Whole(101, 32001), 1001),
        Setting("[:SENSe#]:AVERage[:STATe]", "averaging", FLAG, False),
        Setting(":DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel", "top_dbm", Number(-170, 30), 0.0),
        Setting(
            ":DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel:OFFSet", "offset_db", Number(-99, 99), 0.0
        ),
        Setting("[:SENSe#]:FREQuency:OFFSet", "offset_hz", Number(-1e11, 1e11), 0.0),
        Setting(":TRIGger[:SEQuence]:SOURce", "trigger", Choice("IMMediate", "EXTernal"), "IMM"),
        Setting(":UNIT:POWer", "unit", Choice("DBM"), "DBM"),
        Setting(":INITiate#:CONTinuous", "continuous", FLAG, True),
    )

    def reset(self) -> None:
        super().reset()
        self._bits = 0
        self._trace_dbm = np.full(self.state["points"], -200.0)
        self._swept_hz = 0.0
        self.is_overloaded = False
        self.changed("source_on")

    def changed(self, name: str) -> None:
        if name == "centre_hz" and self.state[name] > (self.spec.max_hz or self.top_hz):
            raise ScpiError(-222)
        if name == "top_dbm" and self.state[name] > _HIGHEST_REFERENCE_DBM + self._headroom_db():
            raise ScpiError(-222)
        self.drive_source(self.state["source_on"])

    def _headroom_db(self) -> float:
        return self.state["attenuation_db"] - _PREAMPLIFIER_DB * self.state["preamplifier"]

    def detector_error_db(self) -> float:
        raise NotImplementedError

    def sweep(self) -> None:
        """The whole trace shows the centre frequency's noise, whatever the span."""
        bench = self.bench
        state = self.state
        if state["trigger"] != "IMM":
            return
        bench.clock.wait_until(bench.settled_s)
        tuned_hz = max(state["centre_hz"] - state["offset_hz"], 1.0)
        retuned = self._swept_hz != tuned_hz
        self._swept_hz = tuned_hz
        bench.tune_input(tuned_hz, self.band_edges_hz)
        sweeps = max(state.get("sweeps", 1), 1)
        bench.clock.charge(0.01 + sweeps * state["sweep_s"] + _RETUNE_S * retuned)
        own_k = _OWN_NOISE_K[state["preamplifier"]] * 10 ** (state["attenuation_db"] / 10)
        if state.get("subtracts_floor"):  # a longer sweep lets it take off more
            own_k /= 1 + 10 * state["sweep_s"]
        level_k = bench.detected_k(tuned_hz) * 10 ** (_FRONT_GAIN_DB / 10) + own_k
        bandwidth_hz = _NOISE_BANDWIDTH * state["resolution_hz"]
        samples = max(bandwidth_hz * state["sweep_s"] / state["points"], 1.0)
        spread = bench.scatter(samples**-0.5, state["points"])
        relative = np.exp(spread - bench.settings.scatter**2 / (2 * samples))  # its mean is 1
        error_db = self.detector_error_db() + 0.015 * state["attenuation_db"]
        trace_dbm = 10 * np.log10(1e3 * BOLTZMANN * level_k * bandwidth_hz * relative)
        self.is_overloaded = trace_dbm.mean() > _OVERLOAD_DBM + self._headroom_db()
        trace_dbm += error_db + state["offset_db"]
        if state["trace_mode"] == "MAXH" and len(trace_dbm) == len(self._trace_dbm):
            trace_dbm = np.maximum(trace_dbm, self._trace_dbm)
        self._trace_dbm = trace_dbm

    def trace_dbm(self) -> FloatArray:
        if self.state["continuous"]:
            self.sweep()
        return self._trace_dbm

    def numbers(self, values: FloatArray) -> bytes:
        if not self._bits:
            return self.show(values.tolist()).encode()
        order = "<" if self.state.get("byte_order", "SWAP") == "SWAP" else ">"
        return block(values, f"{order}f{self._bits // 8}")

    @command(":INITiate#[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        self.sweep()

    @command(":ABORt")
    def _abort(self, call: Call) -> None:
        """No sweep is ever left half done."""

    @command(":FORMat[:TRACe][:DATA]")
    def _set_format(self, call: Call) -> None:
        binary = Choice("ASCii", "REAL").read(call.arg()) == "REAL"
        self._bits = int(Choice("32", "64").read(call.arg(1))) if binary else 0

    @command(":TRACe#[:DATA]?")
    def _trace(self, call: Call) -> bytes:
        Choice("TRACE1").read(call.arg())
        return self.numbers(self.trace_dbm())


class XSeries(_Analyser):
    identity = "Keysight Technologies,N9030B,SIMULATED,A.25.05"
    settings = (
        Setting(":INSTrument[:SELect]", "mode", Choice("SA"), "SA"),
        Setting(
            "[:SENSe#]:DETector:TRACe#",
            "detector",
            Choice("NORMal", "AVERage", "POSitive", "SAMPle"),
            "NORM",
        ),
        Setting("[:SENSe#]:AVERage:TYPE", "average_type", Choice("RMS", "LOG", "SCALar"), "LOG"),
        Setting(
            "[:SENSe#]:POWer[:RF]:ATTenuation",
            "attenuation_db",
            Number(0, 70, range(0, 71, 2)),
            10.0,
        ),
        Setting("[:SENSe#]:POWer[:RF]:GAIN[:STATe]", "preamplifier", FLAG, False),
        Setting(
            "[:SENSe#]:POWer[:RF]:GAIN:BAND", "preamplifier_band", Choice("LOW", "FULL"), "LOW"
        ),
        Setting(":SOURce:NOISe:TYPE", "source_type", Choice("NORMal", "SNS"), "NORM"),
        Setting(":SOURce:NOISe[:STATe]", "source_on", FLAG, False),
        Setting(":CALibration:AUTO", "alignment", Choice("ON", "OFF", "PARTial"), "ON"),
        Setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"), "NORM"),
        Setting(":TRACe#:TYPE", "trace_mode", Choice("WRITe", "MAXHold"), "WRIT"),
        Setting("[:SENSe#]:CORRection:NOISe:FLOor", "subtracts_floor", FLAG, True),
        Setting("[:SENSe#]:CORRection:SA[:RF]:GAIN", "external_gain_db", Number(0, 0), 0.0),
        Setting("[:SENSe#]:CORRection:CSET:ALL[:STATe]", "corrections", FLAG, False),
        Setting("[:SENSe#]:FEED", "input", Choice("RF"), "RF"),
    )
    band_edges_hz = (3.6e9,)
    left_overs = ("TRAC1:TYPE MAXH", *_SHARED_LEFT_OVERS)

    @command(":STATus:QUEStionable:INTegrity:CONDition?")
    def _integrity(self, call: Call) -> int:
        return 16 * int(self.is_overloaded)

    def detector_error_db(self) -> float:
        if self.state["detector"] in ("NORM", "POS"):
            return 5.0
        return {"RMS": 0.0, "SCAL": -1.05, "LOG": -2.51}[self.state["average_type"]]

    @command(":CONFigure:SANalyzer")
    def _configure(self, call: Call) -> None:
        """The swept analyser is its only measurement."""

    @command(":READ:SANalyzer#?")
    def _read(self, call: Call) -> bytes:
        self.sweep()
        times_s = np.linspace(0, self.state["sweep_s"], len(self._trace_dbm))
        return self.numbers(np.column_stack([times_s, self._trace_dbm]).ravel())


class Fsw(_Analyser):
    identity = "Rohde&Schwarz,FSW-26,SIMULATED,4.90"
    factory_gpib = 20
    whole_style = "{:d}"
    settings = (
        Setting(":INSTrument[:SELect]", "mode", Choice("SANalyzer"), "SAN"),
        Setting(
            "[:SENSe#]:DETector#[:FUNCtion]", "detector", Choice("APEak", "RMS", "SAMPle"), "APE"
        ),
        Setting(":INPut#:ATTenuation", "attenuation_db", Number(0, 75, range(76)), 10.0),
        Setting(":INPut#:GAIN:STATe", "preamplifier", FLAG, False),
        Setting(":DIAGnostic:SERVice:NSOurce", "source_on", FLAG, False),
        Setting(":SYSTem:DISPlay:UPDate", "display", FLAG, False),
        Setting(":DISPlay[:WINDow#]:TRACe#:MODE", "trace_mode", Choice("WRITe", "MAXHold"), "WRIT"),
        Setting("[:SENSe#]:SWEep:COUNt", "sweeps", Whole(0, 32767), 0),
        Setting("[:SENSe#]:SWEep:EGATe", "gated", FLAG, False),
        Setting("[:SENSe#]:BANDwidth|BWIDth[:RESolution]:TYPE", "filter", Choice("NORMal"), "NORM"),
        Setting("[:SENSe#]:POWer:NCORrection", "subtracts_floor", FLAG, False),
    )
    band_edges_hz = (8e9,)
    left_overs = ("DISP:WIND:TRAC1:MODE MAXH", "SWE:COUN 100", "POW:NCOR ON", *_SHARED_LEFT_OVERS)

    @command(":STATus:QUEStionable:POWer:CONDition?")
    def _power_condition(self, call: Call) -> int:
        return int(self.is_overloaded)

    def detector_error_db(self) -> float:
        return {"RMS": 0.0, "SAMP": -1.05, "APE": 5.0}[self.state["detector"]]


class Fsv(Fsw):
    identity = "Rohde&Schwarz,FSV-30,SIMULATED,3.60"
    top_hz = 30e9
    band_edges_hz = (7e9,)
