"""The choices that an extraction offers."""

from dataclasses import dataclass
from typing import Literal, get_args

from labnoise.errors import InputError

# The names alone, for type checks and a quick start. extract/registry.py declares the methods.
Method = Literal["output-power", "f50", "lane", "small-signal", "han-lee", "temperatures"]
NoiseModel = Literal["auto", "prc", "hybrid", "temperature", "one-unknown", "model-free"]
Terminal = Literal["source", "gate", "drain"]

METHODS: tuple[str, ...] = get_args(Method)
MODELS_FOR_ANY_DEVICE = ("auto", "model-free")  # the others describe a FET

# Bounds that catch a slip of the keyboard; all are judgement.
HIGHEST_ORDER = 8
HIGHEST_GHZ = 1e4  # more than this was typed in Hz or MHz
FEWEST_TRIALS = 20  # whose spread is known to 16 %
MOST_TRIALS = 100_000


@dataclass(frozen=True, kw_only=True)
class ExtractOptions:
    """How to extract. The defaults need no knowledge of the device.

    Parameters
    ----------
    model
        Noise model of output-power and f50. `auto` keeps what the data support.
    order
        Order in frequency of the correlation matrix's polynomials.
    correlation
        For f50: the real correlation between the gate and drain sources, if known.
    correlation_u
        Its standard uncertainty.
    circuit
        `auto` adds package and other elements when the data support them; `plain` does not.
    family
        The kind of transistor. `auto` recognises it from the S-parameters, unless the method or
        another option applies only to a FET.
    add
        Optional circuit elements, or groups of them, to fit in any case.
    joint
        Fit all biases together, with shared parasitics.
    common
        The terminal to ground in the results. Of a bipolar transistor, `source`, `gate` and
        `drain` mean the emitter, base and collector.
    extrapolate_ghz
        More frequencies at which to give the model's results, marked as extrapolated.
    monte_carlo
        Take the uncertainty from this many random trials instead of linear propagation.
    noise_waves
        Give the noise as noise waves too. A device known only by its input reflection always does.
    """

    model: NoiseModel = "auto"
    order: int | None = None
    correlation: float | None = None
    correlation_u: float | None = None
    circuit: Literal["auto", "plain"] = "auto"
    family: Literal["auto", "fet", "bipolar"] = "auto"
    add: tuple[str, ...] = ()
    joint: bool = False
    common: Terminal = "source"
    extrapolate_ghz: tuple[float, ...] = ()
    monte_carlo: int = 0
    noise_waves: bool = False

    def __post_init__(self) -> None:
        choices = {
            "model": get_args(NoiseModel),
            "circuit": ("auto", "plain"),
            "family": ("auto", "fet", "bipolar"),
            "common": get_args(Terminal),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} must be one of: {', '.join(allowed)}.")
        if self.order is not None and not 0 <= self.order <= HIGHEST_ORDER:
            raise InputError(f"order must be from 0 to {HIGHEST_ORDER}.")
        if self.correlation is not None and not -1 < self.correlation < 1:
            raise InputError("correlation must lie between -1 and 1.")
        if self.correlation_u is not None and not 0 <= self.correlation_u <= 1:
            raise InputError("correlation_u must be from 0 to 1.")
        if not all(0 < f < HIGHEST_GHZ for f in self.extrapolate_ghz):
            raise InputError("extrapolate_ghz takes positive frequencies, in GHz.")
        if self.monte_carlo and not FEWEST_TRIALS <= self.monte_carlo <= MOST_TRIALS:
            raise InputError(f"monte_carlo needs from {FEWEST_TRIALS} to {MOST_TRIALS} trials.")
