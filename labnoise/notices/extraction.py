"""Any extraction."""

from labnoise.notices.base import WarningKind

SIMPLER_METHOD = WarningKind(
    "simpler-method",
    "This bias lacks readings that the sweep's method needs, so a simpler method was used for it.",
    "Find out why the readings are missing, and measure this bias again.",
)
BIASES_FAILED = WarningKind(
    "biases-failed",
    "Some or all of the biases gave no result.",
    "Read each one's `failure`. The other biases are not affected.",
)
NO_CIRCUIT = WarningKind(
    "no-circuit",
    "No equivalent circuit fits the S-parameters, so the noise was fitted without one.",
    "Nothing, if the device is an amplifier or a module. For a transistor, check the "
    "S-parameters and their reference planes.",
)
EXTRAPOLATED = WarningKind(
    "extrapolated",
    "Some results lie outside the measured band. Their uncertainty assumes that the equivalent "
    "circuit still holds there.",
    "Measure over that band if you can. The field `extrapolated` marks the rows.",
)
UNDETERMINED = WarningKind(
    "undetermined",
    "At some frequencies the uncertainty is so large that the values say little, or no value is "
    "given. Linear error bars of that size are only rough.",
    "Average longer, add source states near the optimum, or check that the device has gain there.",
    doubtful=True,
)
METHODS_DISAGREE = WarningKind(
    "methods-disagree",
    "In a report: two methods differ in NFmin by more than their uncertainties allow.",
    "Compare their residuals, and check the calibration and the loads' temperatures.",
    doubtful=True,
)
NOT_EXPORTED = WarningKind(
    "not-exported",
    "A result has no S-parameters, so no network file could be written for it.",
    "Take the noise parameters from results.json, or export as csv.",
)
