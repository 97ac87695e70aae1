"""Warnings about the equivalent circuit and the cold-FET data."""

from labnoise.notices.base import WarningKind

NO_CIRCUIT_FITS = WarningKind(
    "no-circuit-fits",
    "No transistor's circuit comes near the S-parameters, so the elements mean nothing.",
    "Check the port order and that any holder is declared. For noise alone, use model-free.",
    doubtful=True,
)
POOR_CIRCUIT_FIT = WarningKind(
    "poor-circuit-fit",
    "The circuit misses the S-parameters by more than 5 %.",
    "Check the calibration, the holder and the data, or narrow the band.",
    doubtful=True,
)
CIRCUIT_BEYOND_VNA_ERROR = WarningKind(
    "circuit-beyond-vna-error",
    "The circuit misses the S-parameters by more than the VNA's stated errors. The elements' "
    "uncertainties include the misfit.",
    "Nothing, if the uncertainties are small enough. Otherwise narrow the band.",
)
NO_GAIN = WarningKind(
    "no-gain",
    "S21 equals S12: the device is passive, pinched off or not biased.",
    "Check the bias and the file.",
)
INPUT_CONDUCTS = WarningKind(
    "input-conducts",
    "The device was fitted as a FET, but its input conducts more than a sound gate does.",
    "Check the gate current. For an amplifier, use the model-free extraction.",
)
FAMILY_UNSURE = WarningKind(
    "family-unsure",
    "The fitted values are unusual for the kind of transistor that the device was taken for.",
    "Name the kind with --family, or measure the S-parameters down to a lower frequency.",
)
PACKAGE_UNRESOLVED = WarningKind(
    "package-unresolved",
    "The device seems to have a package, which the data cannot tell from the die. The circuit "
    "holds in the measured band, but its elements are not the die's.",
    "Measure the S-parameters to a higher frequency if you need the die's elements.",
)
ELEMENTS_UNDETERMINED = WarningKind(
    "elements-undetermined",
    "Some circuit elements rest on typical values. Their uncertainties allow for that.",
    "Measure a wider band, add cold-FET data, or fit a bias sweep with --joint.",
)
S_PARAMETER_SPIKES = WarningKind(
    "s-parameter-spikes",
    "The circuit fit left out S-parameters that stand far off their neighbours.",
    "Look for interference, oscillation or a bad calibration point at those frequencies.",
)
COLD_SWEEP_UNUSABLE = WarningKind(
    "cold-sweep-unusable",
    "Cold-FET data were left out, because they are not those of a FET at Vds = 0.",
    "Check the sweep's bias, gate current and port order.",
)
COLD_DISAGREES = WarningKind(
    "cold-fet-disagrees",
    "The cold-FET data contradict the biased S-parameters, and were left out.",
    "Check that both come from the same device and calibration.",
)
COLD_MISFIT = WarningKind(
    "cold-fet-misfit",
    "The cold-FET model misses its data, so they count for less in the circuit fit.",
    "Check each sweep's gate current and port order.",
)
ODD_IDEALITY = WarningKind(
    "odd-ideality",
    "The forward cold-FET sweeps give an ideality factor that no Schottky gate has.",
    "Check their gate currents, and the unit.",
)
NO_SUBCIRCUIT = WarningKind(
    "no-subcircuit",
    "No SPICE subcircuit was written, because the result has no circuit that SPICE can hold.",
    "Use the Touchstone file, or a method that fits an equivalent circuit.",
)
SWEEP_HAS_GAPS = WarningKind(
    "sweep-has-gaps",
    "The exported biases do not fill a grid, or some were left out. Nothing is made up for them.",
    "If your simulator needs a full grid, measure the missing biases or narrow the sweep.",
)
SUBCIRCUIT_DIFFERS = WarningKind(
    "subcircuit-differs",
    "The SPICE subcircuit does not reproduce the result's noise or S-parameters exactly.",
    "Use the Touchstone file where the stated difference matters.",
)
