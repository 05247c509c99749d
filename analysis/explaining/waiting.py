"""What went on during one customer's wait."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import polars as pl

from analysis.auditing.policies import delay_of
from analysis.explaining.decisions import Decisions
from analysis.explaining.facts import Life
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.schema import Count


class Turn(StrEnum):
    """Why a server with the skill took someone else."""

    AHEAD = "ahead"
    """They were ahead in the same queue or, in records, in any."""
    DELAY = "delay"
    RESERVE = "reserve"
    PRIORITY = "priority"
    """Their class has a better rank, under the policy `ranked`."""
    CHOICE = "choice"
    """Any other choice of the policy, or of the real switch."""


def staffing(chunk: Chunk, centre: Centre, own: pl.DataFrame) -> pl.DataFrame:
    """For each stretch between events of a wait, the servers with the skill: `on_duty`, and `idle:POOL`.

    `own` is the customer's row of `queue_exits`.
    """
    first = max(own["arrival_row"][0], chunk.repeated - 1)
    serving = centre.pools_serving(own["customer_class"][0])
    pools = {name: j for j, name in enumerate(centre.pools) if name in serving}
    on_duty = np.zeros(chunk.events.height, np.int32)
    for j in pools.values():
        on_duty += chunk.counts.of(Count.ON_DUTY, j)
    idle = {f"idle:{name}": chunk.counts.of(Count.IDLE, j) for name, j in pools.items()}
    time = pl.col("time").clip(chunk.since)
    states = chunk.events.select(begin=time, end=time.shift(-1), on_duty=on_duty, **idle)
    return states[first : own["exit_row"][0]].filter(pl.col("end") > pl.col("begin"))


def with_turns(passed: Decisions, life: Life, centre: Centre) -> Decisions:
    """These decisions, with each one's `turn` as a further column of `starts`."""
    name = life["customer_class"]
    queues = passed.candidates.select("seq", "name", "rank", "barred")
    chosen = queues.select("seq", customer_class=pl.col("name"), chosen_rank="rank")
    starts = (
        passed.starts.with_columns(pl.col("customer_class").cast(pl.String))
        .join(queues.filter(name=name), "seq", "left", maintain_order="left")
        .join(chosen, ["seq", "customer_class"], "left", maintain_order="left")
        .with_columns(taken="customer_class", customer_class=pl.lit(name, pl.Enum(list(centre.classes))))
    )
    is_early = pl.col("time") <= life["arrival"] + delay_of(centre)
    turn = (
        pl.when(pl.col("customer") < life["customer"], (pl.col("taken") == name) | (not centre.is_modelled))
        .then(pl.lit(Turn.AHEAD.value))
        .when(not centre.is_modelled)
        .then(pl.lit(Turn.CHOICE.value))
        # An arrival can find a server idle only if this customer may not have it.
        .when("on_arrival", is_early, delay_of(centre) > 0)
        .then(pl.lit(Turn.DELAY.value))
        .when("on_arrival")
        .then(pl.lit(Turn.RESERVE.value))
        .when(pl.col("barred").is_not_null())
        .then("barred")
        .when(pl.col("chosen_rank") < pl.col("rank"))
        .then(pl.lit(Turn.PRIORITY.value))
        .otherwise(pl.lit(Turn.CHOICE.value))
    )
    return Decisions(passed.starts.with_columns(starts.select(turn=turn)), passed.candidates)


@dataclass(frozen=True)
class WaitAccount:
    unstaffed: float
    """The time with nobody who has the skill on duty."""
    staffed: float
    any_idle: float
    """The time with one of them idle."""
    held_back: dict[str, dict[str, float]]
    """By pool, each setting that kept a free server from the customer, and for how long one was idle."""
    passed_for: dict[Turn, Counter[str]]
    """The classes that were chosen instead, by the reason."""

    @classmethod
    def of(
        cls, life: Life, centre: Centre, parts: Sequence[pl.DataFrame], passed: Decisions
    ) -> "WaitAccount":
        """From each chunk's `staffing`, and the decisions `with_turns`."""
        states = pl.concat(parts)
        begin = pl.col("begin")
        end = pl.col("end")
        name = life["customer_class"]
        held_back = dict[str, dict[str, float]]()

        def time(condition: pl.Expr, length: pl.Expr = end - begin) -> float:
            return float(states.filter(condition).select(length.clip(0).sum()).item())

        for pool in centre.pools_serving(name):
            eligible = life["arrival"] + centre.pools[pool].delay.get(name, 0.0)
            lengths = {
                Turn.DELAY: end.clip(upper_bound=eligible) - begin,
                Turn.RESERVE: end - begin.clip(eligible),
            }
            for setting, length in lengths.items():
                if getattr(centre.pools[pool], setting).get(name):
                    idle = time(pl.col(f"idle:{pool}") > 0, length)
                    if idle or passed.starts.filter(pool=pool, turn=setting.value).height:
                        held_back.setdefault(pool, {})[setting] = idle
        counts = passed.starts.group_by("turn", "customer_class", maintain_order=True).len()
        return cls(
            unstaffed=time(pl.col("on_duty") <= 0),
            staffed=time(pl.col("on_duty") > 0),
            any_idle=time(pl.any_horizontal(pl.lit(False), pl.selectors.starts_with("idle:") > 0)),
            held_back=held_back,
            passed_for={
                turn: Counter(dict(own.drop("turn").rows()))
                for turn in (Turn.PRIORITY, Turn.CHOICE)
                if (own := counts.filter(turn=turn.value)).height
            },
        )
