"""The commands for real records."""

from typing import Annotated

import typer

import sbr_abm
from analysis.common.errors import InputError, quoted
from sbr_abm.cli.options import From, Json, Overwrite, RunArgument, Seed, Targets, To, WorkerCount, option
from sbr_abm.cli.terminal import print_json, progress_bar, say, table, warn


def _pairs(flag: str, texts: list[str] | None, form: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{flag}: cannot read {quoted(text)}. Write {form}.")
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts or ())}


def import_(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="A phone system's exports or logs.")],
    out: Annotated[str | None, option("The run folder. Default: a new one under runs/.", "DIR")] = None,
    layout: Annotated[
        str | None, option("Such as genesys-cloud. Default: it is recognised.", "NAME", "--format")
    ] = None,
    column: Annotated[
        list[str] | None, option("Such as wait=Delay; may be repeated.", "ROLE=HEADING")
    ] = None,
    outcome: Annotated[
        list[str] | None, option("Such as Lost=abandoned; may be repeated.", "WORD=MEANING")
    ] = None,
    mapping: Annotated[str | None, option("A TOML file of such settings.", "FILE")] = None,
    roster: Annotated[str | None, option("A table of agent and pool.", "FILE")] = None,
    targets: Targets = None,
    timezone: Annotated[str | None, option("Where the centre is, such as Europe/Paris.", "ZONE")] = None,
    date_order: Annotated[str | None, option("dmy, mdy or ymd.", "ORDER")] = None,
    time_unit: Annotated[
        str | None, option("Of bare numbers: ms, second (default), minute or hour.", "UNIT")
    ] = None,
    decimal: Annotated[str | None, option("The decimal mark.", ".|,")] = None,
    encoding: Annotated[str | None, option("Such as cp1252.", "NAME")] = None,
    sheet: Annotated[str | None, option("Of a workbook.", "NAME")] = None,
    keep_callers: Annotated[
        bool, option("Put phone numbers or customer ids in the log.", None, "--keep-callers")
    ] = False,
    allow_faults: Annotated[
        bool, option("Import the rest, however many rows cannot be read.", None, "--allow-faults")
    ] = False,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Turn a phone system's records into a run folder."""
    from analysis.figures.wording import plural

    found = sbr_abm.import_records(
        files,
        out,
        mapping=mapping,
        columns=_pairs("column", column, "ROLE=HEADING"),
        outcomes=_pairs("outcome", outcome, "WORD=MEANING"),
        roster=roster,
        targets=targets or (),
        timezone=timezone,
        date_order=date_order,
        time_unit=time_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        keep_callers=keep_callers,
        format=layout,
        allow_faults=allow_faults,
        overwrite=overwrite,
    )
    if json:
        return print_json(found.to_dict())
    shown = None
    for source in found.sources:
        title = f"{source.file}: {plural(source.rows, 'row')}, read as {source.layout}"
        say(title) if source.mapping == shown else table(title, ["role", "column"], source.mapping.items(), 2)
        shown = source.mapping
    rows = [
        ["imported", f"{found.imported_rows:,}"],
        *([f"set aside: {why}", f"{n:,}"] for why, n in found.set_aside.items()),
    ]
    table("Rows", ["", "rows"], rows)
    table("Pools", ["pool", "agents"], ([pool, f"{len(agents):,}"] for pool, agents in found.pools.items()))
    outcomes = ", ".join(f"{count:,} {name}" for name, count in found.outcomes.items())
    say(f"{plural(found.customers, 'call')} in {plural(len(found.classes), 'class')}: {outcomes}.", "bold")
    warn(found.warnings)
    aside = " Its set-aside.csv lists each row left out." * bool(found.set_aside)
    return say(f"Run folder: {found.run}.{aside}")


def fit(
    run: RunArgument,
    out: Annotated[str | None, option("The scenario. Default: a new one in the run folder.", "FILE")] = None,
    typical: Annotated[
        str | None, option("Write a short scenario to plan from, with the staff left open.", "day|week")
    ] = None,
    interval: Annotated[str, option("Default: 30min.", "TIME")] = "30min",
    start: From = None,
    stop: To = None,
    targets: Targets = None,
    seed: Seed = None,
    replications: Annotated[int, option("Of the check by simulation. Default: 20.", "N")] = 20,
    workers: WorkerCount = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a scenario from a run's records, and simulate it beside them."""
    from sbr_abm.cli.views.fitted import show_fit
    from sbr_abm.cli.views.typical import show_files

    with progress_bar("Fitting") as progress:
        found = sbr_abm.fit(
            run,
            out,
            typical=typical,
            interval=interval,
            start=start,
            stop=stop,
            targets=targets or (),
            seed=seed or 0,
            replications=replications,
            workers=workers,
            overwrite=overwrite,
            progress=progress,
        )
    if json:
        return print_json(found.to_dict())
    show_fit(found)
    return show_files(found)
