"""What the recipe's cold-FET tests would give, for a part whose file is of one active bias.

The parasitics are those fitted to the file. The cold gate inside them is a typical one, sized by
the fitted core. The values matter little: what counts is how well such data fix the parasitics.
"""

from __future__ import annotations

from collections.abc import Iterator

from labnoise.devices import FET
from labnoise.extract.circuit import CircuitFit
from labnoise.extract.circuit.cold_fet.model import ColdModel, ColdState
from labnoise.extract.circuit.weighting import WeightedSParams
from labnoise.extract.setup import Setup
from labnoise.measurement import ColdFet
from labnoise.sequences.config.recipe import ColdFetTests
from labnoise.twoport import BOLTZMANN, CHARGE, SParams

# Judgement, for a Schottky gate.
_FRINGE_OVER_CGD = 1.6  # at the threshold; it falls as the depletion spreads
_SPREADING_V = 1.5
_CHANNEL_OHM_TIMES_GM = 0.15
_JUNCTION_OVER_CGS = 1.0
_IDEALITY = 1.25


def cold_sweeps(fit: CircuitFit, tests: ColdFetTests, setup: Setup) -> Iterator[ColdFet]:
    """Between planes 2 and 3. There are none unless the part is a FET."""
    if fit.family is not FET:
        return
    hot = fit.elements
    freq_hz = fit.measured.freq_hz
    grid = WeightedSParams.of(fit.measured, setup.errors)
    thermal_v = BOLTZMANN * (setup.device.temperature_k or setup.ambient_k) / CHARGE
    fringe_f = _FRINGE_OVER_CGD * hot["Cgd"]
    elements = {name: value for name, value in hot.items() if name in FET.fixed_elements} | {
        "asymmetry": 1.0,
        "residual": hot["Cds"] / fringe_f,
        "Gds0": 0.0,
        "Rch": _CHANNEL_OHM_TIMES_GM / hot["gm"],
        "n": _IDEALITY,
        "Cj": _JUNCTION_OVER_CGS * hot["Cgs"],
        "growth": 0.0,
    }
    states = [ColdState("pinched", grid, vgs_v, 0.0) for vgs_v in tests.pinched_vgs_v]
    states += [ColdState("forward", grid, None, ig_ma / 1e3) for ig_ma in tests.forward_ig_ma]
    for state in states:
        depth_v = max(tests.pinched_vgs_v) - state.vgs_v if state.vgs_v is not None else 0.0
        elements["Cb0"] = fringe_f / (1 + depth_v / _SPREADING_V) ** 0.5
        s = ColdModel([state], thermal_v)(elements, freq_hz).s
        mounted = setup.mount.at(freq_hz).embed(s, setup.ambient_k).s
        yield ColdFet(SParams(freq_hz, mounted.array()), state.vgs_v, state.ig_a or None)
