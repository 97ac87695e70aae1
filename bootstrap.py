"""Set labnoise up in .venv, using nothing but Python, and then run it or its tests.

python bootstrap.py demo     any labnoise command, with its options
python bootstrap.py test     the tests; further words go to pytest
python bootstrap.py floors   the tests, with the oldest libraries that pyproject.toml allows
python bootstrap.py lint     ruff, mypy and import-linter
python bootstrap.py docs     the manual as a site, in build/site; a broken link is an error
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
OLDEST_ENVIRONMENT = ROOT / ".venv-floors"
PYTEST = ("python", "-m", "pytest", "-q", "-rs", "-n", "auto")


def run(environment: Path, tool: str, *words: str, cwd: Path | None = ROOT) -> None:
    scripts = environment / ("Scripts" if os.name == "nt" else "bin")
    if status := subprocess.call([str(scripts / tool), *words], cwd=cwd):
        sys.exit(status)


def install(environment: Path, extra: str = "", pins: tuple[str, ...] = ()) -> None:
    """Installs only when the requirements, or the checkout's place, have changed."""
    stamp = environment / f"installed-{extra or 'labnoise'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Setting up {environment}; the first time takes a few minutes.", flush=True)
    venv.create(environment, with_pip=True)
    pip = ("python", "-m", "pip", "install", "-q", "--disable-pip-version-check")
    run(environment, *pip, "-e", f".[{extra}]" if extra else ".", *pins)
    stamp.write_text(wanted, encoding="ascii")


def floors() -> tuple[str, ...]:
    """Each library that a user installs, pinned to the oldest version allowed."""
    import tomllib  # absent before Python 3.11, which `main` must be able to say

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"].values()
    requirements = [*project["dependencies"], *(line for extra in extras for line in extra)]
    return tuple(line.replace(">=", "==", 1) for line in requirements if ">=" in line)


def main(words: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("labnoise needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        install(ENVIRONMENT, "test")
        run(ENVIRONMENT, *PYTEST, *words[1:])
    elif words[:1] == ["floors"]:
        install(OLDEST_ENVIRONMENT, "test", floors())
        run(OLDEST_ENVIRONMENT, *PYTEST, *words[1:])
    elif words == ["lint"]:
        install(ENVIRONMENT, "lint")
        run(ENVIRONMENT, "ruff", "check")
        run(ENVIRONMENT, "ruff", "format", "--check")
        run(ENVIRONMENT, "mypy")
        run(ENVIRONMENT, "lint-imports")
    elif words == ["docs"]:
        install(ENVIRONMENT, "docs")
        run(ENVIRONMENT, "mkdocs", "build")
        print(f"Open {ROOT / 'build' / 'site' / 'index.html'}")
    else:
        install(ENVIRONMENT)
        run(ENVIRONMENT, "labnoise", *words, cwd=None)


if __name__ == "__main__":
    main(sys.argv[1:])
