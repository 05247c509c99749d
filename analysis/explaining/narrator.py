"""The sentences of a story."""

from analysis.explaining.facts import OVERALL_LEVEL, Life, targets_met
from analysis.explaining.reasons import Reasons, joined
from analysis.explaining.story import Decision, Found
from analysis.figures.wording import METRICS, apart_from, duration, plural
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder


class Narrator:
    def __init__(self, run: RunFolder) -> None:
        self.centre = run.centre
        self.clock = Clock(run.centre)
        self.nouns = run.centre.nouns
        self.reasons = Reasons(run.centre, run.manifest.custom_policy)

    def length(self, time: float | None) -> str:
        return "a time that is not on record" if time is None else duration(time, self.centre.time_unit)

    def _server(self, server: int | None, pool: str | None) -> str:
        if server is None:
            return f"an unnamed {self.nouns.server}"
        name = self.centre.agents.get(server, str(server))
        if name == str(server):
            return f"{self.nouns.server} {server} ({pool})"
        return f"{name} (server {server}, {pool})" if self.centre.is_modelled else f"{name} ({pool})"

    def opening(self, life: Life, found: Found | None) -> list[str]:
        name, customer = life["customer_class"], self.nouns.customer
        arrival = self.clock.show(life["arrival"])
        lines = [f"{customer.capitalize()} {life['customer']} ({name}) arrived at {arrival}."]
        if life.get("source_line") is not None:
            call = "" if life.get("source_id") is None else f", with the id {life['source_id']}"
            lines.append(f"It is on line {life['source_line']:,} of {life['source_file']}{call}.")
        if life["first_attempt"] is not None:
            lines.append(
                f"They were calling again, having first called as {customer} {life['first_attempt']}."
            )
        if found is not None:
            others = joined(f"{n} in {other}" for other, n in found.waiting.items() if n and other != name)
            ahead = f"{found.waiting[name] or 'nobody'} ahead in their queue" + (
                f", and {others}" if others else ""
            )
            line = f"{'They' if self.centre.is_modelled else 'The caller'} found {ahead}."
            if self.centre.agents or not self.centre.has_unknowns:
                line += f" {self._servers(found, self.centre.pools_serving(name))}"
            lines.append(line)
        return lines + (self.reasons.restrictions(name, found) if life["delayed"] else [])

    def _servers(self, found: Found, pools: list[str]) -> str:
        server = self.nouns.server
        if idle := joined(f"{found.idle[p]} in {p}" for p in pools if found.idle[p] > 0):
            if self.centre.has_unknowns:
                return f"Agents with the skill on no call, though perhaps not ready for one: {idle}."
            return f"Idle {server}s with the skill: {idle}."
        if not any(found.busy[p] for p in pools):
            on_duty = "known to be on duty" if self.centre.has_unknowns else "on duty"
            return f"No {server} with the skill was {on_duty}."
        wrapping = sum(found.wrapping_up[p] for p in pools)
        if not wrapping:
            return f"No {server} with the skill was idle."
        return (
            f"No {server} with the skill was idle; {wrapping} {'were' if wrapping > 1 else 'was'} in wrap-up."
        )

    def decision(self, decision: Decision) -> str:
        who = f"{self.nouns.customer} {decision.customer} ({decision.customer_class})"
        server = self._server(decision.server, decision.pool)
        return (
            f"At {self.clock.show(decision.time)}, {server} took {who}. {self.reasons.why(decision)}".rstrip()
        )

    def wait(self, life: Life) -> str:
        if self.centre.gives_facts and life["wait"] is not None:
            threshold = self.centre.threshold(life["customer_class"])
            return apart_from(threshold, "mean_wait", life["wait"], self.centre.time_unit)
        return self.length(life["wait"])

    def ending(self, life: Life) -> list[str]:
        wait = self.wait(life)
        left = life["departure"]
        at = "" if left is None or life.get("unknown") else f" at {self.clock.show(left)}"
        if life["outcome"] == "served":
            when = f"after waiting {wait}" if life["delayed"] or life["wait"] is None else "at once"
            server = self._server(life["server"], life["pool"])
            outcome = (
                f"They were served {when} by {server}, for {self.length(life['handle_time'])}, and left{at}."
            )
        elif life["outcome"] == "abandoned":
            outcome = (
                f"They gave up{at}, after waiting {wait}."
                if life["wait"] != 0
                else "They left at once, rather than wait."
            )
        elif life["outcome"] == "blocked":
            outcome = "They were blocked, as their queue was full."
        elif life["outcome"] == "exited" and self.centre.is_modelled:
            outcome = f"They were sent away when the centre closed{at}, after waiting {wait}."
        elif life["outcome"] == "exited":
            outcome = f"They left the queue unserved{at}, after waiting {wait}."
        elif self.centre.has_unknowns:
            outcome = "The records do not say how their wait ended."
        else:
            outcome = "They were never served, and never left."
        if life.get("ending"):
            outcome += f" The records give the ending as: {life['ending']}."
        if rings := life.get("unanswered_rings"):
            outcome += f" Their call rang unanswered {plural(rings, 'time')}."
        verdicts = [
            self._verdict(life, metric, met) for metric, met in targets_met(life, self.centre).items()
        ]
        warmup = [] if life["counted"] else ["They arrived in the warm-up, so no figure counts them."]
        return [outcome, *(verdicts or ["Their class has no target."]), *warmup]

    def _verdict(self, life: Life, metric: str, met: bool | None) -> str:
        c = self.centre.classes[life["customer_class"]]
        unless = "" if met else "not "
        threshold, whose = c.answer_within, ""
        only_overall = (
            self.centre.service_level and not c.service_level and threshold == self.centre.answer_within
        )
        if metric == OVERALL_LEVEL or (metric == "service_level" and only_overall):
            metric = "service_level"
            threshold = self.centre.answer_within
            whose = f" over {self.nouns.everyone}"
        if met is None and life["wait"] is None:
            return f"The records do not show whether the {METRICS[metric]} target was met."
        if met is None:
            return f"The {self.centre.service_level_rule} rule leaves them out of the service level{whose}."
        within = self.length(threshold)
        fact = {
            "service_level": f"they were {unless}answered within {within}"
            if life["outcome"] == "served" or not met
            else "giving up early is credited to the service level",
            "abandoned_fraction": "they did not abandon" if met else "they count towards abandonment",
            "mean_wait": f"their wait was {'within' if met else 'above'} the mean of "
            f"{self.length(c.max_mean_wait or self.centre.max_mean_wait)} that is aimed for",
            "designated_fraction": f"they were {unless}served by their designated pool",
        }[metric]
        return f"Target{whose} {'met' if met else 'missed'}: {fact}."
