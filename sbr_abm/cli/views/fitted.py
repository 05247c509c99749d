"""A fitted scenario beside its records."""

from analysis.common.units import SECONDS, TimeUnit
from analysis.figures.nouns import RECORDED
from analysis.figures.wording import METRICS, duration, figure, interval, signed
from sbr_abm.cli.terminal import say, table, warn
from sbr_abm.fitting.fitted import Fit, FittedRouting, FittedTime
from sbr_abm.studies.backtest_view import routing_sentence


def _time(time: FittedTime | None, unit: TimeUnit) -> list[str]:
    if time is None:
        return ["never gives up", ""]
    spread = interval("mean_wait", time.mean, unit)
    return [duration(time.mean.value, unit) + f" ({spread})" * (time.mean.low is not None), time.distribution]


def _routing(routing: FittedRouting, unit: TimeUnit) -> None:
    def ranked(ranks: dict[str, int]) -> str:
        return ", then ".join(
            " = ".join(n for n in ranks if ranks[n] == rank) for rank in sorted(set(ranks.values()))
        )

    def times(own: dict[str, float]) -> str:
        return ", ".join(f"{name} {duration(time, unit)}" for name, time in own.items())

    rows = [
        *(["priority", pool, ranked(ranks)] for pool, ranks in routing.priority.items()),
        *(["delay", pool, times(delays)] for pool, delays in routing.delay.items()),
        *(["head start", name, duration(time, unit)] for name, time in routing.head_start.items()),
        *(["pool order", name, ranked(ranks)] for name, ranks in routing.pool_order.items()),
    ]
    if rows:
        table("Routing, as learnt", ["setting", "of", "is"], rows, text_columns=3)
    for sentence in routing_sentence(routing):
        say(f"{sentence}\n")


def show_fit(fit: Fit) -> None:
    unit, (records, fitted) = fit.time_unit, fit.comparison.variants
    rows = []
    for name, c in fit.classes.items():
        hourly = (c.arrival_rate.value or 0) * 3600 / SECONDS[unit]
        patience = ["cannot be fitted", ""] if c.patience_unknown else _time(c.patience, unit)
        rows.append([name, f"{hourly:,.1f}", *_time(c.handle_time, unit), *patience])
    header = ["class", "calls an hour", "handle time", "", "patience", ""]
    table("Fitted means, with 95% intervals", header, rows)
    if fit.routing:
        _routing(fit.routing, unit)
    pairs = [
        [
            METRICS[real.metric],
            real.customer_class or RECORDED.everyone,
            *(figure(real.metric, each.estimate.value, unit) for each in (real, simulated)),
            signed(real.metric, simulated.difference.value if simulated.difference else None, unit),
        ]
        for real, simulated in zip(records.figures, fitted.figures, strict=True)
        if real.metric in ("service_level", "abandoned_fraction", "asa")
    ]
    header = ["", "class", "records", "fitted", "difference"]
    table("The records beside the scenario, simulated", header, pairs, text_columns=2)
    warn(fit.warnings)
    say(f"Wrote {fit.file}, which `sbr run` takes. A class with no threshold of its own is measured at 20 s.")
