"""The reflection and the noise temperature of each source state, at plane 1."""

from __future__ import annotations

from typing import Any

from labnoise.calibration.passband import Samples
from labnoise.calibration.receiver_equation import squared
from labnoise.errors import InputError
from labnoise.measurement import NoisePath, Temperatures
from labnoise.twoport import T0, ComplexArray, Mat2


def is_load(path: NoisePath, name: str) -> bool:
    """Every state but the noise source, off or on."""
    return name != path.cold_state and not path.sources[name].hot


def require_states(path: NoisePath, names: set[str]) -> None:
    if missing := sorted(names - set(path.sources)):
        raise InputError(
            f"No reflection is known for the source state '{missing[0]}'. "
            f"The known states are: {', '.join(path.sources)}."
        )


def stated_k(path: NoisePath, name: str, temperatures: Temperatures) -> float | None:
    """A cold state's physical temperature, if it was read or typed."""
    if name not in path.sources:  # the noise source, on a path that has none
        return None
    own_k = temperatures.states_k.get(name) or path.sources[name].temperature_k
    if is_load(path, name):
        return own_k or temperatures.loads_k or temperatures.switch_k
    return own_k or temperatures.source_k


def noise_temperature_k(
    path: NoisePath, name: str, samples: Samples, ambient_k: float, temperatures: Temperatures
) -> Any:
    """A state's available noise temperature at plane 1: a number, or (sample, reading).

    A noise source is a diode behind an attenuator, which is at the temperature of its body:

        Tcold = Tbody,    Thot = T0 ENR + Tbody

    The usual Thot = T0 (1 + ENR) is this with Tbody = T0. It is what a table at plane 1 means
    unless the body's temperature is known. The label's ENR reaches plane 1 through a path of
    available gain Ga at the switch's temperature Ts:

        T = Ts + Ga (Tsource - Ts)
    """
    source = path.sources[name]
    enr = path.enr
    temperature_k: Any
    if source.hot:
        if enr is None:
            raise InputError(
                f"The source '{name}' is a noise source, so it needs an ENR table. For a heated "
                "load, give its temperature_k and do not mark it as hot."
            )
        enr_db = samples.level(enr.name, enr.freq_hz, enr.enr_db)
        body_k = temperatures.source_k or (T0 if enr.to_plane_1 is None else ambient_k)
        temperature_k = T0 * 10 ** (enr_db / 10) + body_k
    else:
        temperature_k = stated_k(path, name, temperatures) or ambient_k
    if is_load(path, name) or enr is None or enr.to_plane_1 is None:
        return temperature_k
    switch_k = temperatures.switch_k or temperatures.loads_k or ambient_k
    gain = _available_gain(samples.two_port(enr.to_plane_1), samples.reflection(source.reflection))
    return switch_k + gain * (temperature_k - switch_k)


def _available_gain(s: Mat2, gamma_out: ComplexArray) -> Any:
    """Of a two-port whose source is known only by the reflection seen through it."""
    echo = gamma_out - s.m22
    gamma = echo / (s.m12 * s.m21 + s.m11 * echo)
    passed = squared(s.m21 / (1 - s.m11 * gamma))
    return passed * (1 - squared(gamma)) / (1 - squared(gamma_out))
