"""A workbook is read as its author sees it."""

from pathlib import Path

import pytest
import xlsxwriter

import analysis
import sbr_abm
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.quantities import durations, numbers
from sbr_abm.tables.table import InputTable

CASES = Path(__file__).parents[2] / "cases" / "forecasts"


def column_of(cells, number_format="General", book_options=None, **options):
    """Written in column C, so that places do not count from the first filled cell."""
    with xlsxwriter.Workbook("book.xlsx", book_options) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": number_format})
        sheet.write("C2", "Value")
        for row, cell in enumerate(cells, 2):
            if str(cell).startswith("#"):
                sheet.write_formula(row, 2, "=A1", style, cell)
            else:
                sheet.write(row, 2, cell, style)
    return InputTable(Path("book.xlsx"), lambda cell: cell == "Value", TableOptions(**options)), "2"


@pytest.mark.parametrize("name", ["hidden-sheet.xlsx", "date1904.xlsx"])
def test_the_waits_are_those_that_the_workbook_shows(name):
    sbr_abm.import_records(CASES / name, out="run")
    assert analysis.customers("run")["wait"].to_list() == pytest.approx([20, 40, 60])


def test_a_hidden_sheet_is_read_when_it_is_named():
    assert InputTable(CASES / "hidden-sheet.xlsx", bool, TableOptions(sheet="old")).cells["2"][0] == "stale"


@pytest.mark.parametrize("number_format", ["h:mm:ss", "[h]:mm:ss"])
@pytest.mark.parametrize("date_1904", [False, True])
def test_a_length_of_time_is_the_same_in_either_calendar(date_1904, number_format):
    table = column_of([20 / 86_400, 0.5, 1.25], number_format, {"date_1904": date_1904})
    assert durations(*table, "second").to_list() == pytest.approx([20, 43_200, 108_000])


def test_a_formulas_error_is_not_an_empty_cell():
    table, column = column_of([1, "#REF!", "#DIV/0!", "#N/A", "#VALUE!", 2])
    assert table.cells[column].to_list() == ["1", "#REF!", "#DIV/0!", "#N/A", "#VALUE!", "2"]


def test_only_text_can_hold_a_thousands_mark():
    assert numbers(*column_of([1.151, 2.5])).to_list() == [1.151, 2.5]
    assert numbers(*column_of(["1.150", 1.151, 2.5], decimal=",")).to_list() == [1150, 1.151, 2.5]
    with pytest.raises(sbr_abm.InputError, match=r'"1\.150" could have decimals or thousands'):
        numbers(*column_of([1.151, "1.150", 2.5]))
