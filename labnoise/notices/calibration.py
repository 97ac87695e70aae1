"""Warnings from calibrating and verifying a bench."""

from labnoise.notices.base import WarningKind

ACCEPTED_IN_CALIBRATION = WarningKind(
    "calibration-accepted",
    "A check failed during the calibration, and the operator accepted the step.",
    "Mend what the warning names, and repeat that step with `labnoise calibrate --only STEP`.",
    doubtful=True,
)
OLD_CALIBRATION = WarningKind(
    "calibration-old",
    "The calibration is older than `max_age_days`.",
    "Run `labnoise calibrate`.",
)
BETWEEN_CALIBRATED_FREQUENCIES = WarningKind(
    "calibration-interpolated",
    "Some noise frequencies lie between calibrated ones, and the receiver's gain ripples.",
    "Calibrate with `--recipe`, or raise `receiver_points`.",
    doubtful=True,
)
NO_SWITCH_TERMS = WarningKind(
    "calibration-no-switch-terms",
    "The VNA cannot measure its switch terms, so TRL leaves its port match partly uncorrected.",
    'Use `correction = "solt"`.',
    doubtful=True,
)
HOT_REFLECTION_ASSUMED = WarningKind(
    "calibration-hot-reflection",
    "The noise source could not be held on, so its reflection when on is taken as that when off.",
    "Give a file for `hot50` under `sources` in `[calibration]`.",
)
WARM_PART = WarningKind(
    "calibration-warm-part",
    "The loads, the noise source and the isolator do not agree with their stated temperatures.",
    "State the part's temperature under `[temperatures]`, or put a thermometer on it.",
)
CHECK_UNDECIDED = WarningKind(
    "calibration-check-undecided",
    "A check of the plane, the temperatures or the sideband could not have seen a fault.",
    "Do as the warning says, or switch that check off under `[calibration]`.",
)
WEAK_STANDARD = WarningKind(
    "verify-weak-standard",
    "The standard passes too little of the noise source to test the fixtures' loss.",
    "Verify on an attenuator of 3 to 6 dB as well.",
)
PROGRESS_UNREADABLE = WarningKind(
    "calibration-progress-lost",
    "The saved progress of an earlier calibration cannot be read, so every step is measured.",
    "Nothing: follow the prompts.",
)
