"""Stacks of 2x2 matrices in closed form."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]


class Mat2:
    """[[m11, m12], [m21, m22]], whose entries are numbers or arrays that broadcast.

    Written out like this, products and inverses are several times faster than NumPy's
    stacked routines, and a singular matrix spoils only its own frequency. `*` scales a matrix,
    and `@` is the matrix product.

    >>> m = Mat2(2.0, 1.0, 0.0, 4.0)
    >>> m @ m.inv()
    Mat2(1.0, 0.0, 0.0, 1.0)
    """

    __slots__ = ("m11", "m12", "m21", "m22")
    __array_ufunc__ = None  # makes `array * Mat2` call __rmul__

    def __init__(self, m11: Any, m12: Any, m21: Any, m22: Any) -> None:
        self.m11 = m11
        self.m12 = m12
        self.m21 = m21
        self.m22 = m22

    def __repr__(self) -> str:
        return f"Mat2{self.entries}"

    @classmethod
    def of(cls, stack: NDArray[Any]) -> Mat2:
        """View an array shaped (..., 2, 2)."""
        return cls(stack[..., 0, 0], stack[..., 0, 1], stack[..., 1, 0], stack[..., 1, 1])

    @classmethod
    def hermitian(cls, m11: Any, m22: Any, m12: Any) -> Mat2:
        """The matrix with this diagonal and m21 = m12*, as every correlation matrix has."""
        return cls(m11, m12, m12.conjugate(), m22)

    def array(self) -> ComplexArray:
        """The entries as an array shaped (..., 2, 2)."""
        out = np.empty((*np.broadcast(*self.entries).shape, 2, 2), complex)
        out[..., 0, 0] = self.m11
        out[..., 0, 1] = self.m12
        out[..., 1, 0] = self.m21
        out[..., 1, 1] = self.m22
        return out

    @property
    def entries(self) -> tuple[Any, Any, Any, Any]:
        return self.m11, self.m12, self.m21, self.m22

    def __add__(self, o: Mat2) -> Mat2:
        return Mat2(self.m11 + o.m11, self.m12 + o.m12, self.m21 + o.m21, self.m22 + o.m22)

    def __sub__(self, o: Mat2) -> Mat2:
        return Mat2(self.m11 - o.m11, self.m12 - o.m12, self.m21 - o.m21, self.m22 - o.m22)

    def __mul__(self, k: Any) -> Mat2:
        return Mat2(self.m11 * k, self.m12 * k, self.m21 * k, self.m22 * k)

    __rmul__ = __mul__

    def __matmul__(self, o: Mat2) -> Mat2:
        return Mat2(
            self.m11 * o.m11 + self.m12 * o.m21,
            self.m11 * o.m12 + self.m12 * o.m22,
            self.m21 * o.m11 + self.m22 * o.m21,
            self.m21 * o.m12 + self.m22 * o.m22,
        )

    def plus_identity(self, k: float = 1.0) -> Mat2:
        """M + k I."""
        return Mat2(self.m11 + k, self.m12, self.m21, self.m22 + k)

    def det(self) -> Any:
        return self.m11 * self.m22 - self.m12 * self.m21

    def inv(self, times: float = 1) -> Mat2:
        """M^-1, or a multiple of it."""
        k = times / self.det()
        minus_k = -k
        return Mat2(self.m22 * k, self.m12 * minus_k, self.m21 * minus_k, self.m11 * k)

    @property
    def h(self) -> Mat2:
        """The conjugate transpose, M^H."""
        return Mat2(
            self.m11.conjugate(), self.m21.conjugate(), self.m12.conjugate(), self.m22.conjugate()
        )

    def congruence(self, c: Mat2) -> Mat2:
        """M C M^H: the correlation of M x, where x has the correlation C.

        >>> Mat2(1.0, 1.0, 0.0, 2.0).congruence(IDENTITY)
        Mat2(2.0, 2.0, 2.0, 4.0)
        """
        mc = self @ c
        h = self.h
        return Mat2.hermitian(
            m11=(mc.m11 * h.m11 + mc.m12 * h.m21).real,
            m22=(mc.m21 * h.m12 + mc.m22 * h.m22).real,
            m12=mc.m11 * h.m12 + mc.m12 * h.m22,
        )


IDENTITY = Mat2(1.0, 0.0, 0.0, 1.0)
ZERO = Mat2(0.0, 0.0, 0.0, 0.0)
