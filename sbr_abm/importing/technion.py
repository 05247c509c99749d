"""The layout of the Technion's "Anonymous Bank" data, by Ilan Guedj and Avishai Mandelbaum."""

import polars as pl

from analysis.common.units import DAY
from analysis.log.lives import OUTCOMES
from analysis.log.manifest import Source
from sbr_abm.importing.options import ImportOptions
from sbr_abm.importing.records import LONGEST, ParsedRecords, TimeBase, as_calls, sifted, summary_rows
from sbr_abm.importing.stamps import HALF_DAY
from sbr_abm.importing.zones import in_utc
from sbr_abm.tables.quantities import lenient_durations
from sbr_abm.tables.table import InputTable, heading
from sbr_abm.tables.timestamps import moments

TIMES_OF_DAY = ("vruentry", "vruexit", "qstart", "serstart")
LENGTHS = ("qtime", "sertime")
HEADINGS = {"vruline", "callid", "type", "date", "outcome", "server", *TIMES_OF_DAY, *LENGTHS}
MAPPING = {
    "id": "vru+line and call_id",
    "arrival": "date, and q_start or else vru_exit",
    "wait": "q_time",
    "handle_time": "ser_time",
    "outcome": "outcome",
    "class": "type",
    "agent": "server",
}


def is_technion(table: InputTable) -> bool:
    return HEADINGS.issubset(map(heading, table.header.values()))


def read_technion(table: InputTable, options: ImportOptions) -> ParsedRecords:
    column = {heading(cell): key for key, cell in table.header.items()}
    text = {name: table.text(key) for name, key in column.items() if name}
    clock = {name: moments(table, column[name])["second"] for name in TIMES_OF_DAY}
    wait, talk = (lenient_durations(table, column[name], "second") for name in LENGTHS)
    # A time of 0:00:00 means that the step did not happen.
    queued = (clock["qstart"] > 0) | (wait > 0)
    word = pl.lit(text["outcome"].str.to_uppercase())
    second = clock["qstart"].zip_with(queued.fill_null(True), clock["vruexit"])
    past_midnight = (second < clock["vruentry"] - HALF_DAY).cast(pl.Int32)
    arrival = (moments(table, column["date"])["day"] + past_midnight).cast(pl.Float64) * DAY + second
    served = word == "AGENT"
    rows = table.cells.select(
        source_line="line",
        source_id=text["vruline"] + "-" + text["callid"],
        arrival=in_utc(arrival, options.timezone, "earliest") if options.timezone else arrival,
        customer_class=text["type"],
        outcome=pl.when(served)
        .then(pl.lit("served", OUTCOMES))
        .when(word == "HANG")
        .then(pl.lit("abandoned", OUTCOMES)),
        wait=wait,
        handle_time=pl.when(served & ((clock["serstart"] > 0) | (talk > 0))).then(talk),
        agent=pl.when(served).then(text["server"]),
        caller=text.get("customerid"),
        fingerprint=table.fingerprints(),
    )
    faults = summary_rows(table, column["date"]) | {
        "it is a phantom call": word == "PHANTOM",
        "the caller hung up in the voice menu, before the queue": (word == "HANG") & ~queued,
        "its outcome is not AGENT, HANG or PHANTOM": pl.col("outcome").is_null(),
        "its times cannot be read": pl.any_horizontal(
            pl.col("arrival", "wait").is_null(), pl.lit(talk.is_null())
        ),
        "a time is negative, or over a week": pl.any_horizontal(
            ~pl.col("wait", "handle_time").is_between(0, LONGEST)
        ),
    }
    source = Source(file=table.name, layout="the Technion's bank layout", rows=rows.height, mapping=MAPPING)
    sound, aside = sifted(rows, table.name, faults)
    return ParsedRecords(
        [source],
        as_calls(sound),
        aside,
        TimeBase.UTC if options.timezone else TimeBase.WALL,
        notes=table.notes,
    )
