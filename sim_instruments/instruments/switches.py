"""Switch drivers: the 11713 family, a Mini-Circuits SP4T box and a Numato relay board."""

from __future__ import annotations

import random
import re
from collections.abc import Collection

from labnoise.sim_instruments.protocol.instrument import Simulator
from labnoise.sim_instruments.protocol.scpi import Call, Scpi, Setting, command
from labnoise.sim_instruments.protocol.scpi_values import Choice, ScpiError

_Channel = tuple[int, int]  # bank, number
_AB_MESSAGE = re.compile(r"(?:[AB]\d*\s*)+", re.IGNORECASE)
_SUPPLIES = Choice("P5v", "P15v", "P24v", "USER", "OFF")


class _Driver(Simulator):
    """Coils, and the RF switches that they are wired to."""

    travel_s = 0.015
    on: frozenset[_Channel] = frozenset()

    def energise(self, channels: Collection[_Channel]) -> None:
        """A pattern that is not in a switch's port map leaves its common port open."""
        if frozenset(channels) != self.on:
            self.bench.disturb(self.travel_s)
        self.on = frozenset(channels)
        for wiring in self.spec.wiring:
            wired = {n for numbers in wiring.ports.values() for n in numbers}
            closed = {n for n in wired if (wiring.bank, n) in self.on}
            position = next((k for k, ns in wiring.ports.items() if set(ns) == closed), None)
            if wiring.moves == "loads":
                self.bench.select(position)
            elif wiring.moves == "noise_source":
                self.bench.source_on = position == "on"
            else:
                self.bench.path = position

    def leave_used(self, chance: random.Random) -> None:
        """Each switch may be in any position."""
        for wiring in self.spec.wiring:
            channels = chance.choice(list(wiring.ports.values()))
            self.energise(self.on | {(wiring.bank, channel) for channel in channels})

    def take_letter_codes(self, message: str) -> None:
        """The 11713A's language: "A1B23" turns channel 1 on, and 2 and 3 off. S0 is 10."""
        on = set(self.on)
        for letter, digits in re.findall(r"([AB])(\d*)", message.upper()):
            named = {(1, int(digit) or 10) for digit in digits}
            on = on | named if letter == "A" else on - named
        self.energise(on)


class Hp11713a(_Driver):
    """It only listens: it has no replies, no status byte and no way to report an error."""

    factory_gpib = 28

    def reset(self) -> None:
        self.energise(())

    def receive(self, message: str) -> None:
        self.take_letter_codes(message)

    def poll(self) -> None:
        return None


class Keysight11713b(Scpi, _Driver):
    identity = "Agilent Technologies,11713B,SIMULATED,1.00"
    factory_gpib = 28
    banks = 1

    def reset(self) -> None:
        super().reset()
        self.energise(())

    def receive(self, message: str) -> None:
        if _AB_MESSAGE.fullmatch(message.strip()):
            self.take_letter_codes(message)
        else:
            super().receive(message)

    def _listed(self, call: Call) -> list[_Channel]:
        if not re.fullmatch(r"\(@\d{3}(\s*[,:]\s*\d{3})*\)", call.arg()):
            raise ScpiError(-104)
        spans = re.findall(r"(\d+)(?:\s*:\s*(\d+))?", call.arg())
        listed = [divmod(n, 100) for a, b in spans for n in range(int(a), int(b or a) + 1)]
        if not all(1 <= bank <= self.banks and 1 <= n <= 10 for bank, n in listed):
            raise ScpiError(-222)
        return listed

    @command("[:ROUTe]:CLOSe")
    def _close(self, call: Call) -> None:
        self.energise(self.on | set(self._listed(call)))

    @command("[:ROUTe]:OPEN")
    def _open(self, call: Call) -> None:
        self.energise(self.on - set(self._listed(call)))

    @command("[:ROUTe]:CLOSe?")
    def _are_closed(self, call: Call) -> list[bool]:
        return [channel in self.on for channel in self._listed(call)]

    @command("[:ROUTe]:OPEN?")
    def _are_open(self, call: Call) -> list[bool]:
        return [channel not in self.on for channel in self._listed(call)]


class Keysight11713c(Keysight11713b):
    identity = "Agilent Technologies,11713C,SIMULATED,1.00"
    banks = 2
    settings = tuple(Setting(f":CONFigure:BANK{n}", f"supply{n}", _SUPPLIES, "P24") for n in (1, 2))


class MiniCircuitsSp4t(_Driver):
    """Two SP4T switches behind a telnet port. Every command is answered."""

    greeting = b"\n"
    travel_s = 0.025

    def reset(self) -> None:
        self.energise(())

    def receive(self, message: str) -> None:
        self.output.append(f"{self._answer(message.strip().upper().lstrip(':'))}\r\n".encode())

    def _answer(self, text: str) -> str | int:
        facts = {"MN?": "MN=RC-2SP4T-A18", "SN?": "SN=SIMULATED", "FIRMWARE?": "E3"}
        if text in facts:
            return facts[text]
        if text == "SWPORT?":
            return sum(1 << 4 * (bank - 1) + port - 1 for bank, port in self.on)
        if match := re.fullmatch(r"SETP=(\d{1,3})", text):
            return self._set_all(int(match[1]))
        if not (match := re.fullmatch(r"SP4T([AB]):STATE(?:\?|:([0-4]))", text)):
            return 0
        bank = "AB".index(match[1]) + 1
        if match[2] is None:
            return next((port for b, port in self.on if b == bank), 0)
        kept = [channel for channel in self.on if channel[0] != bank]
        self.energise(kept + [(bank, int(match[2]))] * (match[2] != "0"))
        return 1

    def _set_all(self, pattern: int) -> int:
        if pattern > 255:
            return 0
        if (pattern & 15).bit_count() > 1 or (pattern >> 4).bit_count() > 1:
            return 4
        self.energise([(bit // 4 + 1, bit % 4 + 1) for bit in range(8) if pattern >> bit & 1])
        return 1


class Numato(_Driver):
    """Relays on a USB serial port. It echoes, ends lines with LF CR, then prompts."""

    line_ends = b"\r"

    def reset(self) -> None:
        self.energise(())

    def receive(self, message: str) -> None:
        result = self._answer(message.strip())
        lines = [message, result] if result else [message]
        self.output.append("\n\r".join([*lines, ">"]).encode("latin-1"))

    def _answer(self, text: str) -> str:
        """A bench that uses a relay above 15 has the board of 64, which takes two digits."""
        wired = [n for wiring in self.spec.wiring for ns in wiring.ports.values() for n in ns]
        number, base = (r"[0-5]\d|6[0-3]", 10) if max(wired, default=0) > 15 else ("[0-9A-F]", 16)
        if text == "relay readall":
            return f"{sum(1 << relay for _, relay in self.on):04x}"
        if match := re.fullmatch(r"relay writeall ([0-9a-f]{1,4})", text):
            self.energise([(1, relay) for relay in range(16) if int(match[1], 16) >> relay & 1])
        elif match := re.fullmatch(rf"relay (on|off|read) ({number})", text):
            relay = (1, int(match[2], base))
            if match[1] == "read":
                return "on" if relay in self.on else "off"
            self.energise(self.on | {relay} if match[1] == "on" else self.on - {relay})
        return {"ver": "00000008", "id get": "SIMULATE"}.get(text, "")
