"""A transistor with its gate or its drain grounded in place of its source."""

from typing import Literal

from labnoise.twoport import Mat2, NoisyTwoPort

# Each maps the (gate, drain) currents to those of the new ports; the source's is -(ig + id).
_PORT_CURRENTS = {
    "gate": Mat2(-1.0, -1.0, 0.0, 1.0),
    "drain": Mat2(1.0, 0.0, -1.0, -1.0),
}


def reground(two_port: NoisyTwoPort, common: Literal["source", "gate", "drain"]) -> NoisyTwoPort:
    """Turn a common-source two-port into the form with `common` grounded, noise included.

    Common gate has the source at port 1 and the drain at port 2; common drain has the gate
    at port 1 and the source at port 2. The two-port is taken as a three-terminal part, so
    whatever was grounded with the source (pad capacitances, a package) moves with it.
    """
    if common == "source":
        return two_port
    currents = _PORT_CURRENTS[common]
    y, c_y = two_port.y_form()
    return NoisyTwoPort.from_y(currents @ y @ currents.h, currents.congruence(c_y))
