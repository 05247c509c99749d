"""Arguments and flags that several commands share."""

from sbr_abm.cli.declaring import REQUIRED, Flag, Positional, switch


def split(values: list[str]) -> list[str]:
    """A flag may be repeated, or hold a list with commas."""
    return [part.strip() for value in values for part in value.split(",")]


SCENARIO = Positional("scenario", "SCENARIO", "A TOML file, or the name of an example.", default=REQUIRED)
RUN = Positional("run", "RUN", "A run folder.", default=REQUIRED)

OVERWRITE = switch("overwrite", "Replace what is already at --out.")
RUN_OUT = Flag("out", "DIR", "The run folder. Default: a new one under runs/.")

SEED = Flag("seed", "N", "The same seed gives the same events. Default: 0.", int)
DAY = Flag("day", "DATE", "One day of the forecast, such as 2026-03-03 or Tue.")
HORIZON = Flag("horizon", "TIME", "How long customers arrive for, such as 8h.")
WARMUP = Flag("warmup", "TIME", "Leave out those who arrive before this.")
AUTO_WARMUP = Flag("warmup", "TIME", "Leave out those who arrive before this; auto uses MSER.")
POLICY = Flag("policy", "NAME", "A built-in policy in place of the scenario's.")
POLICIES = Flag("policies", "NAMES", "Built-in policies, such as fqr,fcfs.", list[str], read=split)
WORKERS = Flag("workers", "N", "Default: one for each core.", int)
WORKERS_OR_CLUSTER = (WORKERS, Flag("scheduler", "ADDRESS", "Work on the dask cluster at this address."))

INTERVAL = Flag("interval", "TIME", "Default: 30min.", default="30min")
FROM_AND_TO = (
    Flag("start", "TIME", "From this moment.", spelt="--from"),
    Flag("stop", "TIME", "Until this moment.", spelt="--to"),
)
ONE_REPLICATION = Flag("replication", "K", "Default: the first, which is 0.", int)

EPSILON = Flag(
    "epsilon", "SHARE", "Count replications that miss a target by this. Default: 0.02.", default="0.02"
)
TARGETS = Flag(
    "targets",
    "TARGET",
    "Such as 80/20, max_abandoned=5% or CLASS:max_mean_wait=30s; may be repeated.",
    list[str],
    spelt="--target",
)
TERMS = (
    Flag("answer_within", "TIME", "The service-level threshold for every class, such as 20s."),
    Flag("service_level_rule", "RULE", "offered, answered, drop-early or credit-early."),
    Flag("short_abandon", "TIME", "Giving up within this time is early."),
    AUTO_WARMUP,
    TARGETS,
)
"""Those on which a finished run is judged."""
