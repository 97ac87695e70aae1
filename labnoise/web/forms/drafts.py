"""A file as it stands in a form. The browser holds the draft; only saving touches the disk."""

from __future__ import annotations

import hashlib
import threading
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from labnoise.errors import InputError
from labnoise.formats import manifest_draft
from labnoise.formats.toml import plain_text, read_toml_text
from labnoise.formats.toml_writing import dumps, rewritten
from labnoise.sequences.config.bench_file import BenchConfig
from labnoise.system import files
from labnoise.web.folder import Folder, Kind, NotHereError
from labnoise.web.forms import checking
from labnoise.web.forms.editing import Edit, edited
from labnoise.web.forms.fields import form_of
from labnoise.web.forms.shapes import table_of
from labnoise.web.wiring import wiring_of
from labnoise.web.workspace import Workspace

# It has no limits and no bias: those of another transistor must not be taken for this one's.
_NEW_RECIPE = """\
[device]

[limits]

[bias]

[sparams]
start_ghz = 2
stop_ghz = 18

[noise]
freq_ghz = { start = 2, stop = 18, step = 1 }
"""
_saving = threading.Lock()


class Draft(BaseModel):
    """What the browser sends.

    `file` is the one to change. With `new` it is the network file or the folder that a new manifest
    is about. `edits` apply to `text`, which the first reply gave, or which has since been typed.
    """

    model_config = ConfigDict(extra="forbid")

    file: str = ""
    new: Literal["", "recipe", "manifest", "manifest-of-folder"] = ""
    text: str | None = None
    version: str = ""  # of the file, when the form was opened
    edits: list[Edit] = []
    name: str = ""  # to save it as
    bench: str = ""  # to try a recipe on


@dataclass(frozen=True)
class Origin:
    """What a draft began as. A new file has no `text`, and its `path` is still free."""

    kind: Kind
    path: Path
    text: str = ""

    @property
    def exists(self) -> bool:
        return bool(self.text)

    @property
    def version(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


def origin_of(workspace: Workspace, file: str, new: str) -> Origin:
    folder = workspace.folder
    match new:
        case "recipe":
            return Origin("recipe", folder.unused(folder.root / "recipe.toml"))
        case "manifest":
            return Origin("manifest", folder.unused(folder.data_file(file).with_suffix(".toml")))
        case "manifest-of-folder":
            home = folder.subfolder(file)
            return Origin("manifest", folder.unused(home / f"{home.name}.toml"))
    path = folder.file(file, ".toml")
    if (kind := folder.kind(file)) is None:
        raise NotHereError(f"'{file}' is not a bench, a recipe or a manifest.")
    return Origin(kind, path, plain_text(read_toml_text(path)))


def _first_text(folder: Folder, draft: Draft, origin: Origin) -> str:
    home = origin.path.parent
    match draft.new:
        case "recipe":
            return _NEW_RECIPE
        case "manifest":
            network = folder.data_file(draft.file)
            return dumps({"device": {"name": network.stem, "sparams": network.name}})
        case "manifest-of-folder":
            if not all(map(folder.holds, home.iterdir())):
                raise InputError(f"{home} has a link to a file outside the page's folder.")
            return manifest_draft.Draft(home, home).text
    return origin.text


class _Edited:
    """A draft with its edits applied, and checked. `data` is None if its text is not TOML."""

    def __init__(self, workspace: Workspace, draft: Draft) -> None:
        self.origin = origin_of(workspace, draft.file, draft.new)
        self.shape = table_of(checking.MODELS[self.origin.kind])
        if draft.text is None:
            self.opened_text = _first_text(workspace.folder, draft, self.origin)
        else:
            self.opened_text = plain_text(draft.text)
        self.opened = _data_of(self.opened_text)
        self.text = self.opened_text
        self.data = self.opened
        if self.opened is not None and draft.edits:
            self.data = edited(self.shape, self.opened, draft.edits)
            self.text = rewritten(self.opened_text, self.data)
        before = _data_of(self.origin.text) or {}
        self.findings = checking.check(
            self.origin.kind, self.text, self.origin.path, workspace.folder, before
        )


def _data_of(text: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        return None


def shown(workspace: Workspace, draft: Draft) -> dict[str, Any]:
    """The variables of _form.html."""
    now = _Edited(workspace, draft)
    origin = now.origin
    findings = now.findings
    checked = findings.checked
    bench = workspace.folder.file(draft.bench, ".toml") if draft.bench else None
    checking.try_out(findings, now.text, origin.path, bench)
    form = form_of(origin.kind, now.shape, now.data or {}, now.opened or {})
    reasons = findings.mistakes | findings.obstacles
    blamed = {(one := form.blame(keys, reason)).id: one for keys, reason in reasons.items()}
    return {
        "origin": origin,
        "opened_text": now.opened_text,
        "text": now.text,
        "form": None if now.data is None else form,
        "findings": findings,
        "blamed": list(blamed.values()),
        "bench": draft.bench,
        "wiring": wiring_of(checked) if isinstance(checked, BenchConfig) else None,
        "is_guessed": draft.new == "manifest-of-folder",
        "shares_calibration": _shares_calibration(now, draft),
        "data_files": workspace.folder.data_files_from(origin.path.parent),
    }


def _shares_calibration(now: _Edited, draft: Draft) -> bool:
    """Whether this is a copy of a bench that would write over the first one's calibration."""
    config = now.findings.checked
    if not isinstance(config, BenchConfig) or _is_own_name(now.origin, draft.name):
        return False
    before = (_data_of(now.origin.text) or {}).get("calibration")
    usual = type(config.calibration).model_fields["file"].default
    return isinstance(before, dict) and before.get("file", usual) == config.calibration.file


def _is_own_name(origin: Origin, name: str) -> bool:
    return name.strip() in ("", origin.path.name, origin.path.stem)


def save(workspace: Workspace, draft: Draft) -> dict[str, str]:
    """Replace the draft's own file, or write a new one beside it. Returns its name and kind."""
    with _saving:
        now = _Edited(workspace, draft)
        origin = now.origin
        now.findings.require_no_mistake(origin.path.name)
        content = now.text.encode()
        if origin.exists and _is_own_name(origin, draft.name):
            path = origin.path
            _require_replaceable(workspace, origin, draft.version)
            if b"\r\n" in path.read_bytes():
                content = content.replace(b"\n", b"\r\n")
            files.write_atomically(path.resolve(), content)
        else:
            name = draft.name or origin.path.name
            path = workspace.folder.new_file(origin.path.parent, name, ".toml")
            with workspace.folder.creating(path) as written:
                files.write_durably(written, content)
    return {"name": workspace.folder.name(path), "kind": origin.kind}


def _require_replaceable(workspace: Workspace, origin: Origin, version: str) -> None:
    name = workspace.folder.name(origin.path)
    if version != origin.version:
        raise InputError(
            f"{name} has changed since this form was opened. Save under another name, or reload."
        )
    if workspace.status_on(name) is not None:
        raise InputError(
            f"{name} is in use, and Bias off relies on it. Save it when that work has ended."
        )
