"""Twins beside their records: a real bank's, and those of simulated centres whose truth is known."""

import tempfile
from pathlib import Path

import sbr_abm
from analysis.figures.wording import METRICS, figure, percent, signed
from benchmarks.validation.layout import table
from references import twins
from references.bank import real_data
from sbr_abm.fitting.trust import OF_A_CLASS, OVERALL

MISSING = "SBR_ABM_DATA did not name the folder of real data, so this was left out."


def _row(name: str, metric: str, real: float, predicted: float, limit: float) -> list[str]:
    is_time = metric == "asa"
    gap = predicted / real - 1 if is_time else predicted - real
    shown = f"{gap:+.0%}".replace("-", "−") if is_time else signed(metric, gap, "second")
    verdict = "within half" if abs(gap) <= limit / 2 else "within" if abs(gap) <= limit else "**outside**"
    values = (figure(metric, each, "second") for each in (real, predicted))
    return [name, METRICS[metric], *values, shown, f"{100 * limit:g}{'%' if is_time else ' pt'}", verdict]


def bank() -> str:
    if (calls := real_data("bank_calls_two_weeks.txt")) is None:
        return MISSING
    with tempfile.TemporaryDirectory() as folder:
        run = sbr_abm.import_records(calls, Path(folder, "run")).run
        found, fitted = sbr_abm.backtest(run, "1999-02-08"), sbr_abm.fit(run)
    groups = [
        ("all calls", found.overall, OVERALL),
        *((c, found.classes[c], OF_A_CLASS) for c in list(found.classes)[:4]),
    ]
    rows = [
        _row(name, metric, pair.records, pair.predicted.value, limits[metric])
        for name, figures, limits in groups
        for metric, pair in figures.items()
    ]
    real, drawn = (
        next(f.estimate.value for f in each.figures if f.metric == "asa" and f.customer_class is None)
        for each in fitted.comparison.variants
    )
    return (
        f"{table(['Class', 'Figure', 'Records', 'Predicted', 'Difference', 'Limit', ''], rows)}\n\n"
        f"The fitted routing explains {percent(found.routing.explained)} of the first week's "
        "decisions, against "
        f"{percent(found.routing.explained_by_longest_wait)} for the longest wait first.\n\n"
        "The scenario that `sbr fit` writes draws its calls at random, while its agents keep their "
        "real breaks, which "
        f"they timed to suit the real calls. Over both weeks, its speed of answer is {drawn:.0f} s "
        f"against {real:.0f} s."
    )


def _settings(by_owner: dict[str, dict[str, float]]) -> str:
    return (
        "; ".join(
            ", ".join(f"{name} {value:g}" for name, value in sorted(own.items()))
            for own in by_owner.values()
            if own
        )
        or "none"
    )


def known_centres() -> str:
    rows = []
    for name, centre in (
        ("two tiers, 10 days", twins.two_tiers(10)),
        ("five agents, 20 days", twins.five_agents(20)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            truth, records = twins.recorded(centre, Path(folder))
            found, gains = sbr_abm.fit(records), twins.gains(centre, truth, records, Path(folder))
            spells = sum(len(each.spells) for each in sbr_abm.load_scenario(found.file).staff)
        pools, routing = centre["pools"], found.routing
        priority = {
            p: dict.fromkeys(own["serves"], 1) | own["priority"]
            for p, own in pools.items()
            if "priority" in own
        }
        starts = {c: own["head_start"] for c, own in centre["classes"].items() if "head_start" in own}
        own = [
            ["priority", _settings(priority), _settings(routing.priority)],
            [
                "delay, s",
                _settings({p: own.get("delay", {}) for p, own in pools.items()}),
                _settings(routing.delay),
            ],
            ["head start, s", _settings({"": starts}), _settings({"": routing.head_start})],
            ["wrap-up, s", "25", f"{next(iter(found.classes.values())).wrap_up:.1f}"],
            ["spells of duty", str(sum(len(each["spells"]) for each in centre["staff"])), str(spells)],
            *(
                [f"two more agents: {METRICS[m]}", *(signed(m, each, "second") for each in pair)]
                for m, pair in gains.items()
            ),
        ]
        rows += [[name * (k == 0), *row] for k, row in enumerate(own)]
    return table(["Centre", "", "True", "Twin"], rows)
