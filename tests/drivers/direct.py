"""A driver wired straight to its simulator, with no socket between them."""

import threading

from labnoise.drivers.link import Connection, Link
from labnoise.drivers.registry import driver_class, role_of
from labnoise.drivers.replay import TABLES
from labnoise.drivers.transport.base import BufferedTransport
from labnoise.sim_instruments.instruments.models import MODELS
from labnoise.sim_instruments.protocol.instrument import Instrument
from tests.drivers.canned import StoppedClock


class Wire(BufferedTransport):
    """Like a serial line: replies wait until they are read. `mute` loses them all."""

    def __init__(self, simulator, line_end):
        super().__init__(line_end)
        self.simulator = simulator
        self.sent = []
        self.mute = False

    def open(self):
        pass

    def close(self, broken):
        pass

    def poll(self):
        return self.simulator.poll()

    def _send(self, data):
        self.sent.append(data.decode().strip())
        self.simulator.receive(self.sent[-1])

    def _receive(self, count, timeout_s):
        reply = self.simulator.talk()
        if self.mute or not reply:
            raise TimeoutError
        return reply


def simulator(bench, table, model, **details):
    return MODELS[table][model](bench, Instrument((table,), model, **details))


def wired(box, table, model=None, **settings):
    """The driver for `model`, which need not be what the box is, and its wire."""
    model = model or box.spec.model
    config = TABLES[role_of(table, model)](model=model, **settings)
    kind = driver_class(table, model)
    wire = Wire(box, kind.framing.read_end)
    link = Link(table, Connection(wire, "GPIB0::1", threading.RLock()), 5, kind.framing.write_end)
    return kind(config, link, StoppedClock()), wire


def histories(table, model):
    """Each left-over message alone, then all of them, then none."""
    messages = MODELS[table][model].left_overs
    return [*([message] for message in messages), messages, []]


def left_with(box, messages):
    for message in messages:
        box.receive(message)
    box.output.clear()
    return box
