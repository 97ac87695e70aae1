"""What the readings show about the bench."""

from labnoise.notices.base import WarningKind

BENCH_ERROR = WarningKind(
    "bench-error",
    "The fit found that part of the bench differs from what was stated, by an amount that is "
    "usual in a lab. The result and its uncertainty allow for it.",
    "For a smaller uncertainty, remove the cause or state the true value.",
)
BENCH_FAULT = WarningKind(
    "bench-fault",
    "Part of the bench differs from what was stated by far more than its uncertainty. The fit "
    "has corrected for it, but the cause that it names may not be the only one.",
    "Check the part that is named. Correct the bench or its description, and extract again.",
    doubtful=True,
)
