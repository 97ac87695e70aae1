"""Holders and pads, against a nodal analysis that shares no algebra with the de-embedding."""

import numpy as np
import pytest

from labnoise.calibration.mount import Mount
from labnoise.errors import InputError
from labnoise.measurement import Device
from labnoise.twoport import T0, Mat2, NoisyTwoPort, SParams, forms

FREQ_HZ = np.array([2e9, 11e9, 26e9])
JW = 2j * np.pi * FREQ_HZ
AMBIENT_K = 310.0
FET_Y = Mat2(2e-4 + JW * 2e-13, -JW * 2e-14, 0.07 - JW * 5e-14, 5e-3 + JW * 6e-14).array()
FET_NOISE = Mat2.hermitian(3e-4 + 0 * JW, 0.06, 2e-3j).array()

# (node, node, impedance); None is ground. Ports are nodes 0 and 1.
PAD = 30 + 1 / (JW * 25e-15)
SHUNTS = [("a", None, PAD), ("b", None, 0.8 * PAD), ("a", "b", 9 * PAD)]
LEADS = [("a", "g", 2 + JW * 3e-11), ("b", "d", 3 + JW * 4e-11), ("s", None, 1 + JW * 5e-12)]
HOLDER_IN = [("in", "a", 4 + JW * 1e-10), ("a", None, 900 + 1 / (JW * 6e-14))]
HOLDER_OUT = [("b", "out", 6 + JW * 2e-10), ("out", None, 700 + 1 / (JW * 4e-14))]


def solve(branches, ports, fet=False, joined=()):
    """S-parameters and noise at `ports`. Nodes in `joined` are one."""
    branches = [[("s" if n in joined else n) for n in b[:2]] + [b[2]] for b in branches]
    nodes = list(dict.fromkeys([*ports, *(n for b in branches for n in b[:2] if n)]))
    y, c = np.zeros((2, len(FREQ_HZ), len(nodes), len(nodes)), complex)

    def across(plus, minus):
        return np.array([float(n == plus) - float(n == minus) for n in nodes])

    for plus, minus, z in branches:
        stamp = np.outer(across(plus, minus), across(plus, minus))
        y += stamp / z[:, None, None]
        c += stamp * (1 / z).real[:, None, None] * AMBIENT_K / T0
    if fet:
        terminals = np.array([across("g", "s"), across("d", "s")])
        y += terminals.T @ FET_Y @ terminals
        c += terminals.T @ FET_NOISE @ terminals
    share = -y[:, :2, 2:] @ np.linalg.inv(y[:, 2:, 2:])
    onto = np.concatenate([np.broadcast_to(np.eye(2), (len(FREQ_HZ), 2, 2)), share], axis=2)
    return Mat2.of(onto @ y[:, :, :2]), Mat2.of(onto @ c @ onto.conj().transpose(0, 2, 1))


def sparams(y):
    return SParams(FREQ_HZ, forms.y_to_s(y).array())


@pytest.mark.parametrize("holder", [False, True])
def test_open_short_de_embedding_recovers_the_transistor_and_its_noise(holder):
    outside, ports = (HOLDER_IN + HOLDER_OUT, ("in", "out")) if holder else ([], ("a", "b"))
    device = Device(
        holder_input=sparams(solve(HOLDER_IN, ("in", "a"))[0]) if holder else None,
        holder_output=sparams(solve(HOLDER_OUT, ("b", "out"))[0]) if holder else None,
        open_dummy=sparams(solve(outside + SHUNTS, ports)[0]),
        short_dummy=sparams(solve(outside + SHUNTS + LEADS, ports, joined=("g", "d"))[0]),
    )
    y, c = solve(outside + SHUNTS + LEADS, ports, fet=True)
    seen, noise = sparams(y), NoisyTwoPort.from_y(y, c).params(FREQ_HZ)
    true = NoisyTwoPort.from_y(Mat2.of(FET_Y), Mat2.of(FET_NOISE)).params(FREQ_HZ)
    assert (noise.nfmin_db - true.nfmin_db > 0.05).all()

    assert Mount(device).strip(seen).s == pytest.approx(sparams(Mat2.of(FET_Y)).s, abs=1e-8)
    found = Mount(device).strip_noise(seen, noise, AMBIENT_K)
    assert found.nfmin_db == pytest.approx(true.nfmin_db, abs=1e-6)
    assert found.gamma_opt == pytest.approx(true.gamma_opt, abs=1e-6)
    assert found.rn_ohm == pytest.approx(true.rn_ohm, rel=1e-6)


def test_an_open_dummy_with_no_coupling_serves_inside_a_holder():
    outside, ports = HOLDER_IN + HOLDER_OUT + SHUNTS[:2], ("in", "out")
    device = Device(
        holder_input=sparams(solve(HOLDER_IN, ("in", "a"))[0]),
        holder_output=sparams(solve(HOLDER_OUT, ("b", "out"))[0]),
        open_dummy=sparams(solve(outside, ports)[0]),
    )
    assert not device.open_dummy.s[:, 1, 0].any()
    pads = Mount(device).at(FREQ_HZ).pad_y.array()
    assert pads == pytest.approx(solve(SHUNTS[:2], ("a", "b"))[0].array(), abs=1e-10)


def test_a_short_dummy_alone_is_refused():
    with pytest.raises(InputError, match="needs its open"):
        Mount(Device(short_dummy=sparams(solve(SHUNTS, ("a", "b"))[0]))).at(FREQ_HZ)
