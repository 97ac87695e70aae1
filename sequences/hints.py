"""Commands to suggest, written so that they can be pasted."""

from __future__ import annotations

import shlex
import subprocess
import sys
from pathlib import Path


def command(*words: str | Path) -> str:
    line = ["labnoise", *map(str, words)]
    return subprocess.list2cmdline(line) if sys.platform == "win32" else shlex.join(line)
