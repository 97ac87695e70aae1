"""A run on a simulated bench whose transistor is played from a file."""

from __future__ import annotations

from dataclasses import replace

from labnoise.errors import InputError
from labnoise.notices.station import PLAYED_FROM_FILE
from labnoise.reprs import describe_span
from labnoise.sequences.config.bench_file import BenchFile
from labnoise.sequences.config.recipe import ColdFetTests
from labnoise.sequences.run.plan import RunPlan
from labnoise.station.simulated_rack import played_part
from labnoise.twoport.sparams import within


def fitted_to_file(plan: RunPlan, bench: BenchFile) -> RunPlan:
    """The plan without the cold-FET tests, which a file cannot answer, and with a word on that."""
    if (part := played_part(bench)) is None:
        return plan
    name = part.sparams.name
    if not within(plan.s_freq_hz, part.sparams.freq_hz).all():
        raise InputError(
            f"The simulated transistor, {name}, covers {describe_span(part.sparams.freq_hz)}. "
            f"Keep [sparams] and [noise] of {plan.file.path} within that band."
        )
    words = [f"The simulated transistor is {name}, the same at every bias.", *part.assumptions]
    if plan.recipe.cold_fet != ColdFetTests():
        words.append("The file has no cold-FET data, so those tests are left out.")
    recipe = plan.recipe.model_copy(update={"cold_fet": ColdFetTests()})
    warning = PLAYED_FROM_FILE(" ".join(words))
    return replace(plan, file=replace(plan.file, recipe=recipe), warnings=(*plan.warnings, warning))
