"""A SiGe HBT at 5 mA, with made-up but typical values."""

from labnoise.devices import BIPOLAR
from labnoise.devices.bipolar.noise_sources import transport
from labnoise.twoport import BOLTZMANN, CHARGE, T0, Mat2

IC_A = 5e-3
IB_A = IC_A / 200
HBT = {
    **{"Cpb": 25e-15, "Cpc": 30e-15, "Lb": 80e-12, "Lc": 70e-12, "Le": 15e-12},
    **{"Rb": 3.0, "Rc": 5.0, "Re": 1.5, "Rbi": 7.0, "Cbcx": 25e-15, "Cbc": 10e-15},
    **{"Cbe": 600e-15, "Rbe": 1100.0, "gm": 0.18, "tau": 0.7e-12, "Rce": 2e4, "Cce": 15e-15},
}
_SIZES = {"C": 2e-14, "L": 5e-11, "R": 150.0, "G": 0.2}
WITH_EVERYTHING = {
    name: HBT.get(name) or _SIZES[name[0]] * (1 + k / 40) for k, name in enumerate(BIPOLAR.elements)
}


def shot_noise(circuit, delay_s=1e-12, base_ohm=HBT["Rbi"]):
    """The source pair for the DC currents, and for the inner base resistance at T0."""
    per_ampere = 2 * CHARGE / (4 * BOLTZMANN * T0)
    currents = transport(circuit.jw.imag * delay_s) * IC_A + Mat2(IB_A, 0.0, 0.0, 0.0)
    shot = circuit.sources_to_currents.inv().congruence(currents * per_ampere)
    return shot + Mat2(base_ohm, 0.0, 0.0, 0.0)
