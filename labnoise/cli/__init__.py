"""The `labnoise` command.

Each command lives in its own module, imported only when it is asked for, and the overview
is plain text: that keeps `labnoise --help` instant.
"""

import sys
from collections.abc import Sequence

# name: ("module:function or cyclopts App", summary)
COMMANDS = {
    "demo": ("demo:demo", "Run the whole job on a simulated bench"),
    "init": ("init:init", "Write a bench file and two recipes to start from"),
    "forecast": ("forecast:forecast", "Say what a bench would achieve on a part, from its file"),
    "check": ("check:check", "Reach and self-test each instrument"),
    "calibrate": ("calibrate:calibrate", "Calibrate the bench, step by step"),
    "verify": ("verify:verify", "Check the calibration on an attenuator or a cold FET"),
    "run": ("run:run", "Measure, store and extract"),
    "resume": ("run:resume", "Continue an interrupted run"),
    "safe": ("safe:safe", "Ramp the bias off, now"),
    "show": ("show:show", "Show a run's state and summary"),
    "manifest": ("manifest:manifest", "Draft a manifest from a folder of files"),
    "import": ("importing:import_", "Store measurements made elsewhere as a run"),
    "extract": ("extract:extract", "Extract from a run, a manifest or a network file"),
    "convert": ("convert:convert", "Rewrite a network file as clean Touchstone"),
    "report": ("report:report", "Write a run's HTML report"),
    "design": ("design:design", "Show stability, gains and the best stable source"),
    "lot": ("lot:lot", "Compare many parts: spread, outliers, pass and fail"),
    "serve": ("serve:serve", "Open the operator's page"),
    "sim": ("sim:sim", "Serve simulated instruments to other programs (sim serve)"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words in ([], ["--help"], ["-h"]):
        print(_overview())
        return 0
    try:
        from labnoise.cli.dispatch import dispatch
    except KeyboardInterrupt:
        return 130

    return dispatch(words, {name: target for name, (target, _) in COMMANDS.items()})


def _overview() -> str:
    rows = "\n".join(f"  {name:<11}{summary}" for name, (_, summary) in COMMANDS.items())
    return (
        "Usage: labnoise COMMAND [OPTIONS]\n\n"
        "Measure a microwave transistor's noise parameters without an impedance tuner.\n\n"
        f"Commands:\n{rows}\n\n"
        "Options:\n"
        "  --help     This list; after a command, that command's options\n"
        "  --version  The installed version\n"
        "  --debug    Show a traceback on failure"
    )
