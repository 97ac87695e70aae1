"""The warnings that a run gives while it measures."""

from labnoise.notices.base import WarningKind

WEAK_PROTECTION = WarningKind(
    "weak-protection",
    "This bench or recipe leaves out one of the checks that protect the transistor.",
    "Stay near the bench, or use supplies that labnoise can set and read finely.",
)
COMPLIANCE_TRIP = WarningKind(
    "compliance-trip",
    "A current or the power reached its limit, so the bias was skipped.",
    "Check the recipe's [limits] and the contacts. 'labnoise resume' tries the bias again.",
)
BIAS_NOT_REACHED = WarningKind(
    "bias-not-reached",
    "The limits do not allow the drain current or voltage that the recipe asks for.",
    "Ask for less, or widen the recipe's [limits] if the data sheet allows it.",
)
BIAS_NOT_SETTLED = WarningKind(
    "bias-not-settled",
    "The drain current was still changing when the measurement began.",
    "Raise max_time_s under [settle].",
    doubtful=True,
)
STATE_SKIPPED = WarningKind(
    "state-skipped",
    "A source state was left out: behind it the transistor could oscillate, or it did.",
    "Use a load that reflects less, or add loss at the transistor's output.",
)
RECEIVER_OVERLOAD = WarningKind(
    "receiver-overload",
    "The receiver was overloaded, so readings were left out.",
    "Add an attenuator to K2 and calibrate again. Look for interference or an oscillation.",
)
TARGET_MISSED = WarningKind(
    "target-missed",
    "NFmin is less certain than target_nfmin_db asks.",
    "Raise max_time_s, or reduce the largest error that the warning names.",
)
TRANSISTOR_CHANGED = WarningKind(
    "transistor-changed",
    "The transistor or its contacts changed, perhaps before this point was measured.",
    "Repair the fault. 'labnoise resume' then measures the point again.",
    doubtful=True,
)
THERMOMETER_LOST = WarningKind(
    "thermometer-lost",
    "A thermometer stopped answering, so its last reading was used.",
    "Check the thermometer's cable, and whether the temperature stayed the same.",
)
