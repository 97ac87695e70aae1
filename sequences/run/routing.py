"""Putting the transistor in the VNA's path or the noise path, behind a chosen load."""

from __future__ import annotations

from functools import partial
from typing import Literal

from labnoise.drivers.roles import Switch
from labnoise.sequences.bench import COLD, Bench, load_position
from labnoise.sequences.bias.errors import SettingsLost

Route = Literal["vna", "noise"]

_CABLING = {
    "vna": ("vna1 dut vna2", "Connect the transistor between the VNA's ports, gate to port 1."),
    "noise": (
        "sources k1 dut k2 receiver",
        "Connect the transistor between the fixtures K1 and K2, with the source switch "
        "before K1 and the receiver after K2.",
    ),
}


class Routing:
    """A person never moves anything with the bias on; with `drain_off`, switches do not either.

    So set the bias after routing.
    """

    def __init__(self, bench: Bench, drain_off: bool) -> None:
        self._bench = bench
        self._drain_off = drain_off
        self._positions: dict[str, str] = {}
        self._mounted = False

    def to_vna(self) -> None:
        self._route("vna")

    def to_noise(self, state: str = COLD) -> None:
        self._select(self._bench.loads, load_position(state))
        self._route("noise")

    def park(self) -> None:
        """Go back to the matched load, the safest to change the bias behind, if that is free."""
        if not self._bench.loads.by_hand:
            self._select(self._bench.loads, load_position(COLD))

    def repeat(self) -> bool:
        """Send the positions again, as some switches cannot say that they have lost them.

        Returns False if there is no switch to send them to.
        """
        bench = self._bench
        sent = False
        for switch in (bench.loads, bench.path):
            if (position := self._positions.get(switch.name)) and not switch.by_hand:
                bench.retry(partial(switch.select, position))
                sent = True
        return sent

    def confirm(self) -> None:
        """Raise `SettingsLost` if a switch is no longer where it was put."""
        for switch in (self._bench.loads, self._bench.path):
            wanted = self._positions.get(switch.name)
            if wanted and not switch.by_hand and self._bench.retry(switch.position) != wanted:
                del self._positions[switch.name]
                raise SettingsLost(f"{switch.name}: it left the position {wanted} by itself.")

    def _route(self, route: Route) -> None:
        bench = self._bench
        if not bench.path.by_hand:
            if not self._mounted:
                bench.connect(*_CABLING["noise"], usual=bench.cabling is None)
                self._mounted = True
            self._select(bench.path, route)
        elif self._positions.get(bench.path.name) != route:
            bench.connect(*_CABLING[route])
            self._positions[bench.path.name] = route

    def _select(self, switch: Switch, position: str) -> None:
        if self._positions.get(switch.name) == position:
            return
        if switch.by_hand:
            self._bench.bias.off()
        elif self._drain_off:
            self._bench.bias.lower_drain()
        self._positions.pop(switch.name, None)
        self._bench.retry(lambda: switch.select(position))
        self._positions[switch.name] = position
