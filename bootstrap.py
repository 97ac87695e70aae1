"""Set labnoise up in .venv, using nothing but Python, and then run it or its tests.

python bootstrap.py demo     any labnoise command, with its options
python bootstrap.py test     the tests; further words go to pytest
python bootstrap.py lint     ruff, mypy and import-linter
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def run(tool: str, *words: str, cwd: Path | None = None) -> None:
    if status := subprocess.call([str(SCRIPTS / tool), *words], cwd=cwd):
        sys.exit(status)


def install(extra: str = "") -> None:
    """Installs only when the requirements, or the checkout's place, have changed."""
    stamp = ENVIRONMENT / f"installed-{extra or 'labnoise'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Setting up {ENVIRONMENT}; the first time takes a few minutes.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True)
    project = f".[{extra}]" if extra else "."
    run(
        "python",
        "-m",
        "pip",
        "install",
        "-q",
        "--disable-pip-version-check",
        "-e",
        project,
        cwd=ROOT,
    )
    stamp.write_text(wanted, encoding="ascii")


def main(words: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("labnoise needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        install("test")
        run("python", "-m", "pytest", "-q", "-rs", "-n", "auto", *words[1:], cwd=ROOT)
    elif words == ["lint"]:
        install("lint")
        run("ruff", "check", cwd=ROOT)
        run("ruff", "format", "--check", cwd=ROOT)
        run("mypy", cwd=ROOT)
        run("lint-imports", cwd=ROOT)
    else:
        install()
        run("labnoise", *words)


if __name__ == "__main__":
    main(sys.argv[1:])
