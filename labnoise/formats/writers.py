"""Write networks as Touchstone and MDIF: 50 ohm, GHz, real and imaginary parts."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from labnoise.errors import InputError
from labnoise.formats.text import PathLike, one_line, replacing
from labnoise.measurement import Bias
from labnoise.twoport import Z0, FloatArray, NoiseParams, SParams

_OPTIONS = f"# GHz S RI R {Z0:g}\n"


def write_touchstone(
    path: PathLike,
    sparams: SParams,
    noise: NoiseParams | None = None,
    *,
    version: Literal[1, 2] = 1,
    comments: Iterable[str] = (),
) -> None:
    """Write a one- or two-port, with those of its noise rows that have an answer."""
    s = _s_rows(sparams)
    rows = _noise_rows(noise, Z0 if version == 1 else 1.0)
    text = comment_lines(comments)
    if version == 1:
        if len(rows) and rows[0, 0] > s[-1, 0]:
            raise InputError(
                f"{path}: Touchstone version 1 cannot hold noise rows that all lie above the "
                "S-parameters. Write version 2 (.ts)."
            )
        text += _OPTIONS + _lines(s)
        if len(rows):
            text += "! Noise: GHz, NFmin (dB), |Gamma-opt|, its angle, Rn / 50\n" + _lines(rows)
    else:
        text += f"[Version] 2.0\n{_OPTIONS}[Number of Ports] {sparams.ports}\n"
        text += "[Two-Port Data Order] 21_12\n" * (sparams.ports == 2)
        text += f"[Number of Frequencies] {len(s)}\n"
        text += f"[Number of Noise Frequencies] {len(rows)}\n" * bool(len(rows))
        text += "[Network Data]\n" + _lines(s)
        text += "[Noise Data]\n" * bool(len(rows)) + _lines(rows) + "[End]\n"
    with replacing(Path(path), "ascii") as stream:
        stream.write(text)


def mdif_block(sparams: SParams, noise: NoiseParams | None, variables: Mapping[str, float]) -> str:
    """One bias of an MDIF file."""
    entries = ("11",) if sparams.ports == 1 else ("11", "21", "12", "22")
    names = " ".join(f"n{entry}x n{entry}y" for entry in entries)
    text = "".join(f"VAR {name} = {value:.10g}\n" for name, value in variables.items())
    text += f"BEGIN ACDATA\n%F {names}\n{_OPTIONS}{_lines(_s_rows(sparams))}END\n"
    if len(rows := _noise_rows(noise, Z0)):
        text += f"BEGIN NDATA\n%F nfmin n11x n11y rn\n# GHz S MA R {Z0:g}\n{_lines(rows)}END\n"
    return text + "\n"


def bias_values(bias: Bias) -> dict[str, float]:
    """What is known of a bias: the measured values, or else the set ones."""
    values = {
        "vgs_v": bias.vgs_setpoint_v if bias.vgs_v is None else bias.vgs_v,
        "vds_v": bias.vds_setpoint_v if bias.vds_v is None else bias.vds_v,
        "ids_a": bias.ids_a,
        "igs_a": bias.igs_a,
    }
    return {name: v for name, v in values.items() if v is not None and np.isfinite(v)}


def shared_bias_names(biases: Iterable[Bias]) -> list[str]:
    """Every block of an MDIF file needs the same variables: those that all biases have."""
    known = [bias_values(bias) for bias in biases]
    return [name for name in (known[0] if known else ()) if all(name in each for each in known)]


def comment_lines(comments: Iterable[str], mark: str = "!") -> str:
    return "".join(f"{mark} {one_line(comment)}\n" for comment in comments)


def _s_rows(sparams: SParams) -> FloatArray:
    by_column = sparams.s.transpose(0, 2, 1).reshape(len(sparams.freq_hz), -1)
    parts = np.ascontiguousarray(by_column, complex).view(float)
    return _finite(np.column_stack([sparams.freq_hz / 1e9, parts]))


def _noise_rows(noise: NoiseParams | None, rn_unit_ohm: float) -> FloatArray:
    if noise is None:
        return np.zeros((0, 5))
    gamma = abs(noise.gamma_opt), np.angle(noise.gamma_opt, deg=True)
    columns = [noise.freq_hz / 1e9, noise.nfmin_db, *gamma, noise.rn_ohm / rn_unit_ohm]
    return _finite(np.column_stack(columns))


def _finite(rows: FloatArray) -> FloatArray:
    return rows[np.isfinite(rows).all(1)]


def _lines(rows: FloatArray) -> str:
    pattern = "%.14g" + " %.10g" * (rows.shape[1] - 1) + "\n"
    return "".join(pattern % tuple(row) for row in rows.tolist())
