"""A run is data. What one from elsewhere would load, contact or write is shown before it is used.

| What                                              | With `yes`, where nobody looks            |
|---------------------------------------------------|-------------------------------------------|
| A VISA library, a transcript, a notify command    | Left out, with a warning                  |
| Addresses in a bench file; files to read          | Printed, then used                        |
| Addresses only inside the run; plug-in drivers;   | Refused, unless the run has not been      |
| pyserial URLs, some of which write files          | moved                                     |
| A network path; a calibration to write elsewhere  | Refused                                   |
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from labnoise.drivers.roles import Prompt
from labnoise.errors import InputError, Stop
from labnoise.notices.station import NOT_TRUSTED
from labnoise.station import own_runs
from labnoise.station.prompts import AskingOperator
from labnoise.station.session import Session
from labnoise.station.stored_run import RunFiles, is_network_path, with_notify_of

OWN_VISA = ("", "@py", "@ivi")  # these name no library
_PLUG_IN_GROUPS = "labnoise.drivers."


@dataclass(frozen=True)
class Effect:
    """One thing that continuing the run would do, and what becomes of it if nobody looks."""

    text: str
    unattended: Literal["used", "left out", "refused"]


def reviewed(files: RunFiles, session: Session, *, trust: bool = False) -> tuple[RunFiles, bool]:
    """The files as they may be used, and whether the user was asked. Raises if they may not be."""
    paths = (files.run, files.bench.path, files.recipe.path)
    if not files.bench_is_copy and own_runs.is_own(*paths):
        return files, False
    effects = list(effects_of(files))
    if not effects:
        return files, False
    if files.bench_is_copy:
        heading = f"{files.run} would be continued with its own copy of the bench file. That would:"
    else:
        heading = f"{files.run} was not begun here by you, and may be from anybody. It would:"
    listing = "\n".join([heading, *(f"  - {effect.text}" for effect in effects)])
    interaction = session.interaction
    if trust:
        session.control.tell(listing)
    elif interaction.yes and not interaction.remote:
        session.control.tell(listing)
        return _unattended(files, effects, session), False
    else:
        harmless = all(effect.unattended == "used" for effect in effects)
        choices = ("yes", "no") if harmless else ("no", "yes")
        question = Prompt("confirm", f"{listing}\nAllow all this, and continue?", choices=choices)
        if AskingOperator(session).ask(question) != "yes":
            raise Stop("Not started.")
    own_runs.remember(*paths)
    return files, not trust


def _unattended(files: RunFiles, effects: list[Effect], session: Session) -> RunFiles:
    if session.interaction.is_command:
        how = "resume it without --yes, or with --trust"
    else:
        how = "resume it without yes=True, or with trust=True"
    for effect in effects:
        if effect.unattended == "refused":
            raise InputError(
                f"{files.run} would {effect.text}, which nobody has agreed to. To agree, {how}."
            )
    for effect in effects:
        if effect.unattended == "left out":
            session.control.warn(NOT_TRUSTED(f"It will not {effect.text}. To allow that, {how}."))
    files = replace(files, recipe=with_notify_of(files.recipe, None))
    if files.bench_is_chosen:
        return files
    config = files.bench.config
    library = config.visa_library if config.visa_library in OWN_VISA else ""
    config = config.model_copy(update={"transcript": None, "visa_library": library})
    return replace(files, bench=replace(files.bench, config=config))


def effects_of(files: RunFiles) -> Iterator[Effect]:
    """Values are shown by `repr`, so that no control character can hide one."""
    recipe = files.recipe
    if recipe.recipe.notify is not None:
        yield Effect(f"run the command {recipe.recipe.notify.command!r}", "left out")
    yield from _paths(files, recipe.path, recipe.recipe)
    if files.bench_is_chosen:
        return
    config = files.bench.config
    if config.visa_library not in OWN_VISA:
        yield Effect(f"load the library {config.visa_library!r}", "left out")
    if config.transcript is not None:
        yield Effect(f"append to {str(files.bench.folder / config.transcript)!r}", "left out")
    yield from _instruments(files)
    yield from _paths(files, files.bench.path, config)


def _instruments(files: RunFiles) -> Iterator[Effect]:
    config = files.bench.config
    unusual: Literal["used", "refused"] = "used" if files.unmoved else "refused"
    usual = unusual if files.bench_is_copy else "used"
    if config.simulation is not None and "control" in config.simulation:
        yield Effect(f"contact a simulator at {config.simulation['control']!r}", usual)
    plug_ins = installed_plug_ins()
    for name, table in config.instrument_tables().items():
        if table.model in plug_ins:
            options = f" with the options {table.options!r}" if table.options else ""
            yield Effect(f"load {plug_ins[table.model]!r} as [{name}]'s driver{options}", unusual)
        places = [place for place in (table.address, table.prologix) if place]
        if places and config.simulation is None:
            where = " behind ".join(map(repr, places))
            is_url = any(map(is_pyserial_url, places))
            yield Effect(f"drive [{name}] at {where}", unusual if is_url else usual)


def is_pyserial_url(address: str) -> bool:
    """Whether this is one that can do more than open a socket, such as write a file."""
    return "://" in address and not address.startswith("socket:")


def installed_plug_ins() -> dict[str, str]:
    """What each installed driver's model name would import. Nothing is imported."""
    installed = entry_points()
    groups = [group for group in installed.groups if group.startswith(_PLUG_IN_GROUPS)]
    points = [point for group in groups for point in installed.select(group=group)]
    return {point.name.lower(): point.value for point in points}


def _paths(files: RunFiles, source: Path, tables: BaseModel) -> Iterator[Effect]:
    """The TOML file `source`, and each file that it names, if outside the run's folder."""
    names = _file_names(tables.model_dump())
    paths = [source] if source.exists() else []
    paths += [source.parent / name.replace("\\", "/") for name in names]
    bench = files.bench
    calibration = bench.folder / bench.config.calibration.file.replace("\\", "/")
    home = files.run.resolve().parent
    for path in dict.fromkeys(paths):
        if is_network_path(path) and (not path.drive or path.drive != home.drive):
            yield Effect(f"open the network path {str(path)!r}", "refused")
        elif path == calibration and files.may_calibrate and not _is_in(path, home):
            beside_bench = _is_in(path, bench.folder)
            yield Effect(f"write {str(path.resolve())!r}", "used" if beside_bench else "refused")
        elif not _is_in(path, home):
            yield Effect(f"read {str(path.resolve())!r}", "used")


def _is_in(path: Path, folder: Path) -> bool:
    return path.resolve().is_relative_to(folder.resolve())


def _file_names(value: Any) -> Iterator[str]:
    """Once checked, every table that names a file has it under the key `file`."""
    if isinstance(value, Mapping):
        if isinstance(value.get("file"), str) and value["file"]:
            yield value["file"]
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _file_names(item)
