"""Why a routing decision went as it did, in words."""

from collections.abc import Iterable

from analysis.auditing.policies import rules_of
from analysis.explaining.story import Contender, Decision, Found
from analysis.figures.wording import duration, plural
from analysis.log.centre import Centre

MOST_NAMED = 6


def joined(phrases: Iterable[str], separator: str = ", ") -> str:
    kept = list(phrases)
    more = [f"and {len(kept) - MOST_NAMED} more"] if len(kept) > MOST_NAMED else []
    return separator.join(kept[:MOST_NAMED] + more)


def _counts(options: list[Contender]) -> str:
    return joined(f"{c.name} {c.count}" for c in options)


def _imbalances(options: list[Contender], thing: str, state: str) -> str:
    ranked = sorted(options, key=lambda c: -round(c.imbalance, 8))
    sums = joined((f"{c.name} {c.count} {state} − {c.share:.2f} = {c.imbalance:+.2f}" for c in ranked), "; ")
    tied = abs(ranked[0].imbalance - ranked[1].imbalance) < 1e-8
    return f"That {thing} {'came first in a tie for' if tied else 'was'} furthest above its share: {sums}."


def _best_ranked(options: list[Contender]) -> list[Contender]:
    return [c for c in options if c.rank == min(each.rank or 0 for each in options)]


class Reasons:
    def __init__(self, centre: Centre, custom_policy: str | None) -> None:
        self.centre, self.custom_policy = centre, custom_policy

    def terms(self, pool: str, name: str, keys: Iterable[str] = ("delay", "reserve")) -> str:
        """As in "only after 30 s", or empty where the pool takes the class freely."""
        delay = self.centre.pools[pool].delay.get(name)
        reserve = self.centre.pools[pool].reserve.get(name, 0)
        terms = {
            "delay": delay and f"only after {duration(delay, self.centre.time_unit)}",
            "reserve": reserve and f"only while it keeps {plural(reserve, 'other server')} idle",
        }
        return ", and ".join(term for key in keys if (term := terms[key]))

    def restrictions(self, name: str, found: Found | None) -> list[str]:
        """What may have kept a customer of this class from an idle server."""
        sentences = [
            f"Pool {pool} had an idle server, but takes {name} {terms}."
            if found and found.idle[pool]
            else f"Pool {pool} takes {name} {terms}."
            for pool in self.centre.pools_serving(name)
            if (terms := self.terms(pool, name))
        ]
        return [joined(sentences, " ")] if sentences else []

    def why(self, decision: Decision) -> str:
        pool, name = decision.pool, decision.customer_class
        held = [
            f"Pool {each.name} had an idle server, but takes {name} {self.terms(each.name, name, [each.by])}."
            if decision.on_arrival
            else f"Class {each.name} had {each.count} waiting, but this pool takes it "
            f"{self.terms(pool, each.name, [each.by])}."
            for each in decision.held_back
        ]
        delay = self.centre.pools[pool].delay.get(name) if decision.on_arrival else None
        ended = ""
        if delay:
            ended = f"Their wait had just reached its delay of {duration(delay, self.centre.time_unit)}."
        return " ".join(filter(None, [ended, self._choice(decision), joined(held, " ")]))

    def _choice(self, decision: Decision) -> str:
        options = decision.candidates
        if not self.centre.routing.policy:
            return "" if decision.on_arrival or len(options) < 2 else f"Waiting were {_counts(options)}."
        if len(options) < 2:
            alone = (
                "No other pool with the skill had an idle server."
                if decision.on_arrival
                else "No other queue that it serves had anyone."
            )
            return alone if options and not decision.held_back else ""
        if self.custom_policy:
            state = "idle" if decision.on_arrival else "waiting"
            return f"The policy {self.custom_policy} chose among these numbers {state}: {_counts(options)}."
        return self._pool(decision) if decision.on_arrival else self._queue(options)

    def _pool(self, decision: Decision) -> str:
        options = decision.candidates
        match rules_of(self.centre)[0]:
            case "designated" if (
                decision.pool == self.centre.classes[decision.customer_class].designated_pool
            ):
                return "That is the class's designated pool."
            case "most idle" | "designated":
                return _imbalances(options, "pool", "idle")
            case "first" | "fastest" as kind:
                return f"That was the {kind} pool with an idle server."
            case "ranked":
                if len(best := _best_ranked(options)) == 1:
                    return f"That pool came first in order: {joined(f'{c.name} {c.rank}' for c in options)}."
                return f"That server had been idle longest in {joined(c.name for c in best)}."

    def _queue(self, options: list[Contender]) -> str:
        match rules_of(self.centre)[1]:
            case "above share":
                return _imbalances(options, "queue", "waiting")
            case "ratio":
                lengths = joined(
                    f"{c.name} {c.count} ÷ {c.count / c.score if c.score else 0:.3g}" for c in options
                )
                return f"That queue was the longest for its ratio: {lengths}."
            case "for target":
                waits = joined(f"{c.name} {'∞' if c.score is None else f'{c.score:.2f}'}" for c in options)
                return f"Their wait was the largest multiple of its target: {waits}."
            case "first come":
                return f"They had waited longest; waiting were {_counts(options)}."
            case "first":
                return f"That class had the highest priority; waiting were {_counts(options)}."
            case "ranked":
                if len(best := _best_ranked(options)) == 1:
                    return (
                        f"That class came first by priority: {joined(f'{c.name} {c.rank}' for c in options)}."
                    )
                among = " of those with the best priority" if len(best) < len(options) else ""
                has_starts = any(self.centre.classes[c.name].head_start for c in best)
                starts = ", once head starts are added" if has_starts else ""
                return f"They had waited longest{among}{starts}: {joined(map(self._wait, best))}."

    def _wait(self, option: Contender) -> str:
        start, unit = self.centre.classes[option.name].head_start, self.centre.time_unit
        extra = f" and a head start of {duration(start, unit)}" if start else ""
        return f"{option.name} {duration(max(0.0, (option.score or 0.0) - start), unit)}{extra}"
