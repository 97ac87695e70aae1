"""The `[fixtures]` and `[temperatures]` tables of a bench file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from labnoise.drivers.config import NOISE_SOURCE
from labnoise.formats.specs import ONE_OR_MORE, SectionSpec
from labnoise.formats.toml import Strict
from labnoise.measurement import Temperatures

DEVICE = "device"
USUAL_LOADS = ("r10", "r250")  # of a bench with no port map

# The parts that may have a temperature, beside single loads, with their fields of Temperatures.
PARTS = {
    NOISE_SOURCE: "source_k",
    "switch": "switch_k",
    "loads": "loads_k",
    "isolator": "isolator_k",
    DEVICE: "device_k",
}


class BenchSection(SectionSpec):
    """A section of a fixture. One with no `file` is measured in the calibration."""

    file: Annotated[str, Field(pattern=r"^[^\x00]*$")] = ""


class Fixtures(Strict):
    """K1 and K2, each as one section or as a list of them from the source side."""

    input: Annotated[tuple[BenchSection, ...], ONE_OR_MORE, Field(max_length=20)] = ()
    output: Annotated[tuple[BenchSection, ...], ONE_OR_MORE, Field(max_length=20)] = ()


def temperatures_of(by_part_k: Mapping[str, float]) -> Temperatures:
    """Any name that is not one of `PARTS` is a load's."""
    fields = {PARTS[part]: kelvin for part, kelvin in by_part_k.items() if part in PARTS}
    loads_k = {part: kelvin for part, kelvin in by_part_k.items() if part not in PARTS}
    return Temperatures(**fields, states_k=loads_k)
