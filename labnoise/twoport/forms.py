"""Conversions between the S, Y, Z and chain (A) forms, and terminated two-ports.

The chain matrix is [[A, B], [C, D]], with V1 = A V2 - B I2 and I1 = C V2 - D I2. The formulas are
the textbook ones, as in D. M. Pozar, Microwave Engineering, 4th ed., Wiley, 2011.
"""

from typing import Any

from labnoise.twoport.matrix import Mat2

Z0 = 50.0  # ohm: the reference of every reflection and S-parameter


def impedance(gamma: Any) -> Any:
    """Z = Z0 (1 + Gamma) / (1 - Gamma), in ohm.

    >>> impedance(0.5)
    150.0
    """
    return Z0 * (1 + gamma) / (1 - gamma)


def reflection(z_ohm: Any) -> Any:
    """Gamma = (Z - Z0) / (Z + Z0)."""
    return (z_ohm - Z0) / (z_ohm + Z0)


def _cayley(m: Mat2) -> Mat2:
    """(I - m)(I + m)^-1, which is its own inverse. It equals 2 (I + m)^-1 - I."""
    return m.plus_identity().inv(times=2).plus_identity(-1)


def s_to_y(s: Mat2) -> Mat2:
    return _cayley(s) * (1 / Z0)


def y_to_s(y: Mat2) -> Mat2:
    return _cayley(y * Z0)


def s_to_z(s: Mat2) -> Mat2:
    return _cayley(s * -1) * Z0


def z_to_s(z: Mat2) -> Mat2:
    return _cayley(z * (1 / Z0)) * -1


def s_to_a(s: Mat2) -> Mat2:
    loop = s.m12 * s.m21
    k = 0.5 / s.m21
    return Mat2(
        ((1 + s.m11) * (1 - s.m22) + loop) * k,
        ((1 + s.m11) * (1 + s.m22) - loop) * k * Z0,
        ((1 - s.m11) * (1 - s.m22) - loop) * k / Z0,
        ((1 - s.m11) * (1 + s.m22) + loop) * k,
    )


def a_to_s(a: Mat2) -> Mat2:
    """S-parameters from the chain matrix.

    >>> a_to_s(Mat2(1.0, 100.0, 0.0, 1.0))  # 100 ohm in series
    Mat2(0.5, 0.5, 0.5, 0.5)
    """
    b = a.m12 / Z0
    c = a.m21 * Z0
    k = 1 / (a.m11 + b + c + a.m22)
    return Mat2((a.m11 + b - c - a.m22) * k, 2 * a.det() * k, 2 * k, (b - a.m11 - c + a.m22) * k)


def a_to_y(a: Mat2) -> Mat2:
    return Mat2(a.m22, -a.det(), -1.0, a.m11) * (1 / a.m12)


def y_to_a(y: Mat2) -> Mat2:
    return Mat2(y.m22, 1.0, y.det(), y.m11) * (-1 / y.m21)


def a_to_z(a: Mat2) -> Mat2:
    return Mat2(a.m11, a.det(), 1.0, a.m22) * (1 / a.m21)


def z_to_a(z: Mat2) -> Mat2:
    return Mat2(z.m11, z.det(), 1.0, z.m22) * (1 / z.m21)


def input_reflection(s: Mat2, gamma_load: Any) -> Any:
    """Gin = S11 + S12 S21 GL / (1 - S22 GL)."""
    return s.m11 + s.m12 * s.m21 * gamma_load / (1 - s.m22 * gamma_load)


def output_reflection(s: Mat2, gamma_source: Any) -> Any:
    """Gout = S22 + S12 S21 Gs / (1 - S11 Gs)."""
    return s.m22 + s.m12 * s.m21 * gamma_source / (1 - s.m11 * gamma_source)


def available_gain(s: Mat2, gamma_source: Any) -> Any:
    """Ga = |S21|^2 (1 - |Gs|^2) / (|1 - S11 Gs|^2 (1 - |Gout|^2)), as a ratio.

    It is negative where |Gout| exceeds 1, and is then the exchangeable gain.

    >>> available_gain(Mat2(0, 0.5, 0.5, 0), 0)  # a matched 6 dB pad
    0.25
    """
    passed = abs(s.m21) ** 2 * (1 - abs(gamma_source) ** 2) / abs(1 - s.m11 * gamma_source) ** 2
    return passed / (1 - abs(output_reflection(s, gamma_source)) ** 2)
