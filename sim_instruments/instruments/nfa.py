"""Keysight's N8973A, N8974A and N8975A noise figure analysers."""

from __future__ import annotations

import numpy as np

from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import FLAG, Choice, Number, ScpiError, Whole
from labnoise.twoport import T0, FloatArray

_BANDWIDTH = Number(1e5, 4e6, (1e5, 2e5, 4e5, 1e6, 2e6, 4e6))
_FREQUENCY = Number(10e6, 1e12)
_READING_S = 0.064  # hot and cold
_JITTER_DB = 0.025  # of one reading in 4 MHz
_ASSUMED_HOT_K = T0 * (1 + 10**1.52)
_ASSUMED_COLD_K = 296.5
_INVALID = 9.91e37
_IF_HZ = 30e6  # where the converter modes tune the input
_BAND_EDGES_HZ = (500e6, 3e9)
_FETCH = ":FETCh[:ARRay|SCALar][:DATA]"


class N8975a(Scpi):
    """Every measurement pulses the source through hot and cold, and leaves it off."""

    identity = "Agilent Technologies,N8975A,SIMULATED,A.01.12"
    factory_gpib = 8
    top_hz = 26.5e9
    settings = (
        Setting("[:SENSe]:FREQuency:MODE", "mode", Choice("SWEpt", "FIXed", "LIST"), "SWE"),
        Setting("[:SENSe]:FREQuency:FIXed", "fixed_hz", _FREQUENCY, 1.505e9),
        Setting("[:SENSe]:FREQuency:STARt", "start_hz", _FREQUENCY, 10e6),
        Setting("[:SENSe]:FREQuency:STOP", "stop_hz", _FREQUENCY, 3e9),
        Setting("[:SENSe]:SWEep:POINts", "points", Whole(2, 401), 11),
        Setting("[:SENSe]:BANDwidth|BWIDth[:RESolution]", "bandwidth_hz", _BANDWIDTH, 4e6),
        Setting("[:SENSe]:AVERage[:STATe]", "averaging", FLAG, False),
        Setting("[:SENSe]:AVERage:COUNt", "averages", Whole(1, 999), 1),
        Setting("[:SENSe]:AVERage:MODE", "average_mode", Choice("POINt", "SWEep"), "POIN"),
        Setting(":INITiate:CONTinuous[:ALL]", "continuous", FLAG, True),
        Setting("[:SENSe]:CONFigure:MODE:DUT", "dut", Choice("AMPLifier", "DOWNconv"), "AMPL"),
        Setting("[:SENSe]:CONFigure:MODE:SYSTem:DOWNconv[:STATe]", "converter", FLAG, False),
    )
    left_overs = ("CONF:MODE:DUT DOWN", "CONF:MODE:SYST:DOWN ON", "BAND 100000", "NONSENSE")

    def reset(self) -> None:
        super().reset()
        self._listed_hz: list[float] = []
        self._levels_k: FloatArray | None = None  # hot, then cold
        self._own: tuple[FloatArray, FloatArray, FloatArray] | None = None  # Hz, gain, kelvin
        self.drive_source(False)

    def show(self, value: object) -> str:
        """Even counts are written as reals, with three digits of exponent."""
        if type(value) in (float, int):
            mantissa, exponent = f"{value:+.8E}".split("E")
            return f"{mantissa}E{int(exponent):+04d}"
        return super().show(value)

    def changed(self, name: str) -> None:
        if name.endswith("_hz") and self.state[name] > self.top_hz:
            raise ScpiError(-222)
        if name != "continuous":
            self._levels_k = None

    @property
    def _freq_hz(self) -> FloatArray:
        state = self.state
        if state["mode"] == "SWE":
            return np.linspace(state["start_hz"], state["stop_hz"], state["points"])
        return np.array([state["fixed_hz"]] if state["mode"] == "FIX" else self._listed_hz)

    @command(":INITiate[:IMMediate]")
    def _measure(self, call: Call) -> None:
        bench = self.bench
        freq_hz = self._freq_hz
        if self.state["converter"] or self.state["dut"] != "AMPL":
            freq_hz = np.full_like(freq_hz, _IF_HZ)
        averages = self.state["averages"] if self.state["averaging"] else 1
        bench.clock.wait_until(bench.settled_s)
        bench.clock.charge(len(freq_hz) * (0.03 + _READING_S * averages))
        levels: list[list[float]] = [[], []]
        for one_hz in freq_hz:
            bench.tune_input(one_hz, _BAND_EDGES_HZ)
            for row, hot in zip(levels, (True, False), strict=True):
                self.drive_source(hot)
                row.append(bench.detected_k(one_hz))
        jitter_db = _JITTER_DB * (4e6 / self.state["bandwidth_hz"] / averages) ** 0.5
        self._levels_k = np.array(levels) * 10 ** (bench.scatter(jitter_db, (2, len(freq_hz))) / 10)

    @command(":ABORt")
    def _abort(self, call: Call) -> None:
        """No measurement is ever left half done."""

    @command("[:SENSe]:FREQuency:LIST:DATA")
    def _set_list(self, call: Call) -> None:
        self._listed_hz = [Number(10e6, self.top_hz).read(a) for a in (call.arg(), *call.args[1:])]
        self._levels_k = None

    @command("[:SENSe]:FREQuency:LIST:DATA?")
    def _list(self, call: Call) -> str:
        return self.show(self._listed_hz) + "\0"

    @command("[:SENSe]:FREQuency:LIST:COUNt?")
    def _list_length(self, call: Call) -> float:
        return float(len(self._listed_hz))

    @command("[:SENSe]:CORRection:COLLect[:ACQuire]")
    def _calibrate(self, call: Call) -> None:
        Choice("STANdard").read(call.arg())
        self._measure(call)
        self._own = (self._freq_hz, *self._gain_and_noise(call))

    def _levels(self, call: Call) -> FloatArray:
        if self.state["continuous"]:
            self._measure(call)
        if self._levels_k is None:
            raise ScpiError(-230)
        return self._levels_k

    def _gain_and_noise(self, call: Call) -> tuple[FloatArray, FloatArray]:
        hot_k, cold_k = self._levels(call)
        gain = np.where(hot_k > cold_k, hot_k - cold_k, np.nan) / (_ASSUMED_HOT_K - _ASSUMED_COLD_K)
        return gain, cold_k / gain - _ASSUMED_COLD_K

    def _corrected(self, call: Call) -> tuple[FloatArray, FloatArray]:
        gain, noise_k = self._gain_and_noise(call)
        if self._own is None:
            return gain * np.nan, noise_k * np.nan
        own_gain, own_k = (
            np.interp(self._freq_hz, self._own[0], row, np.nan, np.nan) for row in self._own[1:]
        )
        return gain / own_gain, noise_k - own_k * own_gain / gain

    def _ratios(self, call: Call, ratios: FloatArray) -> str:
        """In decibels unless asked otherwise. A NUL follows a list."""
        ratios = np.where(ratios > 0, ratios, np.nan)
        if not call.args or Choice("DB", "LINear").read(call.arg()) == "DB":
            ratios = 10 * np.log10(ratios)
        return self.show(np.nan_to_num(ratios, nan=_INVALID).tolist()) + "\0" * (len(ratios) > 1)

    @command(f"{_FETCH}:UNCorrected:PHOT?")
    def _hot_power(self, call: Call) -> str:
        return self._ratios(call, self._levels(call)[0] / T0)

    @command(f"{_FETCH}:UNCorrected:PCOLd?")
    def _cold_power(self, call: Call) -> str:
        return self._ratios(call, self._levels(call)[1] / T0)

    @command(f"{_FETCH}:UNCorrected:YFACtor?")
    def _y_factor(self, call: Call) -> str:
        return self._ratios(call, np.divide(*self._levels(call)))

    @command(f"{_FETCH}:UNCorrected:NFIGure?")
    def _system_noise_figure(self, call: Call) -> str:
        return self._ratios(call, 1 + self._gain_and_noise(call)[1] / T0)

    @command(f"{_FETCH}:CORRected:NFIGure?")
    def _noise_figure(self, call: Call) -> str:
        return self._ratios(call, 1 + self._corrected(call)[1] / T0)

    @command(f"{_FETCH}:CORRected:GAIN?")
    def _gain(self, call: Call) -> str:
        return self._ratios(call, self._corrected(call)[0])


class N8974a(N8975a):
    identity = "Agilent Technologies,N8974A,SIMULATED,A.01.12"
    top_hz = 6.7e9


class N8973a(N8975a):
    identity = "Agilent Technologies,N8973A,SIMULATED,A.01.12"
    top_hz = 3e9
