"""The one table."""

import subprocess
import sys
from datetime import date, time

import pytest

from analysis.common.table import Column, Table, Worded, cell_words


@pytest.mark.parametrize(
    ("value", "kind", "words"),
    [
        (1234, "id", "1234"),
        (1234.4, "count", "1,234"),
        (1200.5, "money", "1,200.50"),
        (1200.0, "plain", "1,200"),
        (0.80432, "share", "80.4%"),
        (0.80432, "fine share", "80.43%"),
        (-0.032, "change", "−3.2%"),
        (0.5, "minute", "30 s"),
        (date(2027, 1, 4), "day", "Mon 4 Jan 2027"),
        (time(8, 30), "time", "08:30"),
        (None, "count", "–"),
        ("Total", "minute", "Total"),
        (Worded(14, "→ 14"), "count", "→ 14"),
    ],
)
def test_a_value_is_worded_by_its_kind(value, kind, words):
    assert cell_words(value, kind) == words


def test_a_column_is_left_out_when_it_is_blank_but_not_when_it_is_zero():
    blank = Column("blank", [None, "", Worded(None, "–")])
    assert Table.of("", [blank, Column("zero", [0, 0, 0], "count")]).names == ["zero"]


def test_a_heading_gets_a_capital_unless_it_begins_with_a_symbol():
    assert [Column(name, []).heading for name in ("mean ASA", "λ per hour")] == ["Mean ASA", "λ per hour"]


def test_tables_are_built_without_the_terminal():
    packages = ["analysis.figures", "analysis.auditing", "analysis.explaining", "sbr_abm.fitting"]
    modules = [*(f"{name}.tables" for name in packages), "sbr_abm.delivering.alternatives"]
    code = f"import sys, {', '.join(modules)}; assert not {{'rich', 'sbr_abm.cli'}} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
