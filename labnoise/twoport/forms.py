"""Conversions between the S, Y, Z and chain (A) forms, and terminated two-ports."""

from typing import Any

from labnoise.twoport.matrix import Mat2

Z0 = 50.0


def impedance(gamma: Any) -> Any:
    return Z0 * (1 + gamma) / (1 - gamma)


def reflection(z_ohm: Any) -> Any:
    return (z_ohm - Z0) / (z_ohm + Z0)


def _cayley(m: Mat2) -> Mat2:
    """(I - m)(I + m)^-1, which is its own inverse."""
    return (m.plus_identity().inv() * 2).plus_identity(-1)


def s_to_y(s: Mat2) -> Mat2:
    return _cayley(s) * (1 / Z0)


def y_to_s(y: Mat2) -> Mat2:
    return _cayley(y * Z0)


def s_to_z(s: Mat2) -> Mat2:
    return _cayley(s * -1) * Z0


def z_to_s(z: Mat2) -> Mat2:
    return _cayley(z * (1 / Z0)) * -1


def s_to_a(s: Mat2) -> Mat2:
    loop, k = s.m12 * s.m21, 0.5 / s.m21
    return Mat2(
        ((1 + s.m11) * (1 - s.m22) + loop) * k,
        ((1 + s.m11) * (1 + s.m22) - loop) * k * Z0,
        ((1 - s.m11) * (1 - s.m22) - loop) * k / Z0,
        ((1 - s.m11) * (1 + s.m22) + loop) * k,
    )


def a_to_s(a: Mat2) -> Mat2:
    b, c = a.m12 / Z0, a.m21 * Z0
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
    return s.m11 + s.m12 * s.m21 * gamma_load / (1 - s.m22 * gamma_load)


def output_reflection(s: Mat2, gamma_source: Any) -> Any:
    return s.m22 + s.m12 * s.m21 * gamma_source / (1 - s.m11 * gamma_source)


def available_gain(s: Mat2, gamma_source: Any) -> Any:
    """Negative where the output reflection exceeds 1; it is then the exchangeable gain."""
    passed = abs(s.m21) ** 2 * (1 - abs(gamma_source) ** 2) / abs(1 - s.m11 * gamma_source) ** 2
    return passed / (1 - abs(output_reflection(s, gamma_source)) ** 2)
