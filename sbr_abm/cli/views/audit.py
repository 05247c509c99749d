"""An audit."""

from analysis.auditing.findings import Against, Allowances, Audit, Case, Violation
from analysis.auditing.tables import (
    burden_tables,
    check_table,
    load_table,
    loss_table,
    match_table,
    skipped_notes,
)
from analysis.common.units import TimeUnit
from analysis.figures.wording import duration, percent, plural
from sbr_abm.cli.terminal import say, show

MISROUTED_SHOWN = 10


def show_audit(audit: Audit) -> None:
    show(check_table(audit))
    for note in skipped_notes(audit):
        say(f"{note}\n", "yellow")
    if audit.allowances:
        _show_allowances(audit.allowances, audit.time_unit)
    for anomaly in audit.anomalies:
        affected = ", ".join(f"{count:,} of {name}" for name, count in anomaly.by_class.items())
        say(f"{anomaly.says}. Affected: {percent(anomaly.share)} of calls; {affected}.", "bold")
        say("".join(f"  {_call(case, False)}: {case.reason}{_sequel(case)}\n" for case in anomaly.worst[:5]))
    show(*burden_tables(audit), load_table(audit))
    if audit.against:
        _show_against(audit.against, audit)
    for violation in audit.violations:
        say(f"{_place(violation)}: {violation.reason}")
    total = sum(check.count for check in audit.checks if check.result == "failed")
    listed = f" The first {len(audit.violations)} are above." if total > len(audit.violations) else ""
    if audit.anomalies:
        listed = (
            f" The records have {sum(each.count for each in audit.anomalies):,} anomalies; --json lists more."
        )
    if audit.against:
        listed += f" Not routed as the scenario says: {plural(audit.against.count, 'call')}."
    verdict = "Passed: no violation" if audit.passed else f"Failed: {plural(total, 'violation')}"
    say(
        f"{verdict} in {plural(audit.events, 'event')}.{listed}", "bold green" if audit.passed else "bold red"
    )


def _show_allowances(allowed: Allowances, unit: TimeUnit) -> None:
    rounding, ringing, gap = (
        duration(time, unit) for time in (allowed.rounding, allowed.ringing, allowed.gap)
    )
    said = f"Allowed for: {rounding} of rounding, {ringing} of ringing, and a gap of {gap} after a call."
    if allowed.assumed:
        said += f" Assumed, as the calls are too few to measure it: {', '.join(allowed.assumed)}."
    say(f"{said}\n")


def _show_against(against: Against, audit: Audit) -> None:
    unit = audit.time_unit
    show(match_table(against))
    if against.unmatched_classes:
        say(
            f"Not judged, as the scenario lacks them: the classes {', '.join(against.unmatched_classes)}.",
            "yellow",
        )
    unjudged = f" Not judged: {plural(against.not_judged, 'answered call')}." if against.not_judged else ""
    say(
        f"Of {plural(against.decisions, 'decision')}, {against.decisions - against.disagreeing:,} agree "
        f"with the settings ({percent(against.agreement)}). Of the {against.with_a_choice:,} with a clear "
        f"choice, {against.with_a_choice - against.disagreeing:,} agree.{unjudged}\n",
        "bold",
    )
    if not against.count:
        return
    show(loss_table(against, unit))
    say("The worst; --json lists more" if against.count > MISROUTED_SHOWN else "The calls", "bold")
    for case in against.misrouted[:MISROUTED_SHOWN]:
        lost = f" It lost {duration(case.lost, unit)}." if case.lost else ""
        say(f"  {_call(case, not audit.allowances)}: {case.reason}{lost}{_sequel(case)}")
    say()


def _call(case: Case, is_simulated: bool) -> str:
    place = f"replication {case.replication}, " if is_simulated else ""
    source = "" if case.source_id is None else f", call {case.source_id}"
    return f"{place}customer {case.customer}{source} ({case.customer_class})"


def _sequel(case: Case) -> str:
    if case.gave_up:
        return " The caller gave up."
    return " It missed its threshold." if case.missed_threshold else ""


def _place(violation: Violation) -> str:
    event = None if violation.seq is None else f"{violation.seq} ({violation.event})"
    parts = {
        "replication": violation.replication,
        "event": event,
        "customer": violation.customer,
        "call": violation.source_id,
        "server": violation.server,
    }
    return ", ".join(
        [violation.rule, *(f"{name} {value}" for name, value in parts.items() if value is not None)]
    )
