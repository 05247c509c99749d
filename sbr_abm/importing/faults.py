"""Refusing an import whose unreadable rows would bias its figures."""

import polars as pl

from analysis.common.errors import InputError
from sbr_abm.tables.table import InputTable

OF_ALL = (5, 0.1)
MOST_OF_AN_OUTCOME = (2, 0.5)
"""Each is a number of rows and a share. To reach both is too many. `OF_ALL` holds for each outcome too."""
UNKNOWN_OUTCOMES = (2, 0.02)
"""Rows with an outcome that is not known are likely to be all of one kind, so fewer are too many."""


def refuse_many_faults(table: InputTable, rows: pl.DataFrame, kept: pl.DataFrame, lost: pl.DataFrame) -> None:
    """`rows` are all of the table's. `lost` are those that were set aside for a fault."""
    if lost.is_empty() or kept.is_empty():
        return
    lost = lost.join(rows.select("outcome", line="source_line"), "line")
    groups = [("calls", lost, kept.height, [OF_ALL])]
    for (outcome,), own in lost.group_by("outcome", maintain_order=True):
        if outcome is None:
            groups.append(("calls", own, kept.height, [UNKNOWN_OUTCOMES]))
        else:
            others = int((kept["outcome"] == outcome).sum())
            groups.append((f"{outcome} calls", own, others, [OF_ALL, MOST_OF_AN_OUTCOME]))
    for name, own, others, limits in groups:
        total = own.height + others
        if any(own.height >= count and own.height > share * total for count, share in limits):
            reason = own["reason"].mode().sort()[0]
            raise InputError(
                f"{table.path}: {own.height:,} of {total:,} {name} cannot be read, so the figures would be "
                f"wrong. The commonest reason, as on line {own.filter(reason=reason)['line'][0]}, is that "
                f"{reason}. Mend that, or pass --allow-faults to import the rest."
            )
