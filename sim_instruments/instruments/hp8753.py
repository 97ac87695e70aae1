"""The HP 8753 and 8720 network analysers."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import ClassVar

from labnoise.sim_instruments.instruments.hp_vna import VALUES, HpVna
from labnoise.sim_instruments.instruments.sweeper import S_PARAMETERS


class Hp8753(HpVna):
    identity = "HEWLETT PACKARD,8753E,0,7.10"
    band_hz = (30e3, 6e9)
    point_counts: tuple[int, ...] = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
    values: ClassVar[dict[str, str]] = VALUES | {"IFBW": "bandwidth_hz"}
    left_overs = (
        "POWE 5",
        "POWE 5;PORTPUNCPLD",
        "POWE 5;COUCOFF",
        "POWTON",
        "CORIOFF",
        "AVERFACT 999;AVEROON",
        "NONSENSE",
    )

    def sweep_s(self, count: int) -> float:
        return count * self.stimulus.sweep_s * (2 if self.corrected else 1)

    def own_word(self, word: str) -> bool:
        flags = {"CORR?": self.corrected, "AVERO?": self.averaging, "SOUP?": self.stimulus.rf_on}
        flags |= {"CONT?": self.continuous, "HOLD?": not self.continuous, "OPC?": True}
        flags |= {f"{name}?": name == self.parameter for name in S_PARAMETERS} | {"NOOP?": False}
        numbers = {"AVERFACT?": self.averages, "SWET?": self.stimulus.sweep_s}
        if word in flags:
            self.say(str(int(flags[word])))
        elif word in numbers:
            self.say(numbers[word])
        elif word in ("IDN?", "*IDN?"):
            self.say(self.identity)
        elif word.startswith("AVERFACT"):
            self.averages = self.whole(word[8:], 999)
        elif word == "AVERREST":
            self.sweeper.restart_average()
        elif match := re.fullmatch(r"(AVERO|CORR|CORI|COUC|POWT|SOUP)\s*(ON|OFF|1|0)", word):
            self._switch(match[1], match[2] in ("ON", "1"))
        elif word in ("PORTPCPLD", "PORTPUNCPLD"):
            self._couple("port", word == "PORTPCPLD")
        else:
            return word in ("NOOP", "SWEA", "EXTTOFF")
        return True

    def _switch(self, name: str, on: bool) -> None:
        if name == "CORR":
            self.correct(on)
        elif name == "CORI":
            self.interpolates = on
        elif name == "COUC":
            self._couple("channel", on)
        elif name in ("SOUP", "POWT"):  # the source's switch, and its power trip
            self.stimulus = replace(self.stimulus, rf_on=on == (name == "SOUP"))
        else:
            self.averaging = on

    def _couple(self, what: str, coupled: bool) -> None:
        if coupled:
            self.other_dbm.pop(what, None)
        else:
            self.other_dbm[what] = self.stimulus.power_dbm


class Hp8720(Hp8753):
    identity = "HEWLETT PACKARD,8720D,0,7.74"
    band_hz = (50e6, 20.05e9)
    power_dbm = (-70.0, 5.0)
    point_counts = (3, 11, 21, 51, 101, 201, 401, 801, 1601)
