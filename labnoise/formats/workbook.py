"""One sheet of an Excel workbook (.xlsx), as the text of a table: a line for each row."""

import io
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labnoise.errors import InputError
from labnoise.formats import limits
from labnoise.formats.options import how_to_give
from labnoise.spelling import suggestion

ZIP_SIGNATURE = b"PK\x03\x04"

_LONGEST_TEXT = 100  # of a cell: many cells can share one long text, which the file holds once

_Rows = list[list[Any]]


@dataclass(frozen=True)
class Sheet:
    text: str  # tab-separated
    name: str
    others: list[str]  # the sheets that also hold something, and were not read


def read_sheet(path: Path, content: bytes, wanted: str | None) -> Sheet:
    """The sheet called `wanted`, or else the only one with numbers.

    A formula gives the value that the spreadsheet last saved for it. Raises InputError.
    """
    try:
        sheets = _sheets(path, content, wanted)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise
        raise InputError(
            f"{path} is damaged, or is an archive or a workbook of another kind than .xlsx. "
            "Save the sheet as .xlsx or CSV."
        ) from error
    filled = [name for name, rows in sheets.items() if any(rows)]
    tables = [name for name in filled if any(map(_has_numbers, sheets[name]))] or filled
    if not tables:
        raise InputError(f"{path}: the {'sheet' if wanted else 'workbook'} is empty.")
    if len(tables) > 1:
        names = ", ".join(f"'{name}'" for name in tables)
        option = how_to_give("sheet", tables[0])
        raise InputError(f"{path} has tables on the sheets {names}. Choose one with {option}.")
    name = tables[0]
    return Sheet(_as_text(sheets[name]), name, [other for other in filled if other != name])


def _sheets(path: Path, content: bytes, wanted: str | None) -> dict[str, _Rows]:
    import openpyxl  # slow to import

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile unpacks no more than the size that each member declares.
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES >> 20} MB. "
                "Save the sheet as CSV."
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and charts, which are not read
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if wanted is not None:
            names = [name for name in sheets if name.lower() == wanted.lower()]
            if not names:
                raise InputError(f"{path} has no sheet '{wanted}'. {suggestion(wanted, sheets)}")
            sheets = {names[0]: sheets[names[0]]}
        return _read_rows(path, sheets)


def _read_rows(path: Path, sheets: dict[str, Any]) -> dict[str, _Rows]:
    """One cell far from the others stands for many empty ones, so those count too."""
    found: dict[str, _Rows] = {}
    row_count = 0
    cell_count = 0
    for name, sheet in sheets.items():
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        rows = found[name] = []
        widest = 0
        for cells in sheet.iter_rows(values_only=True):
            row = list(cells)
            while row and row[-1] is None:
                row.pop()
            rows.append(row)
            widest = max(widest, len(row))
            row_count += 1
            cell_count += len(cells)
            if (
                row_count > limits.MAX_LINES
                or max(cell_count, widest * len(rows)) > limits.MAX_CELLS
            ):
                raise InputError(
                    f"{path}: more than the limit of {limits.MAX_LINES:,} rows or "
                    f"{limits.MAX_CELLS:,} cells. Save the table alone, as CSV."
                )
    return found


def _has_numbers(row: list[Any]) -> bool:
    return sum(type(cell) in (int, float) for cell in row) > 1


def _as_text(rows: _Rows) -> str:
    width = max(map(len, rows))
    padded = (row + [None] * (width - len(row)) if row else row for row in rows)
    return "\n".join("\t".join(map(_cell, row)) for row in padded)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return repr(value)
    text = " ".join(str(value)[:_LONGEST_TEXT].split())
    return '"' + text.replace('"', '""') + '"'
