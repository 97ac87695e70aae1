"""The HP 8510C network analyser."""

from __future__ import annotations

import re
from dataclasses import replace

from labnoise.sim_instruments.instruments.hp_vna import HpVna
from labnoise.sim_instruments.instruments.sweeper import FORWARD_TERM, REVERSE_TERM


class Hp8510c(HpVna):
    identity = "HP8510C.07.14: Aug 26  1998 "
    band_hz = (45e6, 50e9)
    point_counts = (51, 101, 201, 401, 801)
    preset = "FACTPRES"
    transfer_s = (0.4, 8.0)
    left_overs = ("POWE 5", "AVERON 4096", "USER1", "NONSENSE")

    def reset(self) -> None:
        super().reset()
        self.stimulus = replace(self.stimulus, bandwidth_hz=1000.0)
        self._stepped = False

    def sweep_s(self, count: int) -> float:
        point_s = 0.06 + 0.0002 * self.averages * self.averaging if self._stepped else 0.015
        return count * point_s * self.stimulus.points

    def measure(self, count: int) -> None:
        """A stepped sweep averages at each point; a ramp needs one sweep for each average."""
        if self._stepped:
            self.sweeper.sweep(self.stimulus, count, 1, self.averages if self.averaging else 1)
        else:
            super().measure(count)

    def own_word(self, word: str) -> bool:
        if word in ("STEP", "RAMP"):
            self._stepped = word == "STEP"
        elif word.startswith("AVERON"):
            self.averaging = True
            self.averages = self.whole(word[6:] or f"{self.averages}", 4096)
            self.sweeper.restart_average()
        elif word == "AVEROFF":
            self.averaging = False
        elif word == "CORRON":
            pass  # it waits to be told which cal set
        elif re.fullmatch("CALS[1-8]", word):
            self.correct(True)
        elif word == "REST":
            self.sweeper.restart_average()
        elif word == "OUTPSTAT":
            self.say("0,0")
        elif word in ("USER1", "USER2"):
            self.parameter = REVERSE_TERM if word == "USER1" else FORWARD_TERM
        else:
            return bool(re.fullmatch("(DRIVPORT|LOCKA|NUMEB|DENOA)[12]|CONV1S", word))
        return True
