"""What things are called: a simulation has customers and servers, and records have calls and agents."""

from typing import NamedTuple


class Nouns(NamedTuple):
    customer: str
    server: str
    run: str

    @property
    def everyone(self) -> str:
        return f"all {self.customer}s"


SIMULATED = Nouns(customer="customer", server="server", run="run")
RECORDED = Nouns(customer="call", server="agent", run="period")


def nouns_for(imported: bool) -> Nouns:
    return RECORDED if imported else SIMULATED
