"""The commands that print what a run folder holds."""

from typing import Any

import typer

import analysis
from sbr_abm.cli import flags
from sbr_abm.cli.declaring import REQUIRED, Flag, Positional, command
from sbr_abm.cli.terminal import print_json, progress_bar, say, warn

VIOLATIONS_FOUND = 1
CUSTOMERS_SHOWN = 20
SERVERS_SHOWN = 50
TABLE_OUTPUT = (Flag("out", "FILE", "Save the table as .csv, .parquet or .xlsx."), flags.OVERWRITE)


@command(
    flags.RUN,
    *flags.TERMS,
    flags.EPSILON,
    Flag("by", "TIME", "Give figures and verdicts by interval, such as 30min or day."),
    *TABLE_OUTPUT,
)
def analyze(
    run: str, epsilon: str, overwrite: bool, json: bool, by: str = "", out: str | None = None, **terms: Any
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
    if not by:
        with progress_bar("Analysing") as progress:
            results = analysis.analyze(run, **terms, epsilon=epsilon, progress=progress)
        return print_json(results.to_dict()) if json else show_results(results)
    with progress_bar("Analysing") as progress:
        folder = RunFolder(run)
        terms.setdefault("warmup", None)
        results, rows = results_and_intervals(folder, judged(folder, **terms), by, epsilon, progress)
    document = results.to_dict() if json else None
    return deliver(rows, out, overwrite, document, "intervals", lambda: show_intervals(rows, results))


@command(
    flags.RUN,
    Flag("customer_class", "NAME", "Only this class; may be repeated.", list[str], spelt="--class"),
    Flag("pool", "NAME", "Only those served by this pool.", list[str]),
    Flag("server", "N", "Only those served by this server.", int),
    Flag("outcome", "WORD", "served, abandoned, blocked, exited or unfinished.", list[str]),
    Flag("source_id", "ID", "Only the imported call with this id."),
    Flag("min_wait", "TIME", "Only waits of at least this."),
    Flag("max_wait", "TIME", "Only waits of at most this."),
    *flags.FROM_AND_TO,
    Flag("replication", "K", "Only this replication.", int),
    Flag("sort", "COLUMN", "A column, such as wait; -wait puts the largest first."),
    Flag("limit", "N", f"At most so many rows. Default: {CUSTOMERS_SHOWN} on screen, else all.", int),
    *TABLE_OUTPUT,
)
def customers(run: str, overwrite: bool, json: bool, out: str | None = None, **options: Any) -> None:
    """List, filter, sort and export the customers."""
    from sbr_abm.cli.views.rows import check_out, deliver, open_run, show_customers

    check_out(run, out, overwrite)
    centre = open_run(run)
    if is_preview := "limit" not in options and not (out or json):
        options["limit"] = CUSTOMERS_SHOWN + 1
    with progress_bar("Reading") as progress:
        rows = analysis.customers(run, **options, progress=progress)
    shown = rows.head(CUSTOMERS_SHOWN) if is_preview else rows
    document = {"time_unit": centre.time_unit} if json else None
    deliver(rows, out, overwrite, document, "customers", lambda: show_customers(shown, centre))
    if shown.height < rows.height:
        say(f"These are the first {CUSTOMERS_SHOWN}. For more, use --limit, or --out FILE.")


@command(
    flags.RUN,
    Flag(
        "customer_class", "NAME", "Only those with this skill; may be repeated.", list[str], spelt="--class"
    ),
    Flag("pool", "NAME", "Only this pool; may be repeated.", list[str]),
    Flag("server", "N", "Only this server.", int),
    Flag("agent", "NAME", "Only the agent of this name; may be repeated.", list[str]),
    *flags.FROM_AND_TO,
    Flag("replication", "K", "Only this replication. Default: the mean of all.", int),
    Flag("sort", "COLUMN", "A column, such as occupancy; -occupancy puts the largest first."),
    Flag("limit", "N", f"At most so many rows. Default: {SERVERS_SHOWN} on screen, else all.", int),
    *TABLE_OUTPUT,
)
def servers(run: str, overwrite: bool, json: bool, out: str | None = None, **options: Any) -> None:
    """List each server's calls, handle time, wrap-up, idleness and occupancy."""
    from analysis.log.folder import RunFolder
    from sbr_abm.cli.views.rows import check_out, deliver, open_run, show_servers

    check_out(run, out, overwrite)
    centre = open_run(run)
    replications = len(RunFolder(run).replications(options.get("replication")))
    with progress_bar("Reading") as progress:
        rows = analysis.servers(run, **options, progress=progress)
    shown = rows.head(SERVERS_SHOWN) if "limit" not in options and not (out or json) else rows
    document = {"time_unit": centre.time_unit, "replications": replications} if json else None
    deliver(rows, out, overwrite, document, "servers", lambda: show_servers(shown, centre, replications))
    if shown.height < rows.height:
        say(f"These are the first {SERVERS_SHOWN} of {rows.height:,}. For more, use --limit, or --out FILE.")


@command(
    flags.RUN, Flag("against", "SCENARIO", "Also name the calls that were not routed as this scenario says.")
)
def audit(json: bool, **options: Any) -> None:
    """Check every event against the rules. Exits with 1 if any is broken."""
    from sbr_abm.cli.views.audit import show_audit
    from sbr_abm.studies.audit import audit as audit_run

    with progress_bar("Auditing") as progress:
        found = audit_run(**options, progress=progress)
    if json:
        print_json(found.to_dict())
    else:
        show_audit(found)
    if "against" in options and found.against is None:
        warn(["The log is damaged, so its routing was not held to the scenario."])
    if not found.passed:
        raise typer.Exit(VIOLATIONS_FOUND)


@command(
    flags.RUN,
    Positional("customer", "CUSTOMER", "A number, as `sbr customers` lists.", int, default=REQUIRED),
    flags.ONE_REPLICATION,
)
def explain(run: str, json: bool, **options: Any) -> None:
    """Tell one customer's story."""
    from sbr_abm.cli.views.rows import open_run

    open_run(run)
    story = analysis.explain(run, **options)
    if json:
        return print_json(story.to_dict())
    say("\n".join(story.text))


@command(
    flags.RUN,
    Flag("at", "TIME", "The moment, such as 90min or 1:30:00.", default=REQUIRED),
    flags.ONE_REPLICATION,
)
def state(run: str, json: bool, **options: Any) -> None:
    """Show who was waiting, and who was serving whom."""
    from sbr_abm.cli.views.rows import open_run, show_state

    centre = open_run(run)
    found = analysis.state(run, **options)
    if json:
        return print_json(found.to_dict())
    show_state(found, centre)
