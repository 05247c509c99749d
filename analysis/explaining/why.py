"""Why a customer waited, in a sentence or two, and who went first."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from analysis.auditing.policies import OnRelease, rules_of
from analysis.explaining.decisions import Decisions
from analysis.explaining.facts import Life
from analysis.explaining.narrator import Narrator
from analysis.explaining.story import Found
from analysis.explaining.waiting import Turn, WaitAccount
from analysis.figures.wording import MOST_NAMED, in_words, plural

MOST_TOLD = 10  # Decisions: any more would bury the end of the story.
RULES: dict[OnRelease, str] = {
    "above share": "FQR takes the queue that is furthest above its share",
    "ratio": "FQR takes the queue that is longest for its ratio",
    "for target": "the wait that is longest for its target goes first",
    "first come": "the longest wait goes first",
    "first": "the higher priority goes first",
    "ranked": "the longest wait goes first",
}


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _classes(counts: Counter[str]) -> str:
    names = [name for name, _ in counts.most_common()]
    return in_words(names) if len(names) <= MOST_NAMED else f"{len(names)} other classes"


def _part(time: float, life: Life, narrator: Narrator) -> str:
    """As " for 5 s of that time", or nothing if that would read as the whole wait."""
    if life["wait"] is None or narrator.length(time) == narrator.length(life["wait"]):
        return ""
    return f" for {narrator.length(time)} of that time"


def _ahead(life: Life, found: Found, narrator: Narrator) -> str:
    count = found.waiting[life["customer_class"]]
    return f"{plural(count, narrator.nouns.customer)} {'was' if count == 1 else 'were'} ahead in their queue"


def _servers(life: Life, waiting: WaitAccount, narrator: Narrator) -> str:
    nobody = "nobody who could serve them was on duty"
    busy = "every server who could serve them was busy"
    if waiting.held_back:
        busy = "no server was both free and allowed to take them"
    if not waiting.staffed:
        return nobody
    if life["outcome"] == "unfinished":
        return f"{busy} until the last went off duty"
    if not waiting.unstaffed:
        return busy
    part = _part(waiting.unstaffed, life, narrator) or " for nearly all of that time"
    return f"{nobody}{part}, and otherwise {busy}"


def _routing(life: Life, waiting: WaitAccount, narrator: Narrator) -> Iterator[str]:
    name = life["customer_class"]
    centre = narrator.centre
    reasons = narrator.reasons
    for pool, settings in list(waiting.held_back.items())[:MOST_NAMED]:
        idle = sum(settings.values())
        had = f"an idle server{_part(idle, life, narrator)}" if idle else "a server come free"
        yield f"pool {pool} had {had}, but takes {name} {reasons.terms(pool, name, settings)}"
    for turn, counts in waiting.passed_for.items():
        rule = "first" if turn is Turn.PRIORITY else rules_of(centre)[1]
        starts = rule == "ranked" and any(centre.classes[c].head_start for c in (name, *counts))
        cause = f"as {RULES[rule]}, counting head starts" if starts else f"as {RULES[rule]}"
        if reasons.custom_policy:
            cause = f"by the policy {reasons.custom_policy}"
        yield f"their queue was passed over {_times(counts.total())} for {_classes(counts)}, {cause}"


def _simulated(life: Life, found: Found, waiting: WaitAccount, narrator: Narrator) -> str:
    ahead = f", and {_ahead(life, found, narrator)}" if found.waiting[life["customer_class"]] else ""
    if life["outcome"] == "blocked":
        return "They could not wait, because their queue was full."
    if life["wait"] == 0 and life["outcome"] == "served":
        return "They did not wait, because a server who could serve them was free."
    if life["wait"] == 0:
        return f"They did not wait: no server was free to take them{ahead}, so they left."
    waited = "were never served" if life["wait"] is None else f"waited {narrator.wait(life)}"
    routing = "; ".join(_routing(life, waiting, narrator))
    lead = f"They {waited} because {_servers(life, waiting, narrator)}{ahead}."
    return f"{lead} {routing[0].upper()}{routing[1:]}." if routing else lead


def _recorded(life: Life, found: Found, waiting: WaitAccount, narrator: Narrator) -> str:
    """Records show what happened, but neither the switch's rules nor whether an agent was ready."""
    if life["outcome"] == "blocked":
        return "They were blocked, and so could not wait."
    if life["wait"] is None:
        return "The records do not say how long they waited."
    if life["wait"] == 0:
        return "The records show no wait."
    if not narrator.centre.agents:
        agents = "the records do not show which agents were free"
    elif waiting.any_idle:
        part = _part(waiting.any_idle, life, narrator) or " throughout"
        agents = f"an agent with the skill was on no call{part}, though perhaps not ready for one"
    elif not waiting.staffed:
        agents = "no agent with the skill is known to have been on duty"
    else:
        agents = "every agent with the skill who is known to have been on duty was busy"
    ahead = (
        _ahead(life, found, narrator)
        if found.waiting[life["customer_class"]]
        else "they were first in their queue"
    )
    lead = f"They waited {narrator.wait(life)}: {ahead}, and {agents}."
    if later := waiting.passed_for.get(Turn.CHOICE):
        classes = f" ({_classes(later)})" if len(narrator.centre.classes) > 1 else ""
        return f"{lead} They were passed over {_times(later.total())} for a later call{classes}."
    return lead


def why(life: Life, found: Found, waiting: WaitAccount, narrator: Narrator) -> str:
    return (_simulated if narrator.centre.is_modelled else _recorded)(life, found, waiting, narrator)


def others_taken(passed: Decisions, life: Life, narrator: Narrator) -> list[str]:
    """Decisions `with_turns`. Those that could not have gone to this customer are only counted."""
    if not passed:
        return []
    nouns = narrator.nouns
    turn = pl.col("turn")
    later = len(passed.where(pl.col("customer") > life["customer"]))
    others = plural(len(passed), f"other {nouns.customer}")
    head = f"While they waited, {nouns.server}s with the skill took {others}"
    ahead = len(passed.where(turn == Turn.AHEAD))
    told = passed.where(turn.is_in([Turn.PRIORITY, Turn.CHOICE]))
    place = "had been ahead in their queue" if narrator.centre.is_modelled else "had arrived earlier"
    if ahead == len(passed):
        return [f"{head}, {'all of whom' if ahead > 1 else 'who'} {place}."]
    folded = {
        place: ahead,
        "went to a server that a delay or reserve kept from them": len(passed) - ahead - len(told),
    }
    told = Decisions(told.starts.drop("turn"), told.candidates)
    half = MOST_TOLD // 2
    lines = [narrator.decision(d) for d in (told[:half] + told[max(half, len(told) - half) :])]
    if len(told) > MOST_TOLD:
        lines.insert(half, f"… and {len(told) - MOST_TOLD:,} more, which --json lists.")
    counted = [f"{count:,} {what}." for what, count in folded.items() if count]
    return [
        f"{head}, {later or 'none'} of whom had arrived later:",
        *(f"  {line}" for line in counted + lines),
    ]
