"""Every command with its arguments and flags, as `labnoise COMMAND --help` gives them."""

import importlib
from collections.abc import Callable, Iterator
from typing import Any

import cyclopts

from docs.generate.markup import split_docstring, table
from labnoise.cli import COMMANDS

INTRODUCTION = """\
# Commands

`labnoise COMMAND --help` prints the same text. `labnoise --version` gives the version, and
`--debug` after any command shows where an error arose. The exit statuses are listed under
[overnight runs](overnight.md#for-scripts).
"""


def functions() -> Iterator[tuple[str, Callable[..., Any], str]]:
    """Each command's name, function and summary. One with subcommands gives each of those."""
    for name, (target, summary) in COMMANDS.items():
        module, attribute = target.split(":")
        command = getattr(importlib.import_module(f"labnoise.cli.{module}"), attribute)
        if not isinstance(command, cyclopts.App):
            yield name, command, summary
            continue
        for word in command:
            if not word.startswith("-"):
                yield f"{name} {word}", command[word].default_command, summary


def page() -> str:
    commands = list(functions())
    overview = [(f"[`{name}`](#{name.replace(' ', '-')})", job) for name, _, job in commands]
    sections = [_section(name, function) for name, function, _ in commands]
    return "\n\n".join([INTRODUCTION.strip(), table(("Command", "Job"), overview), *sections])


def _section(name: str, function: Callable[..., Any]) -> str:
    app = cyclopts.App(default_command=function, default_parameter=cyclopts.Parameter(negative=()))
    arguments = [one for one in app.assemble_argument_collection(parse_docstring=True) if one.show]
    needed = [_spelling(one) for one in arguments if one.required]
    rows = [(f"`{_spelling(one)}`", _meaning(one), _default(one)) for one in arguments]
    usage = " ".join(["labnoise", name, *needed, "[OPTIONS]"])
    prose, _ = split_docstring(function.__doc__)
    listing = table(("Argument", "Meaning", "Default"), rows)
    return f"## {name}\n\n```text\n{usage}\n```\n\n{prose}\n\n{listing}"


def _spelling(argument: cyclopts.Argument) -> str:
    flag = next((name for name in argument.names if name.startswith("--")), argument.name)
    placeholder = flag.removeprefix("--").upper().replace("-", "_")
    if argument.index is not None:
        return placeholder
    return flag if argument.is_flag() else f"{flag} {placeholder}"


def _meaning(argument: cyclopts.Argument) -> str:
    choices = ", ".join(f"`{choice}`" for choice in argument.get_choices() or ())
    return (argument.parameter.help or "") + f" One of: {choices}." * bool(choices)


def _default(argument: cyclopts.Argument) -> str:
    if argument.required:
        return "Required"
    default = argument.field_info.default
    is_unset = default is None or default is False or default in ((), "", argument.field_info.empty)
    return "" if is_unset else f"`{default}`"
