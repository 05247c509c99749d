"""What things are called: a simulation has customers and servers, and records have calls and agents."""

from typing import NamedTuple


class Nouns(NamedTuple):
    customer: str
    server: str
    run: str
    caller: str
    server_number: str
    exited: str
    its: str
    """Of a server, which in records is a person."""

    @property
    def everyone(self) -> str:
        return f"all {self.customer}s"


SIMULATED = Nouns("customer", "server", "run", "customer", "server", "dropped at closing time", "its")
RECORDED = Nouns("call", "agent", "period", "caller", "agent no.", "left unserved", "their")


def nouns_for(imported: bool) -> Nouns:
    return RECORDED if imported else SIMULATED
