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
Seed = Annotated[int, option("The same seed gives the same events. Default: 0.", "N")]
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
