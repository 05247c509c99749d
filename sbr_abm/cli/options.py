"""Arguments and flags that several commands share."""

from typing import Annotated, Any

import typer


def option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of an example.", show_default=False),
]
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run folder.", show_default=False)]
Json = Annotated[bool, option("Print one JSON document.", None, "--json")]
Seed = Annotated[int | None, option("The same seed gives the same events. Default: 0.", "N")]
Horizon = Annotated[str | None, option("How long customers arrive for, such as 8h.", "TIME")]
Warmup = Annotated[str | None, option("Leave out those who arrive before this.", "TIME")]
AnswerWithin = Annotated[
    str | None, option("The service-level threshold for every class, such as 20s.", "TIME")
]
Rule = Annotated[str | None, option("offered, answered, drop-early or credit-early.", "RULE")]
ShortAbandon = Annotated[str | None, option("Giving up within this time is early.", "TIME")]
Overwrite = Annotated[bool, option("Replace what is already at --out.", None, "--overwrite")]
TableOut = Annotated[str | None, option("Save the table as .csv, .parquet or .xlsx.", "FILE")]
From = Annotated[str | None, option("From this moment.", "TIME", "--from")]
To = Annotated[str | None, option("Until this moment.", "TIME", "--to")]
OneReplication = Annotated[int | None, option("Default: the first, which is 0.", "K")]
AutoWarmup = Annotated[str | None, option("Leave out those who arrive before this; auto uses MSER.", "TIME")]
PolicyName = Annotated[str | None, option("A built-in policy in place of the scenario's.", "NAME")]
Policies = Annotated[list[str] | None, option("Built-in policies, such as fqr,fcfs.", "NAMES")]
WorkerCount = Annotated[int | None, option("Default: one for each core.", "N")]
Scheduler = Annotated[str | None, option("Work on the dask cluster at this address.", "ADDRESS")]
Epsilon = Annotated[str, option("Count replications that miss a target by this. Default: 0.02.", "SHARE")]


def split(values: list[str] | None) -> list[str] | None:
    """A flag may be repeated, or hold a list with commas."""
    return [part.strip() for value in values for part in value.split(",")] if values else None


DayChoice = Annotated[str | None, option("One day of the forecast, such as 2026-03-03 or Tue.", "DATE")]
PlanOut = Annotated[
    list[str] | None,
    option(
        "Save as a scenario (.toml), a table (.csv, .xlsx) or a day's chart (.html, .png, .svg); may "
        "be repeated.",
        "FILE",
    ),
]
Targets = Annotated[
    list[str] | None,
    option(
        "Such as 80/20, max_abandoned=5% or CLASS:max_mean_wait=30s; may be repeated.", "TARGET", "--target"
    ),
]
Hold = Annotated[
    str, option("Hold the targets in each interval (default), or over each day.", "interval|day")
]
Budget = Annotated[str | None, option("A time, such as 90s, or customers, such as 200M.", "AMOUNT")]
