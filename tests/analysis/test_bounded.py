"""Bad input and huge queues take little memory and time."""

import zipfile
from pathlib import Path

import pytest
import xlsxwriter
from support import printed_within, run_calls, small_files

import analysis
import sbr_abm
from analysis.log.chunks import chunks
from analysis.log.folder import RunFolder
from sbr_abm.scenario.model import origin

HEADER, ROWS = "arrival,class,handle_time\n", ["1,a,5\n", "2,a,6\n"]
SCENARIO = {"trace": "calls", "classes": {"a": {}}, "pools": {"p": {"serves": ["a"], "size": 1}}}
LOAD = f"print(sbr_abm.load_scenario({SCENARIO})._origin.calls.arrival)"


def workbook(stray=None, sheet="Calls", edit=None):
    with xlsxwriter.Workbook("plain") as book:
        sheets = {name: book.add_worksheet(name) for name in ("Calls", "Notes")}
        for row, line in enumerate([HEADER, *ROWS]):
            sheets["Calls"].write_row(row, 0, line.strip().split(","))
        sheets["Calls"].write_blank("XFC1048575", None, book.add_format({"bold": True}))
        sheets["Notes"].write("A1", "made up")
        if stray:
            sheets[sheet].write(stray, "x")
    with zipfile.ZipFile("plain") as plain, zipfile.ZipFile("calls", "w", zipfile.ZIP_DEFLATED) as edited:
        for name in plain.namelist():
            xml = plain.read(name)
            if edit and name.endswith("sheet1.xml"):
                assert edit[0] in xml
                xml = xml.replace(*edit)
            edited.writestr(name, xml)


def arrivals(**more):
    return origin(sbr_abm.load_scenario(SCENARIO | more)).calls.arrival.tolist()


@pytest.mark.parametrize(("cell", "sheet"), [("XFD1048576", "Calls"), ("XFD20000", "Notes")])
def test_a_stray_far_cell_is_named_before_it_fills_the_memory(cell, sheet):
    workbook(cell, sheet)
    assert f'sheet "{sheet}", cell {cell}: it lies far outside' in printed_within(300, LOAD)


@pytest.mark.parametrize("cell", ["B1048576", "XFD2"])
def test_a_cell_that_is_far_in_one_direction_is_named(cell):
    workbook(cell)
    with pytest.raises(sbr_abm.InputError, match=f"cell {cell}: it lies far outside"):
        arrivals()


def test_a_far_cell_is_found_where_cells_do_not_give_their_places():
    workbook("A1048576", edit=(b'<c r="A1048576"', b"<c/><c></c><c/><c"))
    with pytest.raises(sbr_abm.InputError, match="cell D1048576: it lies far outside"):
        arrivals()


def test_far_formatting_and_a_stray_cell_in_an_unread_sheet_do_no_harm():
    workbook("XFD1048576", "Notes")
    assert arrivals(table={"sheet": "Calls"}) == [1, 2]


@pytest.mark.parametrize(("stray", "said"), [(None, "[1. 2.]"), ("XFD20000", "cell XFD20000")])
def test_the_size_that_a_sheet_claims_is_not_believed(stray, said):
    true = b"A1:XFD1048575" if stray else b"A1:XFC1048575"
    workbook(stray, edit=(true, b"A1:C3" if stray else b"A1:XFD1048576"))
    assert said in printed_within(300, LOAD)


def test_a_workbook_that_unzips_hugely_is_refused():
    workbook(edit=(b"</sheetData>", b" " * 60_000_000 + b"</sheetData>"))
    with pytest.raises(sbr_abm.InputError, match="unzips to 60 MB"):
        arrivals()


def test_millions_of_blank_lines_take_no_memory_and_are_still_counted():
    blanks = '\n,,\n  \n"","",""\n\t\n' * 200_000
    Path("calls").write_text(blanks + HEADER + ROWS[0] + blanks + "soon,a,6\n" + blanks)
    assert 'line 2000003, arrival: "soon"' in printed_within(250, LOAD)


@pytest.mark.slow
def test_a_story_behind_a_long_queue_takes_little_memory():
    centre = {"classes": {"a": {"arrival_rate": 15_000}}, "horizon": 10, "warmup": 0}
    centre["pools"] = {"p": {"serves": ["a"], "size": 1, "handle_time": 1}}
    run = sbr_abm.run(centre, engine="compiled").run
    code = f"story = analysis.explain({run!r}, 140_000); print(story.text, story.passed_over[-1].customer)"
    told = printed_within(330, code)
    assert "took 139,9" in told and "all of whom had been ahead" in told and told.endswith(" 139999")


@pytest.fixture
def long_queue(tmp_path, monkeypatch):
    """A call arrives each second for 600 seconds, and the one server takes 1,000 over each."""
    small_files(monkeypatch, 20)
    return run_calls(tmp_path, [(k, "a", 1000) for k in range(600)], {"p": ("a", 1)}).run


def test_the_rows_read_behind_a_long_queue_are_in_proportion_to_the_log(long_queue):
    read = list(chunks(RunFolder(long_queue), [0]))
    assert sum(chunk.events.height - chunk.repeated for chunk in read) == 3 * 600 + 2
    assert sum(chunk.events.height for chunk in read) < 4 * (3 * 600 + 2)
    assert analysis.audit(long_queue).passed


def test_a_long_story_is_the_same_whether_or_not_it_is_a_list(long_queue, monkeypatch):
    listed = analysis.explain(long_queue, 100)
    monkeypatch.setattr("analysis.explaining.explain.MOST_IN_A_LIST", 10)
    tabled = analysis.explain(long_queue, 100)
    assert [decision.customer for decision in tabled.passed_over] == list(range(1, 100))
    assert tabled == listed and tabled.to_dict() == listed.to_dict()
    assert tabled.to_dict()["passed_over"][0]["class"] == "a"


def test_a_replay_that_is_too_large_is_refused_for_its_true_cause(long_queue, monkeypatch):
    monkeypatch.setattr("analysis.pages.replay.MOST_EVENTS", 200)
    with pytest.raises(analysis.InputError, match=r"too full to replay .* 400 waiting and 1 on duty"):
        analysis.replay(long_queue, start=400, stop=401)
    with pytest.raises(analysis.InputError, match="Bring --from and --to closer"):
        analysis.replay(long_queue, start=10, stop=400)
    assert analysis.replay(long_queue, start=190, stop=380).exists()
