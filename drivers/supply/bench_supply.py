"""What plain bench supplies do alike: each output is a positive voltage with a current limit."""

from __future__ import annotations

from dataclasses import replace

from labnoise.drivers.roles import Source
from labnoise.drivers.supply.base import BaseSupply
from labnoise.notices import drivers as notices

CONSTANT_CURRENT = 1  # in a Keysight supply's STAT:QUES:INST:ISUM<n>:COND?
HARDWARE_FAILURE = 3


class BenchSupply(BaseSupply):
    """With `leads = "reversed"`, `sign` turns the output's values into the transistor's."""

    step_time_s = 0.3

    def prepare(self) -> None:
        super().prepare()
        self.sign = -1 if self.config.leads == "reversed" else 1
        if self.sign < 0:
            self.range = replace(self.range, min_v=-self.range.max_v, max_v=0.0)
        if self.name == "gate":
            self.warnings.append(
                notices.COARSE_GATE_SUPPLY(
                    f"The {self.config.model.upper()} resolves about 1 mA, too coarse to guard a "
                    "small gate, and gives one polarity per output, so there is no forward-gate "
                    "measurement."
                )
            )

    def read_source(self) -> Source:
        return "voltage"

    def write_source(self, source: Source) -> None:
        """It sources only voltage."""

    def read_in_compliance(self) -> bool:
        """As HP, Agilent and Keysight supplies tell it."""
        condition = self.link.query_number(f"STAT:QUES:INST:ISUM{self.config.channel}:COND?")
        if condition == HARDWARE_FAILURE:
            raise self.refusal("it reports a hardware failure on this output")
        return condition == CONSTANT_CURRENT
