"""`labnoise convert`: any network file that we read, as clean Touchstone or MDIF."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from labnoise.errors import InputError
from labnoise.formats import Network, ReadOptions, read_networks, write_touchstone
from labnoise.formats.reading import only_network
from labnoise.formats.text import replacing
from labnoise.formats.writers import bias_values, comment_lines, mdif_block, shared_bias_names
from labnoise.spelling import suggestion

_MOST_LISTED = 30
_PORTS = {".s1p": 1, ".s2p": 2, ".ts": None, ".mdf": None}


def convert(
    source: Path,
    out: Path,
    /,
    *,
    options: Annotated[ReadOptions | None, Parameter(name="*")] = None,
) -> None:
    """Rewrite a network file as clean Touchstone: 50 ohm, GHz, real and imaginary parts.

    Parameters
    ----------
    source
        Touchstone, CITIfile, MDIF, IC-CAP MDM, or a table as text or .xlsx.
    out
        Ending in .s1p or .s2p (version 1), .ts (version 2) or .mdf (MDIF). Several blocks
        give numbered Touchstone files, or one MDIF file.
    """
    suffix = out.suffix.lower()
    if suffix not in _PORTS:
        raise InputError(f"{out}: the ending chooses the format. {suggestion(suffix, _PORTS)}")
    if source.suffix.lower() in (".h5", ".toml"):
        raise InputError(
            f"{source} is not a network file. For the results of a run or a manifest, use: "
            f"labnoise extract {source} --out results"
        )
    networks = read_networks(source, **asdict(options or ReadOptions()))
    if suffix == ".s2p" and networks[0].sparams.ports == 1:
        raise InputError(f"{source} gives a one-port. Write it to {out.with_suffix('.s1p')}.")
    for network in networks:
        only_network([network], _PORTS[suffix])
    paths = [out] if suffix == ".mdf" else _numbered(out, len(networks))
    if any(path.exists() and path.samefile(source) for path in paths):
        raise InputError(f"{source} would be overwritten. Choose another name for the output.")
    for warning in dict.fromkeys(warning for each in networks for warning in each.warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    origin = f"Converted by labnoise from {source.name}"
    if suffix == ".mdf":
        _write_mdif(out, networks, origin)
        print(f"Wrote {out}: {len(networks)} block{'s' * (len(networks) > 1)}.")
        return
    version: Literal[1, 2] = 2 if suffix == ".ts" else 1
    for number, (path, network) in enumerate(zip(paths, networks, strict=True), 1):
        comments = [origin, *_block_comment(network)]
        write_touchstone(path, network.sparams, network.noise, version=version, comments=comments)
        if number <= _MOST_LISTED:
            print(f"Wrote {path}: {_contents(network)}.")
    if len(paths) > _MOST_LISTED:
        print(f"... and {len(paths) - _MOST_LISTED} more, up to {paths[-1]}.")


def _numbered(out: Path, count: int) -> list[Path]:
    if count == 1:
        return [out]
    digits = max(3, len(str(count)))
    return [out.with_stem(f"{out.stem}_{number:0{digits}}") for number in range(1, count + 1)]


def _write_mdif(out: Path, networks: Sequence[Network], origin: str) -> None:
    names = shared_bias_names(network.bias for network in networks)
    with replacing(out, "ascii") as stream:
        stream.write(comment_lines([origin]))
        for number, network in enumerate(networks, 1):
            bias = bias_values(network.bias)
            variables = {"point": number} | {name: bias[name] for name in names}
            stream.write(comment_lines(_block_comment(network)))
            stream.write(mdif_block(network.sparams, network.noise, variables))


def _block_comment(network: Network) -> list[str]:
    return [f"Block: {network.name}"] if network.name else []


def _contents(network: Network) -> str:
    ghz = network.sparams.freq_hz / 1e9
    text = f"{len(ghz)} frequencies, {ghz[0]:.6g} to {ghz[-1]:.6g} GHz"
    if network.noise is not None:
        text += f", and {len(network.noise.freq_hz)} noise rows"
    return text + (f" ({network.name})" if network.name.isprintable() and network.name else "")
