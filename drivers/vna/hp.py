"""HP 8510C, 8753 and 8720: mnemonics over GPIB. Not tried on real hardware."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from labnoise.drivers.vna.base import PARAMETERS, BaseVna, Settings
from labnoise.twoport import ComplexArray


class HpVna(BaseVna):
    """One sweep and one read for each parameter."""

    error_query = "OUTPERRO;"

    @abstractmethod
    def sweep(self, selection: str, points: int) -> None:
        """Choose a parameter and complete a whole average of it."""

    def greet(self) -> str:
        identity = self.link.query("OUTPIDEN;")
        for _ in range(20):  # no command clears the error queue
            if self.link.query(self.error_query).lstrip("+ ").startswith(("0,", "0.0", "0 ")):
                break
        return identity

    def read_settings(self) -> Settings:
        names = "STAR", "STOP", "POIN", "POWE"
        return Settings(*(self.link.query_number(f"{name};OUTPACTI;") for name in names))

    def set_correction(self, on: bool) -> None:
        self.send("CORRON;" if on else "CORROFF;")

    def acquire(self, points: int) -> list[ComplexArray]:
        return [self.sweep_and_read(f"{parameter};", points) for parameter in PARAMETERS]

    def sweep_freely(self) -> None:
        self.send("CONT;")

    def sweep_and_read(self, selection: str, points: int) -> ComplexArray:
        self.sweep(selection, points)
        return self.read_array("OUTPDATA", points)

    def read_array(self, mnemonic: str, points: int) -> ComplexArray:
        return self.trace(self.link.query_block(f"FORM2;{mnemonic};", 8 * points, "hp"), ">f4")

    def range_commands(self, settings: Settings) -> str:
        return f"STAR {settings.start_hz:.0f};STOP {settings.stop_hz:.0f};POIN {settings.points};"


class Hp8753(HpVna):
    identity_pattern = r"87(53|52|19|20|22)"
    point_counts: ClassVar[Sequence[int]] = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
    bandwidths_hz = (10, 30, 100, 300, 1000, 3000)

    def prepare(self) -> None:
        super().prepare()
        if self.config.if_bandwidth_hz not in self.bandwidths_hz:
            raise self.bad_table(f"if_bandwidth_hz must be one of {self.bandwidths_hz}")

    def sweep_time_s(self, points: int) -> float:
        return 4 * super().sweep_time_s(points)

    def apply_power(self, power_dbm: float) -> None:
        self._correction_was_on |= self.is_corrected()
        self.send_optional(
            "CORION;",  # without interpolation, any change of sweep turns the correction off
            "COUCON;",  # both channels have one sweep and one power
            *(["PORTPCPLD;"] if re.search(r"87\d\d[DE]", self.identify()) else []),
            "SLOPOFF;",
        )
        self.send(f"LINFREQ;POWE {power_dbm:g};")

    def read_port_powers(self) -> list[float]:
        """Where the ports are not coupled, the power shown is that of the port which drives."""
        port_2_dbm = self.link.query_number("S22;POWE;OUTPACTI;")
        return [self.link.query_number("S11;POWE;OUTPACTI;"), port_2_dbm]

    def apply(self, settings: Settings) -> float:
        averages = self.config.averages
        self.apply_power(settings.power_dbm)
        self.send_optional("POWTOFF;", "EXTTOFF;")  # source on, and no external trigger
        self.send(
            f"HOLD;{self.range_commands(settings)}IFBW {self.config.if_bandwidth_hz:g};",
            f"AVERFACT {averages};AVERO{int(averages > 1)};",
        )
        return self.link.query_number("SWET?;")

    def is_corrected(self) -> bool:
        return self.link.query_flag("CORR?;")

    def sweep(self, selection: str, points: int) -> None:
        averages = self.config.averages
        self.link.write(selection if averages == 1 else f"{selection}AVERREST;")
        trigger = "SING" if averages == 1 else f"NUMG {averages}"
        self.link.query_number(f"OPC?;{trigger};", self.busy_s(points))  # the query goes first


class Hp8720(Hp8753):
    point_counts = (3, 11, 21, 51, 101, 201, 401, 801, 1601)


class Hp8510(HpVna):
    """In stepped sweep, which is synthesized and averages at each point. Its IF is fixed."""

    identity_pattern = "8510"
    point_counts = (51, 101, 201, 401, 801)
    option_names = ("cal_set",)

    def prepare(self) -> None:
        super().prepare()
        self._cal_set = self.config.options.get("cal_set", 1)
        if type(self._cal_set) is not int or not 1 <= self._cal_set <= 8:
            raise self.bad_table("options.cal_set is a whole number from 1 to 8")

    def sweep_time_s(self, points: int) -> float:
        """Five sweeps: the last is to see whether the correction is on."""
        return 5 * (0.4 + points * (0.06 + 0.0004 * self.config.averages))

    def apply_power(self, power_dbm: float) -> None:
        self.send(f"POWE {power_dbm:g};")
        self.send_optional("SLOPOFF;")

    def set_correction(self, on: bool) -> None:
        """It waits to be told which cal set, and cannot say which was in use."""
        self.send(f"CORRON;CALS{self._cal_set};" if on else "CORROFF;")

    def apply(self, settings: Settings) -> float:
        averages = self.config.averages
        self.apply_power(settings.power_dbm)
        self.send(
            f"STEP;{self.range_commands(settings)}",
            f"AVERON {averages};" if averages > 1 else "AVEROFF;",
        )
        return 0.0

    def is_corrected(self) -> bool:
        """No query for this is known, but without correction the data are the raw data."""
        points = round(self.link.query_number("POIN;OUTPACTI;"))
        self.sweep("S11;", points)
        data, raw = (self.read_array(name, points) for name in ("OUTPDATA", "OUTPRAW1"))
        return not np.allclose(data, raw, rtol=1e-4, atol=0)

    def sweep(self, selection: str, points: int) -> None:
        self.link.write(f"{selection}SING;")
        self.link.query_numbers("OUTPSTAT;", 2, self.busy_s(points))  # answers after the sweep

    def acquire_switch_terms(self, points: int) -> list[ComplexArray]:
        return [
            self.sweep_and_read("USER2;DRIVPORT1;LOCKA1;NUMEB2;DENOA2;CONV1S;", points),
            self.sweep_and_read("USER1;DRIVPORT2;LOCKA2;NUMEB1;DENOA1;CONV1S;", points),
        ]
