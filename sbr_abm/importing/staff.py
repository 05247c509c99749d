"""Classes, servers and pools, from the names in the records."""

import re
import unicodedata
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from analysis.common.errors import printable
from analysis.common.exporting import FORMULA
from sbr_abm.importing.options import ImportOptions
from sbr_abm.importing.vocabulary import HEADINGS, NOBODY
from sbr_abm.scenario import limits
from sbr_abm.tables.table import InputTable, folded, heading

ONE_CLASS = "calls"
NO_CLASS = "(no class)"
ONE_POOL = "agents"
UNNAMED = "(unnamed agents)"
NO_CALLS = "(no calls)"
LONGEST_NAME = 60
KEPT_OF_NAME = 45  # A longer list of skills is cut to this, and a checksum keeps it distinct.
WRONG_COLUMN = "Name the right column with --column {}=HEADING."
Work = list[tuple[str | None, str | None, str]]
"""The agent, pool and class of served calls, as far as the records give them. The commonest come first."""


def tidy(name: str) -> str:
    """Fit to be a name, and less the apostrophe with which an export guards a formula."""
    name = name[1:] if name.startswith("'") and re.match(FORMULA, name[1:]) else name
    return unicodedata.normalize("NFC", " ".join(printable(name).split()))[: limits.NAME_LENGTH]


def spellings(names: pl.Series) -> dict[str, str]:
    """Each name, and the commonest spelling of it whatever the letter case."""
    counts = names.drop_nulls().value_counts(name="n").cast({names.name: pl.String})
    counts = counts.sort("n", names.name, descending=[True, False])
    chosen: dict[str, str] = {}
    return {
        name: chosen.setdefault(folded(tidy(name)), tidy(name)) for name in counts[names.name] if tidy(name)
    }


def read_roster(path: Path, options: ImportOptions) -> dict[str, str]:
    """Each agent's pool."""
    agents = {*HEADINGS["agent"], "name"}
    pools = set(HEADINGS["pool"])
    table = InputTable(
        path, lambda cell: heading(cell) in agents | pools, options.model_copy(update={"sheet": None})
    )
    who = table.require("agent", agents)
    where = table.require("pool", pools)
    table.refuse_overflow()
    for column in (who, where):
        table.refuse(column, table.cells[column].is_null(), "is blank. Give every row an agent and a pool.")
    rows = pl.DataFrame(
        {"agent": [folded(tidy(name)) for name in table.cells[who]], "pool": table.cells[where]}
    )
    moved = pl.col("pool") != pl.col("pool").first().over("agent")
    table.refuse(who, rows.select(moved).to_series(), "is in two pools. Keep one row.")
    return dict(zip(rows["agent"], map(tidy, rows["pool"]), strict=True))


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]


@dataclass(frozen=True)
class Workforce:
    classes: list[str]
    serves: dict[str, list[str]]
    """By pool, the narrowest first."""
    servers: pl.DataFrame
    """`agent`, in each of its spellings, with its `name`, `server` and `pool`."""


def _skills_name(skills: set[str], classes: list[str]) -> str:
    if not skills:
        return NO_CALLS
    joined = "+".join(name for name in classes if name in skills) if len(classes) > 1 else ONE_POOL
    return (
        joined
        if len(joined) <= LONGEST_NAME
        else f"{joined[:KEPT_OF_NAME]}… {zlib.crc32(joined.encode()):08x}"
    )


def _with_classes(calls: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The calls with their class as an enum beside its `spelling`, and the classes, the commonest first."""
    spelt = spellings(calls["customer_class"])
    classes = list(dict.fromkeys(spelt.values()))
    blank = NO_CLASS if spelt else ONE_CLASS
    limits.enforce("class", len(classes), limits.CLASSES - 1, "classes", WRONG_COLUMN.format("class"))
    if not set(calls["customer_class"].unique()) <= spelt.keys():
        classes.append(blank)
    named = pl.col("customer_class").replace_strict(
        spelt, default=blank if blank in classes else None, return_dtype=pl.Enum(classes)
    )
    return calls.with_columns(named, spelling="customer_class"), classes


def _agent_names(raw_names: pl.Series) -> dict[str, str]:
    names = {raw: name for raw, name in spellings(raw_names).items() if heading(name) not in NOBODY}
    limits.enforce("agent", len(names), limits.SERVERS // 10, "agents", WRONG_COLUMN.format("agent"))
    return names


def _pools(work: Work, agents: list[str], roster: dict[str, str], classes: list[str]) -> dict[str, str]:
    """Each agent's: the roster's, or else the first in `work`, or else one named for their skills."""
    skills = defaultdict[str | None, set[str]](set)
    recorded = dict[str | None, str]()
    for agent, pool, name in work:
        skills[agent].add(name)
        if pool:
            recorded.setdefault(agent, pool)
    return {a: roster.get(folded(a)) or recorded.get(a) or _skills_name(skills[a], classes) for a in agents}


def _serves(work: Work, pools: dict[str, str], nobody: str, classes: list[str]) -> dict[str, list[str]]:
    """Each pool's classes. A call with neither agent nor pool counts for the pool `nobody`."""
    skills = defaultdict[str, set[str]](set, {pool: set() for pool in pools.values()})
    for agent, pool, name in work:
        skills[pools[agent] if agent else pool or nobody].add(name)
    order = sorted(
        skills or [nobody], key=lambda pool: (pool.startswith("("), len(skills[pool]), _natural(pool))
    )
    limits.enforce("pools", len(order), limits.POOLS, "sets of skills", "Group the agents with --roster.")
    return {pool: [name for name in classes if name in skills[pool]] for pool in order}


def _servers(names: dict[str, str], pools: dict[str, str], kind: pl.Enum) -> pl.DataFrame:
    """Agents keep their numbers if all have one, and are otherwise numbered in the order of `pools`."""
    numbered = all(re.fullmatch(r"0|[1-9]\d{0,5}", name, re.ASCII) for name in pools)
    numbers = {name: int(name) if numbered else k for k, name in enumerate(pools)}
    rows = [(raw, name, numbers[name], pools[name]) for raw, name in names.items()]
    return pl.DataFrame(
        rows, {"agent": pl.String, "name": pl.String, "server": pl.Int32, "pool": kind}, orient="row"
    )


def organise(
    calls: pl.DataFrame, logged_in: pl.Series, roster: dict[str, str]
) -> tuple[pl.DataFrame, Workforce]:
    """The calls with their class and pool as enums, and their server. With no pools, like skills make one."""
    calls, classes = _with_classes(calls)
    groups = calls.group_by("agent", "pool", "customer_class", "spelling", "outcome").len()
    groups = groups.cast({"agent": pl.String, "pool": pl.String})
    served = groups.filter(outcome="served").sort("len", "agent", "pool", descending=True)
    names = _agent_names(pl.concat([served["agent"], logged_in]))
    pool_names = spellings(served["pool"])
    work = [
        (names.get(a), pool_names.get(p), c) for a, p, c in served["agent", "pool", "customer_class"].rows()
    ]
    pools = _pools(work, sorted(set(names.values()), key=_natural), roster, classes)
    nobody = UNNAMED if names else ONE_POOL
    serves = _serves(work, pools, nobody, classes)
    kind = pl.Enum(list(serves))
    servers = _servers(names, pools, kind)
    agent = pl.col("agent")
    in_use = {raw: name for raw, name in pool_names.items() if name in serves}
    pool = pl.coalesce(
        agent.replace_strict(servers["agent"], servers["pool"], default=None),
        pl.col("pool").replace_strict(in_use, default=None, return_dtype=kind),
        pl.lit(nobody if nobody in serves else None, kind),
    )
    server = agent.replace_strict(servers["agent"], servers["server"], default=None)
    calls = calls.with_columns(server=server, pool=pl.when(outcome="served").then(pool))
    return calls.drop("agent", "spelling"), Workforce(classes, serves, servers)
