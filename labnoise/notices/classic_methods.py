"""Lane's method, amplifiers, and models of known noise parameters."""

from labnoise.notices.base import WarningKind

TOO_FEW_SOURCES = WarningKind(
    "too-few-sources",
    "At some frequencies fewer than four different source impedances remain, so `lane` gives no "
    "result there.",
    "Add source states, or use `output-power`, which fits across frequency.",
)
ILL_CONDITIONED = WarningKind(
    "ill-conditioned-sources",
    "The sources lie close together, or near one circle of the Smith chart. The uncertainty is "
    "large there.",
    "Add a source away from the others.",
)
NO_ANSWER = WarningKind(
    "no-answer-at-frequency",
    "At some frequencies the readings do not determine the noise parameters. No value is given.",
    "Add sources near the optimum, or average longer.",
)
UNPHYSICAL_ROWS = WarningKind(
    "unphysical-at-frequency",
    "At some frequencies the best fit is one that no two-port can have. No value is given.",
    "Average longer, or add sources near the optimum.",
)
MOSTLY_UNPHYSICAL = WarningKind(
    "mostly-unphysical",
    "At most frequencies the best fit is one that no two-port can have. The others probably share "
    "the fault.",
    "Check the ENR table or the hot load's temperature, and the fixtures' loss. If a receiver "
    "takes an internal reference off its readings, set `switched_readings = true`.",
    doubtful=True,
)
WAVES_UNSEEN = WarningKind(
    "noise-waves-unseen",
    "At some frequencies an amplifier's three sources, and their neighbours in frequency, do not "
    "show all of its noise. The result there rests on a prior, and its error bars are rough.",
    "Put a longer cable before the mismatched sources, read more frequencies, or add a source.",
    doubtful=True,
)
SWITCHED_READINGS = WarningKind(
    "switched-readings",
    "The receiver takes an internal reference off its readings. That leaves three of its four "
    "noise waves, and no noise parameters.",
    "For noise parameters, give the total power of each source before the switching.",
)
TOTAL_POWER_ASSUMED = WarningKind(
    "total-power-assumed",
    "A receiver's readings are taken to be total powers. If it takes an internal reference off "
    "them, its noise parameters are wrong, and the data cannot show it.",
    "Set `switched_readings` to `true` or `false` at the top of the manifest.",
)
SOURCE_LEFT_OUT = WarningKind(
    "source-left-out",
    "One source state disagrees with the others, in all or part of the band, and was left out.",
    "Check its connection, and that its reflection file is the right one.",
)
SOURCES_DISAGREE = WarningKind(
    "sources-disagree",
    "One source state disagrees with the others, but there are too few to tell which.",
    "Check each source's connection and file, or add a source.",
    doubtful=True,
)
READINGS_MISS_FIT = WarningKind(
    "readings-miss-fit",
    "The readings miss the fit by much more than their stated errors. The uncertainty includes "
    "the misfit, but not a fault common to all the readings.",
    "Check the sources' files, the receiver's drift, and the sizes under `[uncertainty]`.",
    doubtful=True,
)
NO_SPARE_SOURCE = WarningKind(
    "no-spare-source",
    "There are exactly as many readings as unknowns, so a bad reading cannot be noticed.",
    "Add a source state.",
)
SMOOTHED_INPUT = WarningKind(
    "smoothed-input",
    "The noise parameters to be explained came from the `output-power` fit, so they are smoother "
    "than independent measurements.",
    "Do not judge the model by the scatter about its lines.",
)
KNOWN_ROWS_LEFT_OUT = WarningKind(
    "noise-rows-left-out",
    "Some of the given noise parameters are missing or impossible, and were left out.",
    "Check those rows of the file.",
)
UNPHYSICAL_INTRINSIC = WarningKind(
    "unphysical-intrinsic-noise",
    "With the parasitics removed, a noise source has a negative power or the correlation exceeds "
    "1. The given noise parameters and the circuit disagree.",
    "Add cold-FET data to fix Rg and Rs, and check the device's temperature.",
    doubtful=True,
)
MODEL_MISSES = WarningKind(
    "model-misses-noise-parameters",
    "The noise model does not reproduce the given noise parameters well. The uncertainty "
    "includes the difference.",
    "Use the given noise parameters themselves, or try the other of `han-lee` and `temperatures`.",
)
CORRELATION_AT_LIMIT = WarningKind(
    "correlation-at-limit",
    "Han and Lee's Ropt line falls slightly. It was taken as flat, which makes the correlation 1.",
    "Check Ri and the parasitic resistances; cold-FET data help.",
    doubtful=True,
)
LINE_FALLS = WarningKind(
    "han-lee-line-falls",
    "Han and Lee's Gn or Ropt line falls, which no physical sources can cause. There is no result.",
    "Check the circuit and the noise parameters, or use `temperatures`.",
    doubtful=True,
)
POOR_LINE = WarningKind(
    "han-lee-poor-line",
    "One of Han and Lee's lines misses the origin, or its points scatter widely.",
    "Look at the line in the report. The parasitics or the given noise parameters may be wrong.",
    doubtful=True,
)
NO_GATE_TEMPERATURE = WarningKind(
    "no-gate-temperature",
    "Ri is too small or too uncertain for the gate temperature Tg to have a meaning.",
    "Use the gate's noise resistance, `gate_ohm`, which is given in its place.",
)
GATE_TEMPERATURE_AT_ZERO = WarningKind(
    "gate-temperature-at-zero",
    "The best constant Tg would be negative, and was held at 0 K.",
    "The circuit's resistances are probably too large: add cold-FET data.",
    doubtful=True,
)
