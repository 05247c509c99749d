"""An audit as tables."""

from analysis.auditing.findings import Against, Audit, Spread
from analysis.common.table import Column, Kind, Table, Worded, cell_words
from analysis.common.units import TimeUnit

MATCHED_BY = {
    "staff": "the agents' names in its staff",
    "pool": "the pool's name",
    "skills": "the classes served",
    "unnamed": "not judged: no agent is named",
    "unmatched": "not judged: no one pool fits",
}
CUSTOMERS_SHOWN = 5


def check_table(audit: Audit) -> Table:
    rows = [
        (c.rule, c.says, Worded(c.result, f"{c.result}: {c.count:,}") if c.count else c.result)
        for c in audit.checks
    ]
    return Table.of_rows(f"Audit of {audit.run}", {"rule": "text", "says": "text", "result": "verdict"}, rows)


def skipped_notes(audit: Audit) -> list[str]:
    notes = []
    for why in dict.fromkeys(check.why_skipped for check in audit.checks if check.why_skipped):
        checks = [check for check in audit.checks if check.why_skipped == why]
        rules = ", ".join(check.rule for check in checks)
        how = "Skipped part of" if checks[0].result in ("passed", "failed") else "Skipped"
        notes.append(f"{how} {rules}: {why}.")
    return notes


def burden_tables(audit: Audit) -> list[Table]:
    tables = []
    for title, listed in (("Longest waits", audit.longest_waits), ("Overtaken most", audit.most_overtaken)):
        shown = listed[:CUSTOMERS_SHOWN]
        columns = [
            Column("class", [each.customer_class for each in shown]),
            Column("outcome", [each.outcome for each in shown]),
            Column("replication", [] if audit.allowances else [each.replication for each in shown], "id"),
            Column("customer", [each.customer for each in shown], "id"),
            Column("wait", [each.wait for each in shown], audit.time_unit),
            Column("overtaken", [each.overtaken for each in shown], "count"),
        ]
        tables.append(Table.of(title, columns))
    return tables


def load_table(audit: Audit) -> Table:
    def cell(spread: Spread | None, kind: Kind) -> Worded | None:
        if spread is None:
            return None
        return Worded(spread, " / ".join(cell_words(value, kind) for _, value in spread))

    return Table.of_rows(
        "Load on each server: least / median / most",
        {"pool": "text", "servers": "count", "customers": "range", "occupancy": "range"},
        [
            (pool, load.servers, cell(load.customers, "plain"), cell(load.occupancy, "share"))
            for pool, load in audit.server_load.items()
        ],
    )


def match_table(against: Against) -> Table:
    return Table.of_rows(
        f"Against {against.scenario}, with the policy {against.policy}",
        {"pool": "text", "in the scenario": "text", "matched by": "text", "agents": "count"},
        [(m.pool, m.scenario_pool, MATCHED_BY[m.by], m.agents) for m in against.matches],
    )


def loss_table(against: Against, unit: TimeUnit) -> Table:
    kinds: dict[str, Kind] = {"class": "text", "kind": "text", "calls": "count", "time lost": unit}
    kinds |= {"gave up": "count", "missed threshold": "count"}
    rows = [
        (s.customer_class, s.rule, s.calls, s.lost, s.gave_up, s.missed_threshold) for s in against.summary
    ]
    return Table.of_rows("Calls not routed as the settings say", kinds, rows)
