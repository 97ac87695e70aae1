"""Every kind of warning that labnoise/notices declares, with what to do."""

from docs.generate.markup import table
from labnoise import notices

INTRODUCTION = """\
# Verdicts and warnings

Each bias's result has a `verdict`:

| Verdict | Meaning |
|---|---|
| `ok` | No reason is known to doubt the error bars. There may still be warnings |
| `doubtful` | It has a warning that is marked **doubtful** below. The error bars may be too small |
| `failed` | It holds nothing usable. `failure` or the warnings say why |

Each entry of `warnings` has a code at the same place in `warning_codes`, in `results.json` and in
Python. The wording of a warning may change. Its code does not, so let scripts test the code:

```python
usable = [point for point in results.points if point.verdict == "ok"]
extrapolated = [point for point in usable if "extrapolated" in point.warning_codes]
```
"""


def page() -> str:
    lines = [INTRODUCTION]
    # The module that defines what a warning is has only the catch-all kind, so it comes last.
    for module, kinds in sorted(notices.areas().items(), key=lambda item: item[0] is notices.base):
        title = (module.__doc__ or "").splitlines()[0].rstrip(".")
        lines += [f"## {'Other warnings' if module is notices.base else title}", ""]
        rows = [
            (f"`{kind.code}`" + " **doubtful**" * kind.doubtful, kind.meaning, kind.remedy)
            for kind in sorted(kinds, key=lambda kind: kind.code)
        ]
        lines += [table(("Code", "Meaning", "What to do"), rows), ""]
    return "\n".join(lines)
