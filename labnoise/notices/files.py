"""Reading files and stored runs."""

from labnoise.notices.base import WarningKind

DATA_SKIPPED = WarningKind(
    "data-skipped",
    "A line, row or block of a file holds nothing usable, and was left out.",
    "Look at the named line. The rest of the file was read.",
)
DATA_MISSING = WarningKind(
    "data-missing",
    "A file has less data than its header, or the manifest, says it should.",
    "Check that the file is complete, and that it is the right one.",
)
FORMAT_ASSUMED = WarningKind(
    "format-assumed",
    "A file leaves something unsaid, or can be read in two ways. The warning says how it was read.",
    "If that is wrong, give the option that the warning names, or export the file again.",
)
COLUMNS_UNUSED = WarningKind(
    "columns-unused",
    "A file has columns that labnoise does not use, such as a logger's time stamp.",
    "Nothing, unless one of them should have been used: then give it a name that labnoise knows.",
)
UNIT_ASSUMED = WarningKind(
    "unit-assumed",
    "A column of powers has no unit. It was taken to be in dB, but its values could be linear.",
    "End the column's name with `_db`, `_dbm`, `_linear`, `_k` or `_mw`.",
    doubtful=True,
)
BIAS_VARIES = WarningKind(
    "bias-varies",
    "A voltage, current or other setting in a table changes a lot within what is read as one bias.",
    "Check that the bias was steady. If the table holds several biases, number them in a column "
    "`point`, or give each its own file.",
    doubtful=True,
)
DECIMAL_COMMA = WarningKind(
    "decimal-comma",
    "A list in a TOML file seems to have decimal commas. Each comma starts a new value there.",
    "Write decimal points. If the list is right as it is, put a space after every comma.",
)
NOISE_FROM_FILE = WarningKind(
    "noise-from-file",
    "The result's noise parameters are those that came with the S-parameters, as in a vendor's "
    "file. labnoise did not extract them, and does not know their uncertainty.",
    "Nothing. To fit a noise model to them, use the method `han-lee` or `temperatures`.",
)
FREQUENCIES_TIDIED = WarningKind(
    "frequencies-tidied",
    "A file's frequencies are repeated or out of order. They were sorted, and repeats dropped.",
    "Nothing, unless two sweeps were joined by mistake.",
)
NOISE_ROWS_CONVERTED = WarningKind(
    "noise-rows-converted",
    "A file's ports were swapped, so its noise parameters were converted to the other port.",
    "Check that the file's noise rows really belong to its own port 1.",
)
UNPHYSICAL_IN_FILE = WarningKind(
    "unphysical-in-file",
    "A file's noise block has values that no two-port can have. They are kept as given.",
    "Check those rows against their source. Data sheets often have a few.",
)
REPEATED_VALUES = WarningKind(
    "repeated-values",
    "One row of a network file repeats the values of the row before it.",
    "If the file was retyped, check that its rows have not slipped against their frequencies.",
)
SUSPECT_NETWORK = WarningKind(
    "suspect-network",
    "A network file does not look like what it is used for: a passive part has gain, the ports "
    "seem swapped, or a column is blank.",
    "Check that it is the right file, and its format and port order.",
    doubtful=True,
)
PORT_IMPEDANCES_IGNORED = WarningKind(
    "port-impedances-ignored",
    "A Touchstone file gives port impedances in comments, which are not used.",
    "If they differ from the option line's, export the file again, renormalised to 50 ohm.",
)
AMBIENT_ASSUMED = WarningKind(
    "ambient-assumed",
    "The manifest gives no ambient temperature, so a usual one is assumed.",
    "Give `ambient_k`. Each kelvin of error moves NFmin by about 0.01 dB.",
)
RUN_DAMAGED = WarningKind(
    "run-damaged",
    "A part of a stored run fails its checksum, and was left out.",
    "Resume the run to measure that part again, or restore it from a copy.",
)
RUN_INCOMPLETE = WarningKind(
    "run-incomplete",
    "The run has not measured all of its biases.",
    "Wait for it, or finish it with `labnoise resume`.",
)
