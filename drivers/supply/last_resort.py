"""Switching an output off when the usual way has failed.

Each step is tried whether or not the one before it worked. None needs a measurement, and the
commands that switch off need no reply at all.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING

from labnoise.drivers.catalogue import built_in, recognise
from labnoise.drivers.config import SupplyConfig
from labnoise.drivers.errors import DriverError
from labnoise.errors import InputError

if TYPE_CHECKING:
    from labnoise.drivers.supply.base import BaseSupply

_PATIENCE_S = 1.5  # for each reply; a supply that answers at all takes far less
_DWELL_S = 0.02
_CURRENT_STEPS = 20
_MOST_STEPS = 500  # a garbled level must not make the ramp endless


def force_off(supply: BaseSupply, step_v: float) -> bool:
    """See `Supply.force_off`."""
    with supply.link.lock:
        supply.link.disconnect(broken=True)
        try:
            driver = _driver_for_what_is_there(supply)
            with suppress(DriverError):
                _ramp_to_zero(driver, step_v)
            driver.cut_off()
            with suppress(DriverError):
                return driver.confirm_off()
            return False
        finally:
            supply.link.disconnect()


def cut_off(driver: BaseSupply) -> None:
    """Each of these sends its command before it waits for anything."""
    with suppress(DriverError):
        driver.write_level("voltage", 0.0)
    if driver.range.sources_current:
        with suppress(DriverError):
            driver.write_level("current", 0.0)
    with suppress(DriverError):
        driver.write_output(False)


def _driver_for_what_is_there(supply: BaseSupply) -> BaseSupply:
    """The bench file's model, unless the instrument says that it is another that we know."""
    driver = _unchecked(supply, type(supply), supply.config)
    identity = _identity(driver)
    if not identity:
        driver.interrupt()  # it may be busy. If this cannot be sent, nothing can
        identity = _identity(driver)
    is_expected = re.search(supply.identity_pattern, identity, re.IGNORECASE)
    if not is_expected and (model := recognise("supply", identity)):
        with suppress(InputError):  # that model has no such channel
            config = SupplyConfig(model=model, channel=supply.config.channel)
            driver = _unchecked(supply, built_in("supply", model), config)
    with suppress(DriverError):
        driver.interrupt()
    if identity:
        _identity(driver)  # reads past whatever the instrument had to say to all that
    return driver


def _unchecked(supply: BaseSupply, kind: type[BaseSupply], config: SupplyConfig) -> BaseSupply:
    """A second driver on the supply's connection, which neither greets nor sets up."""
    timeout_s = min(supply.link.timeout_s, _PATIENCE_S)
    link = supply.link.beside(timeout_s, kind.framing.write_end)
    driver = kind(config, link, supply.clock)
    link.on_connect = lambda: None
    return driver


def _identity(driver: BaseSupply) -> str:
    with suppress(DriverError):
        return driver.greet()
    return ""


def _ramp_to_zero(driver: BaseSupply, step_v: float) -> None:
    state = driver.read_state()
    if not state.on:
        return
    count = _CURRENT_STEPS if state.source == "current" else math.ceil(abs(state.level) / step_v)
    count = min(count, _MOST_STEPS)
    for remaining in reversed(range(count)):
        driver.write_level(state.source, state.level * remaining / count)
        driver.clock.sleep(_DWELL_S)
