import datetime
import gzip
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from sbr_abm import InputError, load_scenario
from sbr_abm.scenario.model import origin

CLEAN = "arrival,class,handle_time,patience\n1.5,café,200,\n1200,b,,30\n"
EXPECTED = [[1.5, 1200], [0, 1], [200, np.nan], [np.nan, 30]]


def load(content=None, **top):
    if content is not None:
        Path("calls").write_bytes(content.encode() if isinstance(content, str) else content)
    pools = {"all": {"serves": ["café", "b"], "size": 1}}
    return load_scenario({"trace": "calls", "classes": {"café": {}, "b": {}}, "pools": pools, **top})


def assert_expected(scenario):
    np.testing.assert_allclose(list(vars(origin(scenario).calls).values())[:4], EXPECTED)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",\n", ",N/A\n"),
        CLEAN.upper(),
        "\n" * 60 + CLEAN.replace("\n", "\n \n;;\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        "Calls, Tuesday\n\n" + CLEAN.replace("\n1200", "\n,,,\n\n1200") + "Total,,200,30\n",
        "Class,Arrival Time,Patience,Handle time (min)\nb,0:20:00,30s,\ncafé,0:00:01.5,,3:20\n",
        "arrival (min),class,handle_time,patience\n0.025,café,200\n20,b,,30",
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(content):
    assert_expected(load(content))


def test_a_trace_may_be_a_workbook():
    with xlsxwriter.Workbook("calls") as book:
        book.add_worksheet("About").write(0, 0, "Exported on Tuesday")
        sheet = book.add_worksheet("Calls")
        for row, cells in enumerate(
            [["arrival", "class", "handle_time", "patience"], [1.5, "café"], [1200, "b"]], 2
        ):
            sheet.write_row(row, 1, cells)
        sheet.write_datetime(
            3, 3, datetime.timedelta(seconds=200), book.add_format({"num_format": "[h]:mm:ss"})
        )
        sheet.write_datetime(4, 4, datetime.time(0, 0, 30), book.add_format({"num_format": "hh:mm:ss"}))
    assert_expected(load())


def test_a_trace_may_be_parquet():
    pl.read_csv(CLEAN.encode()).write_parquet("calls")
    assert_expected(load())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",b,", ",cafe,"), 'line 3, class: there is no class "cafe". Did you mean "café"'),
        (CLEAN.replace("1200", "-4"), 'line 3, arrival: "-4" is not a time of 0 or more'),
        (CLEAN.replace("1200", "nan"), 'line 3, arrival: "nan" is not a time'),
        (CLEAN.replace("1200", ""), "line 3, arrival: the cell gives no time"),
        ("Title\n\n" + CLEAN.replace(",30", ",soon"), 'line 5, patience: "soon"'),
        (CLEAN.replace(",,30", ",2,5,30"), "line 3, column 5: .*beyond the last heading"),
        (CLEAN.replace("arrival", "when"), 'no "arrival" column among "when"'),
        (CLEAN.replace("patience", "Arrival"), "mean the same"),
        (CLEAN.replace("café", '"café'), "line 2.*quot"),
        (
            "arrival;class\n1,200;b\n",
            'line 2, arrival: "1,200" could have decimals or thousands.*decimal = ","',
        ),
        ("arrival,class\n", "no calls"),
        (",,\n,,\n", "the file is empty"),
        ('arrival,class,note\n\n1,b,"one\n\n,\ntwo\n"\n\nsoon,b,\n', 'line 9, arrival: "soon"'),
        ("\n\n" + CLEAN.replace("1200,b", '\n1200,"b'), "line 6.*quot"),
        ((CLEAN + "5,café\n").encode() + "6,café".encode("cp1252"), "line 5: a byte is not UTF-8"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_a_faulty_trace_names_its_line(content, message):
    with pytest.raises(InputError, match=f"^calls: .*{message}"):
        load(content)


@pytest.mark.parametrize(("decimal", "arrival"), [(",", 1.2), (".", 1200)])
def test_an_option_settles_the_decimal_mark(decimal, arrival):
    scenario = load("arrival;class;handle_time\n1,200;b;5\n", table={"decimal": decimal})
    assert origin(scenario).calls.arrival.tolist() == [arrival]


def test_nothing_is_left_out_in_silence():
    notes = origin(load(CLEAN.replace("patience", "patiense") + "Total,,200\n", horizon=100)).notes
    assert all(any(word in note for note in notes) for word in ("line 4", "patiense", "1 calls"))


def test_a_trace_is_found_beside_its_scenario():
    Path("centre").mkdir()
    Path("centre/calls.csv").write_text("arrival,handle_time\n3,5\n")
    Path("centre/day.toml").write_text(
        'trace = "calls.csv"\nclasses.a = {}\npools.p = {serves = ["a"], size = 1}'
    )
    scenario = load_scenario("centre/day.toml")
    assert (scenario.name, scenario.horizon, scenario.pools["p"].handle_time) == ("day", 4, 5)


def test_times_of_day_count_from_a_start_that_has_a_fraction_of_a_second():
    scenario = load("arrival,class,handle_time\n09:01:00,b,5\n", start="09:00:30.5")
    assert origin(scenario).calls.arrival.tolist() == [29.5]
