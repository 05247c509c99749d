"""The commands that print what a run folder holds."""

from typing import Annotated, Any

import typer

import analysis
from sbr_abm.cli.options import (
    AnswerWithin,
    AutoWarmup,
    Epsilon,
    From,
    Json,
    OneReplication,
    Overwrite,
    Rule,
    RunArgument,
    ShortAbandon,
    TableOut,
    Targets,
    To,
    option,
)
from sbr_abm.cli.terminal import print_json, progress_bar, say, warn

VIOLATIONS_FOUND = 1
CUSTOMERS_SHOWN, SERVERS_SHOWN = 20, 50


def analyze(
    run: RunArgument,
    answer_within: AnswerWithin = None,
    service_level_rule: Rule = None,
    short_abandon: ShortAbandon = None,
    warmup: AutoWarmup = None,
    targets: Targets = None,
    epsilon: Epsilon = "0.02",
    by: Annotated[
        str | None, option("Give figures and verdicts by interval, such as 30min or day.", "TIME")
    ] = None,
    out: TableOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Rebuild figures and verdicts from a run's log."""
    from analysis.figures.interval_table import results_and_intervals
    from analysis.figures.scan import judged
    from analysis.log.folder import RunFolder
    from sbr_abm.cli.views.figures import show_results
    from sbr_abm.cli.views.rows import check_out, deliver, show_intervals

    if out and not by:
        raise analysis.InputError("out: it saves the table by interval. Add --by, such as --by 30min.")
    check_out(run, out, overwrite)
    terms: dict[str, Any] = {"answer_within": answer_within, "short_abandon": short_abandon, "warmup": warmup}
    terms |= {"service_level_rule": service_level_rule, "targets": targets or ()}
    if not by:
        with progress_bar("Analysing") as progress:
            results = analysis.analyze(run, **terms, epsilon=epsilon, progress=progress)
        return print_json(results.to_dict()) if json else show_results(results)
    with progress_bar("Analysing") as progress:
        folder = RunFolder(run)
        results, rows = results_and_intervals(folder, judged(folder, **terms), by, epsilon, progress)
    document = results.to_dict() if json else None
    return deliver(rows, out, overwrite, document, "intervals", lambda: show_intervals(rows, results))


def customers(
    run: RunArgument,
    customer_class: Annotated[
        list[str] | None, option("Only this class; may be repeated.", "NAME", "--class")
    ] = None,
    pool: Annotated[list[str] | None, option("Only those served by this pool.", "NAME")] = None,
    server: Annotated[int | None, option("Only those served by this server.", "N")] = None,
    outcome: Annotated[
        list[str] | None, option("served, abandoned, blocked, exited or unfinished.", "WORD")
    ] = None,
    source_id: Annotated[str | None, option("Only the imported call with this id.", "ID")] = None,
    min_wait: Annotated[str | None, option("Only waits of at least this.", "TIME")] = None,
    max_wait: Annotated[str | None, option("Only waits of at most this.", "TIME")] = None,
    start: From = None,
    stop: To = None,
    replication: Annotated[int | None, option("Only this replication.", "K")] = None,
    sort: Annotated[
        str | None, option("A column, such as wait; -wait puts the largest first.", "COLUMN")
    ] = None,
    limit: Annotated[
        int | None, option("At most so many rows. Default: 20 on screen, else all.", "N")
    ] = None,
    out: TableOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """List, filter, sort and export the customers."""
    from sbr_abm.cli.views.rows import check_out, deliver, open_run, show_customers

    check_out(run, out, overwrite)
    centre, is_preview = open_run(run), limit is None and not (out or json)
    with progress_bar("Reading") as progress:
        rows = analysis.customers(
            run,
            replication=replication,
            customer_class=customer_class,
            pool=pool,
            server=server,
            outcome=outcome,
            source_id=source_id,
            min_wait=min_wait,
            max_wait=max_wait,
            start=start,
            stop=stop,
            sort=sort,
            limit=CUSTOMERS_SHOWN + 1 if is_preview else limit,
            progress=progress,
        )
    shown = rows.head(CUSTOMERS_SHOWN) if is_preview else rows
    document = {"time_unit": centre.time_unit} if json else None
    deliver(rows, out, overwrite, document, "customers", lambda: show_customers(shown, centre))
    if shown.height < rows.height:
        say(f"These are the first {CUSTOMERS_SHOWN}. For more, use --limit, or --out FILE.")


def servers(
    run: RunArgument,
    customer_class: Annotated[
        list[str] | None, option("Only those with this skill; may be repeated.", "NAME", "--class")
    ] = None,
    pool: Annotated[list[str] | None, option("Only this pool; may be repeated.", "NAME")] = None,
    server: Annotated[int | None, option("Only this server.", "N")] = None,
    agent: Annotated[
        list[str] | None, option("Only the agent of this name; may be repeated.", "NAME")
    ] = None,
    start: From = None,
    stop: To = None,
    replication: Annotated[
        int | None, option("Only this replication. Default: the mean of all.", "K")
    ] = None,
    sort: Annotated[
        str | None, option("A column, such as occupancy; -occupancy puts the largest first.", "COLUMN")
    ] = None,
    limit: Annotated[
        int | None, option("At most so many rows. Default: 50 on screen, else all.", "N")
    ] = None,
    out: TableOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """List each server's calls, handle time, wrap-up, idleness and occupancy."""
    from analysis.log.folder import RunFolder
    from sbr_abm.cli.views.rows import check_out, deliver, open_run, show_servers

    check_out(run, out, overwrite)
    centre, replications = open_run(run), len(RunFolder(run).replications(replication))
    with progress_bar("Reading") as progress:
        rows = analysis.servers(
            run,
            replication=replication,
            customer_class=customer_class,
            pool=pool,
            server=server,
            agent=agent,
            start=start,
            stop=stop,
            sort=sort,
            limit=limit,
            progress=progress,
        )
    shown = rows.head(SERVERS_SHOWN) if limit is None and not (out or json) else rows
    document = {"time_unit": centre.time_unit, "replications": replications} if json else None
    deliver(rows, out, overwrite, document, "servers", lambda: show_servers(shown, centre, replications))
    if shown.height < rows.height:
        say(f"These are the first {SERVERS_SHOWN} of {rows.height:,}. For more, use --limit, or --out FILE.")


def audit(
    run: RunArgument,
    against: Annotated[
        str | None, option("Also name the calls that were not routed as this scenario says.", "SCENARIO")
    ] = None,
    json: Json = False,
) -> None:
    """Check every event against the rules. Exits with 1 if any is broken."""
    from sbr_abm.cli.views.audit import show_audit
    from sbr_abm.studies.audit import audit as audit_run

    with progress_bar("Auditing") as progress:
        found = audit_run(run, against=against, progress=progress)
    print_json(found.to_dict()) if json else show_audit(found)
    if against is not None and found.against is None:
        warn(["The log is damaged, so its routing was not held to the scenario."])
    if not found.passed:
        raise typer.Exit(VIOLATIONS_FOUND)


def explain(
    run: RunArgument,
    customer: Annotated[int, typer.Argument(metavar="CUSTOMER", help="A number, as `sbr customers` lists.")],
    replication: OneReplication = None,
    json: Json = False,
) -> None:
    """Tell one customer's story."""
    from sbr_abm.cli.views.rows import open_run

    open_run(run)
    story = analysis.explain(run, customer, replication=replication)
    print_json(story.to_dict()) if json else say("\n".join(story.text))


def state(
    run: RunArgument,
    at: Annotated[str, option("The moment, such as 90min or 1:30:00.", "TIME")],
    replication: OneReplication = None,
    json: Json = False,
) -> None:
    """Show who was waiting, and who was serving whom."""
    from sbr_abm.cli.views.rows import open_run, show_state

    centre = open_run(run)
    found = analysis.state(run, at, replication=replication)
    print_json(found.to_dict()) if json else show_state(found, centre)
