"""A bench and its instruments, served on loopback."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

from labnoise.errors import InputError
from labnoise.sim_instruments.clock import VirtualClock
from labnoise.sim_instruments.control import BenchControls, ControlSession, perform
from labnoise.sim_instruments.instruments.models import MODELS
from labnoise.sim_instruments.physics.bench import Bench, Layout
from labnoise.sim_instruments.protocol.instrument import Instrument
from labnoise.sim_instruments.protocol.port import Port
from labnoise.sim_instruments.protocol.server import LOOPBACK, Server
from labnoise.sim_instruments.protocol.streams import Adapter, LineSession, PrologixSession, Session
from labnoise.sim_instruments.protocol.vxi11 import Vxi11Session
from labnoise.sim_instruments.settings import Settings

_Buses = dict[tuple[str, str], tuple[dict[Any, Port], str]]  # its devices, and its own address


class Rack:
    """Serves from the moment it is entered until it is left.

    `addresses` gives each instrument's `address` by name, and its `prologix` adapter if it is
    behind one. `control` is the address of the control channel, if `control_port` asked for
    one (0 lets the system choose).
    """

    def __init__(
        self,
        instruments: Sequence[Instrument],
        settings: Settings,
        layout: Layout | None = None,
        *,
        start_s: float = 0.0,
        control_port: int | None = None,
    ) -> None:
        self.bench = Bench(settings, layout or Layout(), VirtualClock(settings.speed, start_s))
        self._boxes = [self._port(instrument) for instrument in instruments]
        self.ports = {name: port for port in self._boxes for name in port.simulator.spec.names}
        self.addresses: dict[str, dict[str, str]] = {}
        self.control: str | None = None
        self._control_port = control_port
        self._controls = BenchControls(self.bench, self.ports, self.addresses)
        for fault in settings.faults:
            self._controls.check(fault)

    def _port(self, instrument: Instrument) -> Port:
        table = instrument.names[0].partition(".")[0]
        if instrument.model not in MODELS[table]:
            raise InputError(
                f"[{table}]: there is no simulator of the model '{instrument.model}'. "
                f"There are: {', '.join(MODELS[table])}."
            )
        model = MODELS[table][instrument.model]
        for channel, terminal in instrument.terminals.items():
            if channel > model.outputs:
                raise InputError(f"[{terminal}]: the {instrument.model} has no channel {channel}.")
        simulator = model(self.bench, instrument)
        if (seed := self.bench.settings.left_over) is not None:
            simulator.leave_used(random.Random(f"{seed} {instrument.names[0]}"))
        return Port(simulator)

    def __enter__(self) -> Self:
        self._server = Server()
        try:
            self._plug_in()
        except BaseException:
            self._server.stop()
            raise
        self._server.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._server.stop()

    def call(self, action: str, **arguments: Any) -> Any:
        """An action of `BenchControls`, after all that was already sent to the instruments."""
        with self._server.settled():
            return perform(self._controls, action, arguments)

    def _plug_in(self) -> None:
        buses: _Buses = {}
        for port in self._boxes:
            spec = port.simulator.spec
            if spec.link in ("socket", "serial"):
                where = {"address": self._own_line(port)}
            elif spec.link == "lan":
                number = self._server.listen(
                    partial(Vxi11Session, {"inst0": port}, self.bench.clock)
                )
                where = {"address": f"TCPIP::{LOOPBACK},{number}::inst0::INSTR"}
            else:
                where = self._on_a_bus(port, buses)
            self.addresses.update(dict.fromkeys(spec.names, where))
        if self._control_port is not None:
            number = self._server.listen(
                partial(ControlSession, self._controls), self._control_port
            )
            self.control = f"{LOOPBACK}:{number}"

    def _own_line(self, port: Port) -> str:
        if port.simulator.spec.link == "serial":
            return self._serial_line(LineSession(port, serial=True))
        return self._socket(partial(LineSession, port, serial=False))

    def _socket(self, new_session: Callable[[], Session]) -> str:
        return f"TCPIP::{LOOPBACK}::{self._server.listen(new_session)}::SOCKET"

    def _serial_line(self, session: Session) -> str:
        """Windows has no pseudo-terminals, but pyserial reaches a socket as if it were a port."""
        if sys.platform == "win32":
            return f"socket://{LOOPBACK}:{self._server.listen(lambda: session)}"
        return f"ASRL{self._server.open_terminal(session)}::INSTR"

    def _on_a_bus(self, port: Port, buses: _Buses) -> dict[str, str]:
        spec = port.simulator.spec
        key = spec.link, spec.bus
        if key not in buses:
            devices: dict[Any, Port] = {}
            buses[key] = devices, self._gateway(spec.link, devices)
        devices, gateway = buses[key]
        gpib = port.simulator.factory_gpib if spec.gpib is None else spec.gpib
        if spec.link == "gpib":
            devices[f"gpib0,{gpib}"] = port
            return {"address": f"TCPIP::{gateway}::gpib0,{gpib}::INSTR"}
        devices[gpib] = port
        return {"address": f"GPIB0::{gpib}::INSTR", "prologix": gateway}

    def _gateway(self, link: str, devices: dict[Any, Port]) -> str:
        clock = self.bench.clock
        if link == "gpib":
            return f"{LOOPBACK},{self._server.listen(partial(Vxi11Session, devices, clock))}"
        new_session = partial(PrologixSession, Adapter(devices, clock))
        return self._socket(new_session) if link == "prologix" else self._serial_line(new_session())
