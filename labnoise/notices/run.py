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
REFERENCE_UNAVAILABLE = WarningKind(
    "reference-unavailable",
    "The reference bias could not be set or read, so a change of the transistor or of the "
    "receiver's gain may go unnoticed.",
    "Choose a stable bias with gain under `[reference]`.",
)
PATH_NOT_CHECKED = WarningKind(
    "path-not-checked",
    "The check of the path to the receiver, at the start of the run, could not be made in full.",
    "Look at the first results early, or run `labnoise verify` beforehand.",
)
GAIN_CORRECTED = WarningKind(
    "gain-corrected",
    "The receiver's gain has changed since the calibration. The readings are corrected for it.",
    "If the change is large, let the receiver warm up and calibrate again.",
)
FOLDER_AWAY = WarningKind(
    "folder-unreachable",
    "The run's folder could not be reached for a while, and the run waited for it.",
    "Store runs on a local disk.",
)
TRANSISTOR_UNCONFIRMED = WarningKind(
    "transistor-unconfirmed",
    "The supply's meter is too coarse for the first gentle test to show that the gate works.",
    "Check the contacts and the bias wiring yourself, or use a supply with a finer meter.",
)
