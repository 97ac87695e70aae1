"""The built-in models. Their drivers are imported only when asked for."""

from __future__ import annotations

import re
from importlib.metadata import EntryPoint
from typing import Any

BUILT_IN = {
    "vna": {
        "pna": "vna.keysight_pna:Pna",
        "ena": "vna.keysight_ena:Ena",
        "zva": "vna.rs_zva:Zva",
        "znb": "vna.rs_zva:Zva",
        "hp8510c": "vna.hp:Hp8510",
        "hp8753": "vna.hp:Hp8753",
        "hp8720": "vna.hp:Hp8720",
    },
    "receiver": {
        "hp8970a": "receiver.hp8970:Hp8970A",
        "hp8970b": "receiver.hp8970:Hp8970B",
        "x-series": "receiver.spectrum_analyser:XSeries",
        "fsv": "receiver.spectrum_analyser:Fsv",
        "fsw": "receiver.spectrum_analyser:Fsv",
        "n8973a": "receiver.keysight_nfa:N8973A",
        "n8974a": "receiver.keysight_nfa:N8974A",
        "n8975a": "receiver.keysight_nfa:N8975A",
    },
    "noise_source": {
        "hp8970a": "noise_source:Hp8970Drive",
        "hp8970b": "noise_source:Hp8970Drive",
    },
    "lo": {
        "scpi": "oscillators:ScpiOscillator",
        "hp8340": "oscillators:Hp8340",
        "hp8350": "oscillators:Hp8350",
    },
    "switch": {
        "11713a": "switch.hp11713:Hp11713A",
        "11713b": "switch.hp11713:Keysight11713B",
        "11713c": "switch.hp11713:Keysight11713C",
        "minicircuits-sp4t": "switch.minicircuits:MiniCircuitsSp4t",
        "numato": "switch.numato:Numato",
    },
    "supply": {
        "keithley2400": "supply.keithley2400:Keithley2400",
        "keithley2450": "supply.keithley2450:Keithley2450",
        "keithley2600": "supply.keithley2600:Keithley2600",
        "b2900": "supply.keysight_b2900:B2900",
        "e3631a": "supply.e3631a:E3631A",
        "e36312a": "supply.e36312a:E36312A",
        "dp832": "supply.dp832:Dp832",
    },
    "thermometer": {"scpi": "thermometer:ScpiThermometer"},
}  # role: {model: driver}


def built_in(role: str, model: str) -> Any:
    """The class that drives this model."""
    return EntryPoint(model, f"labnoise.drivers.{BUILT_IN[role][model]}", role).load()


def recognise(role: str, identity: str) -> str | None:
    """The model name for an instrument with this identity, if we have a driver for it."""
    patterns = {model: built_in(role, model).identity_pattern for model in BUILT_IN[role]}
    fitting = [
        model
        for model, pattern in patterns.items()
        if pattern and re.search(pattern, identity, re.IGNORECASE)
    ]
    named = [model for model in fitting if model.removeprefix("hp") in identity.lower()]
    return next(iter(named or fitting), None)
