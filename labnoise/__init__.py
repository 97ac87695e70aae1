"""Noise parameters of a microwave transistor, without an impedance tuner.

The names listed here are the public interface, with what docs/writing-a-driver.md documents of
`labnoise.drivers`. All else may change. They are imported when first used, to keep the command
quick to start.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would take longer than the rest of `labnoise --help`
if TYPE_CHECKING:
    from labnoise.api import export, extract_from, load, load_recipe, measure, open_bench, resume
    from labnoise.errors import (
        BenchBusyError,
        ExtractionError,
        InputError,
        InstrumentError,
        LabnoiseError,
        SafetyError,
        Stop,
        StoreError,
    )
    from labnoise.extract.options import ExtractOptions
    from labnoise.measurement import (
        Bias,
        BiasPoint,
        ColdFet,
        Device,
        Enr,
        ErrorSizes,
        Measurement,
        NoiseFigures,
        NoisePath,
        Readings,
        ReceiverCalibration,
        SourceState,
    )
    from labnoise.results import PointResult, Results, Uncertainty
    from labnoise.twoport import NoiseParams, SParams

__all__ = [
    "BenchBusyError",
    "Bias",
    "BiasPoint",
    "ColdFet",
    "Device",
    "Enr",
    "ErrorSizes",
    "ExtractOptions",
    "ExtractionError",
    "InputError",
    "InstrumentError",
    "LabnoiseError",
    "Measurement",
    "NoiseFigures",
    "NoiseParams",
    "NoisePath",
    "PointResult",
    "Readings",
    "ReceiverCalibration",
    "Results",
    "SParams",
    "SafetyError",
    "SourceState",
    "Stop",
    "StoreError",
    "Uncertainty",
    "export",
    "extract_from",
    "load",
    "load_recipe",
    "measure",
    "open_bench",
    "resume",
]

_HOMES = ("errors", "twoport", "measurement", "results", "extract.options", "api")  # lightest first


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"labnoise.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'labnoise' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
