"""What a bench file's choice of instruments means for the results."""

from labnoise.notices.base import WarningKind

VNA_POWER_HIGH = WarningKind(
    "vna-power-high",
    "The VNA's power is high enough to compress a small transistor.",
    "Lower power_dbm under [vna], unless there is that much loss before the transistor.",
)
LO_NOT_SYNTHESIZED = WarningKind(
    "lo-not-synthesized",
    "The local oscillator may be several MHz away from the frequency asked for.",
    "Keep the cables between the loads and the transistor short, or use a synthesizer.",
)
DOUBLE_SIDEBAND = WarningKind(
    "double-sideband-mixer",
    "Each reading is the mean of two frequencies, one on each side of the local oscillator.",
    "Keep the IF low and the cables short, or filter one sideband.",
)
COARSE_GATE_SUPPLY = WarningKind(
    "coarse-gate-supply",
    "The gate's supply cannot measure or limit a small current, and has only one polarity.",
    "Put a resistor in series with the gate, or use a source-measure unit.",
)
SHARED_SUPPLY_TERMINAL = WarningKind(
    "shared-supply-terminal",
    "An output with reversed leads shares a terminal with another output of the same supply.",
    "Use the supply's isolated output for the negative voltage.",
)
POWER_MODE_UNCHECKED = WarningKind(
    "power-mode-unchecked",
    "The meter does not drive the noise source, so it has no Y factor to check its powers by.",
    "Run `labnoise verify`, or let the meter drive the noise source.",
)
