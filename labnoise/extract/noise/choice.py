"""The noise models that a user can ask for by name."""

from __future__ import annotations

from dataclasses import replace

from labnoise.extract.noise import terms
from labnoise.extract.noise.solver import Candidate, SourcePrior
from labnoise.extract.options import ExtractOptions

GIVEN_CORRELATION_U = 0.05  # when a correlation is given without its uncertainty
UNCORRELATED = ("temperature", "one-unknown")


def source_prior(default: SourcePrior, options: ExtractOptions) -> SourcePrior:
    """The default prior, with the correlation that the user knows."""
    if options.correlation is not None:
        default = replace(
            default, correlation=options.correlation, correlation_u=GIVEN_CORRELATION_U
        )
    if options.correlation_u is not None:
        default = replace(default, correlation_u=options.correlation_u)
    return default


def uncorrelated(name: str, prior: SourcePrior, ambient_gate: float) -> Candidate:
    """Pospieszalski's model: Tg and Td, or Td alone with Tg at the device's temperature."""
    gate = ambient_gate if name == "one-unknown" else None
    sources = replace(prior, correlation=0.0, correlation_u=0.0, gate=gate)
    return terms.constant(name, terms.HYBRID, sources)
