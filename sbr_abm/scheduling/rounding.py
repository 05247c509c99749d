"""From a programme's fractions of people to whole ones, a day at a time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import deepcopy

import numpy as np

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.programme import Columns, Programme
from sbr_abm.planning.solver import Effort, Unsolved

SURE_DECIMALS = 5
"""Beyond these is the solver's tolerance, which must not make a whole count look like a fraction."""
LINKS = 3
"""From a count to the servers on duty, to the moves that those make, to the misses that these cause."""
THOROUGH = Effort(nodes=200, gap=1e-4)
"""A plain cover is soon solved exactly."""
QUICK = Effort(nodes=1, gap=0.004)
"""With rows for targets, branching takes long and gains little."""


def best(programme: Programme, whole: Columns | None = None, effort: Effort = THOROUGH) -> Floats:
    found = programme.solved(effort, whole)
    if found is None:
        raise Unsolved(timed_out=False)
    return found.values.clip(min=0)


def nearby(programme: Programme, whole: Columns) -> Floats:
    """With each shift's count within one of the best fraction: nearly as good, and far quicker."""
    shifts = whole[programme.prices[whole] > 0]
    fractions = best(programme).round(SURE_DECIMALS)[shifts]
    near = deepcopy(programme)
    near.least[shifts] = (np.ceil(fractions) - 1).clip(min=0)
    near.most[shifts] = np.floor(fractions) + 1
    with suppress(Unsolved):
        return best(near, whole, QUICK)
    return best(programme, whole)


def relaxed(programme: Programme, fixed: Columns | None = None, at: Floats | None = None) -> Floats:
    """The best values, with fractions allowed. Any `fixed` variables are kept `at` these values."""
    free = np.arange(len(programme.prices))
    values = np.zeros(len(programme.prices))
    if fixed is not None:
        values[fixed] = at
        free = np.setdiff1d(free, fixed)
    values[free] = best(programme.part(values, free))
    return values


def _near(programme: Programme, free: Columns, to: Columns) -> Columns:
    """Those of the free variables that a short chain of rows links to these."""
    links = abs(programme.matrix()[:, free])
    reached = np.isin(free, to)
    for _ in range(LINKS):
        reached = links.T @ (links @ reached) > 0
    return free[reached | np.isin(free, to)]


def rounded(
    programme: Programme,
    values: Floats,
    days: Iterable[Columns],
    held: Columns,
    method: Callable[[Programme, Columns], Floats],
) -> Floats:
    """Make each day's variables whole in turn. The other `held` variables stay as they are meanwhile."""
    others = np.setdiff1d(np.arange(len(values)), held)
    values = values.copy()
    for own in days:
        free = _near(programme, np.union1d(others, own), own)
        values[free] = method(programme.part(values, free), np.searchsorted(free, own))
        values[own] = values[own].round()
    return values
