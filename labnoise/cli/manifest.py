"""`labnoise manifest`."""

from pathlib import Path

from labnoise.errors import InputError
from labnoise.formats import load_measurement
from labnoise.formats.manifest_draft import Draft
from labnoise.formats.text import replacing
from labnoise.sequences.hints import command


def manifest(folder: Path, /, *, out: Path | None = None) -> None:
    """Draft a manifest from a folder of files, for you to check.

    Parameters
    ----------
    folder
        S-parameters, reflections and tables of one transistor.
    out
        The manifest to create; by default, measurement.toml in that folder. An existing file is
        never overwritten.
    """
    out = out or folder / "measurement.toml"
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a manifest's name ends in .toml.")
    if out.exists():
        raise InputError(f"{out} already exists. Choose another name with --out.")
    draft = Draft(folder, out.parent)
    with replacing(out) as stream:
        stream.write(draft.text)
    print(f"Wrote {out}. Each file's role in it is a guess: read it before you use it.")
    for name, why in draft.left_out.items():
        print(f"Left out {name}: {why}")
    try:
        load_measurement(out)
    except InputError as error:
        print(f"It is not complete yet: {error}")
    print(f"Next: {command('extract', out, '--out', 'results')}")
