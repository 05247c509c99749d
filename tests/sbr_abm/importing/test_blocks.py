"""A file that is read in blocks, and written in windows of time, gives the run that it gives whole."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

import sbr_abm
from analysis.common.errors import InputError
from analysis.common.run_files import SET_ASIDE
from sbr_abm.importing import timeline
from sbr_abm.tables import sheets, table

HEADER = "call_id,start_time,queue,wait_time,talk_time,wrap_up,outcome,agent,note"
SIZES = [(1, 1), (300, 7), (4000, 50)]
"""Bytes in a block, and calls in a window."""


def calls(count=120):
    """From 12 March, day first, which only the last rows show. Many events fall at the same moment."""
    draw, time, rows = random.Random(0), datetime(2026, 3, 12, 22, 30), []
    for k in range(count):
        time += timedelta(seconds=draw.choice([0, 0, 10, 10, 20]) + 5400 * (k == count - 5))
        end = f"{draw.choice([0, 10, 300])},{draw.choice([0, 10, 40])},Answered,agent {k % 9}"
        end = ",,Abandoned," if k % 7 == 3 else end
        note = '"said ""no"",\nthen\nleft"' if k > 40 and k % 11 == 0 else ""
        queue, wait = draw.choice(["sales", "support"]), draw.choice([0, 10, 20])
        rows.append(f"c{k},{time:%d/%m/%Y %H:%M:%S},{queue},{wait},{end},{note}")
    return rows


def shrink(monkeypatch, block, window):
    monkeypatch.setattr(sheets, "BLOCK", block)
    monkeypatch.setattr(table, "PART_ROWS", window)
    monkeypatch.setattr(timeline, "WINDOW", window)


def imported(path, out, **options):
    summary = sbr_abm.import_records(path, out, **options).model_dump(exclude={"run"})
    return summary, pl.read_parquet(out / "events/**/*.parquet").rows(), (out / SET_ASIDE).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(("block", "window"), SIZES)
def test_blocks_and_windows_do_not_change_the_run(tmp_path, monkeypatch, block, window):
    rows = calls()
    second_leg = rows[3].replace(",,Abandoned,", "60,0,Answered,agent 1")
    faulty = ["", "c900,soon,sales,5,5,0,Answered,agent 1,", rows[60].replace("c60", "c901") + ",extra"]
    lines = [
        'Calls on the 5" screen',
        HEADER,
        *rows[:90],
        *faulty,
        second_leg,
        *rows[90:],
        rows[5],
        "Total,,,9",
    ]
    text, path, mapping = "\n".join(lines) + "\n", tmp_path / "calls.csv", tmp_path / "mapping.toml"
    path.write_text(text)
    for name, one_call, customers in [("legs", "call_id", 120), ("rows", "", 121)]:
        mapping.write_text(f'one_call = "{one_call}"\n')
        whole = summary, _, _ = imported(path, tmp_path / name, mapping=mapping)
        assert summary["customers"] == customers
        assert sum(summary["set_aside"].values()) == 4
        with monkeypatch.context() as patch:
            shrink(patch, block, window)
            assert imported(path, tmp_path / f"{name} in blocks", mapping=mapping) == whole
        log = pl.read_parquet(tmp_path / f"{name} in blocks/events/**/*.parquet")
        line = text.count("\n", 0, text.index("c119,")) + 1
        assert log.filter(source_id="c119")["source_line"].to_list() == [line]
        assert log["time"].max() < 3 * 3600  # With the month first, 12/03 would be in December.


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda k, row: row.replace("/2026", "/") if 30 <= k < 50 else row, "20 of 120 calls cannot be read"),
        (lambda k, row: row.replace("c118", '"c118'), "a quotation mark is out of place"),
    ],
)
def test_blocks_do_not_change_a_refusal(tmp_path, monkeypatch, spoil, cause):
    path = tmp_path / "calls.csv"
    path.write_text("\n".join([HEADER, *(spoil(k, row) for k, row in enumerate(calls()))]) + "\n")
    messages = set()
    for sizes in [(sheets.BLOCK, timeline.WINDOW), *SIZES]:
        shrink(monkeypatch, *sizes)
        with pytest.raises(InputError, match=cause) as refusal:
            sbr_abm.import_records(path, tmp_path / "run")
        messages.add(str(refusal.value))
    assert len(messages) == 1


def test_a_row_repeats_one_in_another_file_however_each_is_packed(tmp_path):
    long, short = tmp_path / "long.csv", tmp_path / "short.csv"
    long.write_text("\n".join([HEADER, *calls()]) + "\n")
    short.write_text("\n".join([HEADER, *calls()[-3:]]) + "\n")
    summary = sbr_abm.import_records([long, short], tmp_path / "run")
    assert summary.set_aside == {"it repeats an earlier row": 3}
