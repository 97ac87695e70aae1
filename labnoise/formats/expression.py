"""A SPICE expression that can stand where the code that draws a circuit expects a number."""

from __future__ import annotations

from collections.abc import Iterable

_TERMS_PER_LINE = 16  # ngspice 39 crashes on an expression of some hundred terms


class Expression(float):
    """Arithmetic builds its text. It compares as 1, so no part is dropped as negligible.

    >>> f"{1 / Expression('p_Rds') * 2:.15g}"
    '{((1/p_Rds)*2)}'
    """

    text: str

    def __new__(cls, text: str) -> Expression:
        expression = super().__new__(cls, 1.0)
        expression.text = text
        return expression

    def __format__(self, _: str) -> str:
        return f"{{{self.text}}}"

    def __mul__(self, other: float) -> Expression:
        return Expression(f"({self.text}*{as_text(other)})")

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> Expression:
        return Expression(f"({self.text}/{as_text(other)})")

    def __rtruediv__(self, other: float) -> Expression:
        return Expression(f"({as_text(other)}/{self.text})")

    def __pow__(self, exponent: float) -> Expression:  # type: ignore[override]
        """Only of a noise power, which cannot be negative."""
        return Expression(f"pow(max({self.text},0),{as_text(exponent)})")


def as_text(value: float) -> str:
    if isinstance(value, Expression):
        return value.text
    return f"({value:.12g})" if value < 0 else f"{value:.12g}"


def parameter(name: str, terms: Iterable[str], per_line: int = _TERMS_PER_LINE) -> str:
    """`.param` statements for the sum of some terms. A long sum is made from partial ones.

    >>> print(parameter("x", ["a", "b", "c"], per_line=2))
    .param x_part1={a + b}
    .param x_part2={c}
    .param x={x_part1 + x_part2}
    """
    listed = list(terms)
    lines: list[str] = []
    while len(listed) > per_line:
        sums = [" + ".join(listed[k : k + per_line]) for k in range(0, len(listed), per_line)]
        listed = [f"{name}_part{len(lines) + k}" for k in range(1, len(sums) + 1)]
        lines += [f".param {part}={{{text}}}" for part, text in zip(listed, sums, strict=True)]
    return "\n".join([*lines, f".param {name}={{{' + '.join(listed)}}}"])
