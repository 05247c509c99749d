"""Input that would take minutes or gigabytes is refused, with its place and a remedy."""

import gzip
import json
import struct
import zipfile
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from support import printed_within, rewrite_log

import sbr_abm
from sbr_abm.tables import json_records
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.table import InputTable

CASES = Path(__file__).parents[2] / "cases" / "limits"
CALLS = CASES / "calls.csv"


def table(content=None, name="table"):
    return InputTable(Path(name), bool, TableOptions(), content)


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def ods(rows):
    with zipfile.ZipFile(CASES / "stray.ods") as stray, zipfile.ZipFile("table", "w") as edited:
        for name in stray.namelist():
            start, far, _ = stray.read(name).partition(
                b'<table:table-row table:number-rows-repeated="1000000">'
            )
            end = b"</table:table></office:spreadsheet></office:body></office:document-content>"
            edited.writestr(name, start + rows.encode() + end if far else start)


def ods_row(height, width, value='office:value-type="float" office:value="1"'):
    cell = f'<table:table-cell table:number-columns-repeated="{width}" {value}/>'
    return f'<table:table-row table:number-rows-repeated="{height}">{cell}</table:table-row>'


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("stray.ods", 'sheet "a", cell CM1000021: it lies far outside'),
        ("stray.xls", 'sheet "a", cell IV65536: it lies far outside'),
        ("deep.jsonl", "record 1: it is nested past the limit of 100 levels"),
    ],
)
def test_a_small_file_cannot_fill_the_memory(name, words):
    assert words in printed_within(400, f"sbr_abm.import_records({str(CASES / name)!r}, out='run')")


def test_an_ods_sheet_may_repeat_empty_cells_to_its_end():
    ods(ods_row(2, 3) + ods_row(1_000_000, 1024, value=""))
    assert table().cells.height == 21


def test_an_ods_sheet_may_not_repeat_filled_cells_without_end():
    ods(ods_row(30_000, 100))
    with pytest.raises(sbr_abm.InputError, match="repeats cells until there are 3,000,"):
        table()


def test_an_xls_sheet_is_read_once_its_stray_cell_is_near():
    far = struct.pack("<HH", 65535, 255)
    record = struct.pack("<HH", 0xFD, 10)
    content = (CASES / "stray.xls").read_bytes().replace(record + far, record + struct.pack("<HH", 20, 0))
    assert table(content).cells.height == 20


def test_a_stray_run_of_numbers_is_found_in_a_very_short_xls_file():
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def entry(name, first, length):
        return name.encode("utf-16-le").ljust(116, b"\0") + struct.pack("<IQ", first, length)

    book = record(0x85, struct.pack("<I4B", 18, 0, 0, 1, 1) + "é".encode("utf-16-le")) + record(0x0A)
    book += record(0x203, bytes(14)) * 4 + record(0xBD, struct.pack("<HH12xH", 60_000, 200, 201))
    sectors = [
        (CASES / "stray.xls").read_bytes()[:48] + struct.pack("<8i", 1, 0, 4096, 2, 1, -2, 0, 0),
        struct.pack("<4i", -3, -2, -2, -2),
        entry("Root Entry", 3, 128) + entry("Workbook", 0, len(book)),
        struct.pack("<2i", 1, -2),
        book + record(0x0A),
    ]
    with pytest.raises(sbr_abm.InputError, match='sheet "é", cell GS60001: it lies far'):
        table(b"".join(sector.ljust(512, b"\xff") for sector in sectors))


@pytest.mark.parametrize("length", [20, 600, 5000])
def test_an_xls_file_that_is_cut_short_is_called_damaged(length):
    with pytest.raises(sbr_abm.InputError, match="it is damaged"):
        table((CASES / "stray.xls").read_bytes()[:length])


@pytest.mark.parametrize("kind", ["csv", "json", "jsonl", "parquet", "xlsx"])
def test_every_format_has_the_same_limit_on_columns(kind):
    wide = pl.DataFrame({f"c{k}": [1, 2, 3] for k in range(2001)})
    if kind == "xlsx":
        with xlsxwriter.Workbook("table") as book:
            book.add_worksheet().write_row(0, 0, wide.columns)
    else:
        getattr(wide, f"write_{kind.replace('jsonl', 'ndjson')}")("table")
    with pytest.raises(sbr_abm.InputError, match="past the limit of 2,000 columns"):
        table()


def test_empty_cells_that_pad_each_row_are_not_columns():
    assert table(b"a,b%b\n1,2%b\n" % (b"," * 16_000, b"," * 16_000)).cells.shape == (1, 2004)


def test_records_with_keys_of_their_own_are_refused_before_a_table_is_made(monkeypatch):
    monkeypatch.delattr(pl, "read_ndjson")
    with pytest.raises(sbr_abm.InputError, match="past the limit of 2,000 columns"):
        table(json_lines({f"k{k}": 1} for k in range(2100)))


def test_a_field_that_appears_late_is_read(monkeypatch):
    monkeypatch.setattr(json_records, "BLOCK_LINES", 2)
    found = table(json_lines([{"a": 1}] * 4 + [{"a": 1.5, "b": {"c": "x"}}]))
    assert list(found.header.values()) == ["a", "b.c"]
    assert found.cells.row(-1) == (5, "1.5", "x")


def test_brackets_in_text_are_not_nesting():
    assert table(json_lines([{"a": "{[" * 200}] * 3)).cells.height == 3


def test_zeros_are_refused_before_the_rest_is_unzipped():
    Path("table").write_bytes(gzip.compress(bytes(10**6)) + b"damage that is never reached")
    with pytest.raises(sbr_abm.InputError, match="not a text file"):
        table()


def test_a_pattern_cannot_take_for_ever(sbr):
    assert sbr("import", CASES / "no-header.csv", "--mapping", CASES / "slow-pattern.toml").status == 0


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        (
            '[[rules]]\nwhen = { Agent = "x" }\nset_aside = "x"\n' * 3000,
            "rules: 3,000 of them is past the limit",
        ),
        (f"patterns.agent = {['(x)'] * 501}", "patterns.agent: 501 of them is past the limit"),
        (f'columns.wait = "{" + ".join(["Wait"] * 2000)}"', "wait: 2,000 terms is past the limit"),
        ((CASES / "bad-encoding.toml").read_text(encoding="utf-8"), "there is no encoding"),
    ],
    ids=["rules", "patterns", "terms", "encoding"],
)
def test_a_mapping_that_cannot_be_used_is_refused(sbr, mapping, words):
    Path("mapping.toml").write_text(mapping, encoding="utf-8")
    ended = sbr("import", CALLS, "--mapping", "mapping.toml")
    assert ended.status == 2
    assert words in ended.err


def test_a_shift_has_at_most_a_start_for_each_minute():
    def load(step):
        starts = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(0, 86_400, step)]
        base = (CASES / "base.toml").read_text(encoding="utf-8")
        Path("centre.toml").write_text(f"{base}starts = {starts}", encoding="utf-8")
        return sbr_abm.load_scenario("centre.toml")

    load(60)
    with pytest.raises(sbr_abm.InputError, match=r"shifts\.s\.starts: 8,640 starts in a day is past"):
        load(10)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("time", float("nan")),
        ("time", float("inf")),
        *((column, None) for column in ("time", "event", "customer", "customer_class", "pool")),
    ],
)
def test_a_log_that_lacks_a_value_is_refused_by_analyze_and_reported_by_audit(sbr, column, value):
    sbr_abm.import_records(CALLS, out="run")
    first_end = (pl.col("event") == "service_ended").cum_sum().eq(1) & (pl.col("event") == "service_ended")
    spoilt = pl.when(first_end).then(value).otherwise(column).alias(column)
    rewrite_log("run", lambda log: log.with_columns(spoilt))
    ended = sbr("analyze", "run")
    assert ended.status == 2
    assert f"no usable {column}." in ended.err
    assert sbr("audit", "run").status == 1
