from datetime import datetime

import openpyxl
import pytest

from labnoise.errors import InputError
from labnoise.formats import limits, load_measurement, read_enr, read_network

ENR = [["Source #2, 346C"], [], ["Frequency\n(GHz)", "ENR (dB)"], [1, 15.25], [2.5, "14.5"]]


@pytest.fixture
def book(tmp_path):
    def save(**sheets):
        workbook = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_the_only_sheet_with_numbers_is_read_and_the_others_named(book):
    warnings = []
    enr = read_enr(book(notes=[["by Jo"]], enr=ENR), warn=warnings.append)
    assert (list(enr.freq_hz), list(enr.enr_db)) == ([1e9, 2.5e9], [15.25, 14.5])
    assert "not 'notes'" in warnings[0]


def test_one_workbook_may_hold_several_tables(book, write):
    figures = [[None, "time", "f_ghz", "nf_db", "note"], [None, datetime(2025, 1, 1), 2, 0.8]]
    path = book(load=[["f_ghz", "s11_re", "s11_im"], [2, 0.1, 0.2]], nf=figures)
    with pytest.raises(InputError, match=r"'load', 'nf'.*--sheet load"):
        read_network(path)
    with pytest.raises(InputError, match="Did you mean 'load'"):
        read_network(path, sheet="loads")
    load = '{ file = "book.xlsx", sheet = "Load" }'
    manifest = f'noise_figure = {{ file = "book.xlsx", sheet = "nf", reflection = {load} }}'
    rows = load_measurement(write("m.toml", manifest)).points[0].noise_figures
    assert (list(rows.nf_db), list(rows.gamma_source)) == ([0.8], [0.1 + 0.2j])


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B4", "15.O"])
def test_a_bad_cell_is_refused_by_its_row(book, cell):
    with pytest.raises(InputError, match="line 6: "):
        read_enr(book(enr=[*ENR, [3, cell]]))


@pytest.mark.parametrize("limit", ["MAX_WORKBOOK_BYTES", "MAX_LINES", "MAX_CELLS", "MAX_POINTS"])
def test_a_workbook_keeps_to_the_limits(book, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        read_enr(book(enr=ENR))
