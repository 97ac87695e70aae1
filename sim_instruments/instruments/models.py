"""Every simulator, by the model name that a bench file gives it."""

from labnoise.sim_instruments.instruments import (
    analysers,
    dp832,
    e3631a,
    e36312a,
    hp8510,
    hp8753,
    hp8970,
    keithley2400,
    keithley2450,
    keithley2600,
    keysight_b2900,
    keysight_vna,
    nfa,
    oscillators,
    rohde_vna,
    switches,
    thermometer,
)
from labnoise.sim_instruments.protocol.instrument import Simulator

_SWITCHES: dict[str, type[Simulator]] = {
    "11713a": switches.Hp11713a,
    "11713b": switches.Keysight11713b,
    "11713c": switches.Keysight11713c,
    "minicircuits-sp4t": switches.MiniCircuitsSp4t,
    "numato": switches.Numato,
}
_SUPPLIES: dict[str, type[Simulator]] = {
    "keithley2400": keithley2400.Keithley2400,
    "keithley2450": keithley2450.Keithley2450,
    "keithley2600": keithley2600.Keithley2600,
    "b2900": keysight_b2900.B2900,
    "e3631a": e3631a.E3631a,
    "e36312a": e36312a.E36312a,
    "dp832": dp832.Dp832,
}

# table of the bench file: {model: simulator}
MODELS: dict[str, dict[str, type[Simulator]]] = {
    "vna": {
        "pna": keysight_vna.Pna,
        "ena": keysight_vna.Ena,
        "zva": rohde_vna.Zva,
        "znb": rohde_vna.Znb,
        "hp8510c": hp8510.Hp8510c,
        "hp8753": hp8753.Hp8753,
        "hp8720": hp8753.Hp8720,
    },
    "receiver": {
        "hp8970a": hp8970.Hp8970a,
        "hp8970b": hp8970.Hp8970b,
        "x-series": analysers.XSeries,
        "fsv": analysers.Fsv,
        "fsw": analysers.Fsw,
        "n8973a": nfa.N8973a,
        "n8974a": nfa.N8974a,
        "n8975a": nfa.N8975a,
    },
    "noise_source": {"hp8970a": hp8970.Hp8970a, "hp8970b": hp8970.Hp8970b} | _SUPPLIES | _SWITCHES,
    "lo": {
        "scpi": oscillators.ScpiGenerator,
        "hp8340": oscillators.Hp8340,
        "hp8350": oscillators.Hp8350,
    },
    "loads": _SWITCHES,
    "path": _SWITCHES,
    "gate": _SUPPLIES,
    "drain": _SUPPLIES,
    "thermometer": {"scpi": thermometer.Thermometer},
    "thermometers": {"scpi": thermometer.Thermometer},
}
