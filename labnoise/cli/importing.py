"""`labnoise import`."""

from pathlib import Path

from labnoise import formats, store
from labnoise.errors import InputError


def import_(manifest: Path, *, out: Path) -> None:
    """Store measurements made elsewhere as a run: one file, with all that extraction needs.

    Parameters
    ----------
    manifest
        A manifest, or a network file that needs no options.
    out
        The run to create. An existing file is never overwritten.
    """
    if store.is_run(manifest):
        raise InputError(f"{manifest} is already a run. Copy the file to have it twice.")
    store.require_new(out)
    measurement = formats.load_measurement(manifest)
    count = len(measurement.points)
    info = store.RunInfo(points_total=count, imported_from=str(manifest.resolve()))
    store.save_measurement(out, measurement, info)
    for warning in measurement.warnings:
        print(f"Warning: {warning}")
    print(f"Stored {measurement.device.name} at {count} bias{'es' * (count != 1)} in {out}.")
    print(f"Next: labnoise extract {out} --out results")
