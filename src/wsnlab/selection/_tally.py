"""The value of a choice, kept up to date while single options are switched on and off.

All amounts are integers, so switching an option off undoes switching it on exactly, and a long
search never drifts. A point's *holders* are the active options that reach it, and its *level* is
what they give it together.

The tally also keeps each active option's *loss*: the value that would go with it. `probe` gives the
*gain* of an option that is off, and by how much it would *relieve* the loss of each active one. So
one pass over a row prices every swap of that option for another (Whitaker 1983):

    change = gain - loss[other] + relief[other]
"""

import math
from typing import Self

import numpy as np

from wsnlab.native import Bytes, Ints, Struct, Words, inlined, lean
from wsnlab.selection._problem import SelectionProblem
from wsnlab.selection._table import CoverTable, Credit

# The level at which a point is covered.
FULL = 2**30
# What all the points earn together, at most.
_TOTAL = 2**58
# Under `Credit.INDEPENDENT` an amount is -log(1 - share) in these units, up to `_CERTAIN` of them.
_EVIDENCE, _CERTAIN = 2**32, 40.0
_THRESHOLD, _SUM, _INDEPENDENT, _LARGEST = map(int, Credit)


class IntegerTable(Struct):
    """A `CoverTable` in integers, by rows and by columns. Searches share it, and never change it.

    Attributes:
        scale: The integer that stands for a value of 1.
        bonus: What each essential point earns for being reached, which outweighs all the rest.
        plain: Whether every share is 1, so that a point's holders need not be listed.
        row_starts, points, amounts: Option o has the entries from `row_starts[o]` up to
            `row_starts[o + 1]`, each with a point and an amount. Under `Credit.LARGEST` an amount
            is what the point would earn. Otherwise amounts add up to the point's level.
        column_starts, column_options, column_entries: The options that reach each point, with
            their entries. The most promising come first.
    """

    credit: int
    scale: float
    bonus: int
    plain: bool
    weights: Ints
    row_starts: Ints
    points: Words
    amounts: Ints
    column_starts: Ints
    column_options: Words
    column_entries: Words

    @classmethod
    def of(cls, problem: SelectionProblem) -> Self:
        table, shares = problem.table, problem.table.shares
        shares.sort_indices()
        essential = 0 if table.essential is None else int(table.essential.sum())
        bonus = _TOTAL // (essential + 1)
        scale = (bonus - len(table.weights) - 1) * (1 - 1e-9) / (table.weights.sum() or 1.0)
        entries = _entries_by_column(problem)
        is_binary = table.credit != Credit.LARGEST and bool((shares.data == 1).all())
        return cls(
            credit=Credit.THRESHOLD if is_binary else table.credit,
            scale=scale,
            bonus=bonus if essential else 0,
            plain=is_binary and problem.capacities is None,
            weights=np.maximum(np.rint(table.weights * scale), 1),
            row_starts=shares.indptr,
            points=shares.indices,
            amounts=np.full(shares.nnz, FULL) if is_binary else _amounts(table, scale, bonus),
            column_starts=np.append(
                0, np.cumsum(np.bincount(shares.indices, None, shares.shape[1]))
            ),
            column_options=table.option_of_entry[entries],
            column_entries=entries,
        )


def _amounts(table: CoverTable, scale: float, bonus: int) -> np.ndarray:
    shares, points = table.shares.data, table.shares.indices
    if table.credit == Credit.LARGEST:
        amounts = np.rint(shares * table.weights[points] * scale).astype(np.int64)
        return amounts if table.essential is None else amounts + bonus * table.essential[points]
    if table.credit == Credit.INDEPENDENT:
        with np.errstate(divide="ignore"):
            return np.rint(np.minimum(-np.log1p(-shares), _CERTAIN) * _EVIDENCE)
    return np.ceil(shares * FULL)


def _entries_by_column(problem: SelectionProblem) -> np.ndarray:
    """The entries by their points. Within a point, the largest shares or the best buys lead."""
    table = problem.table
    if table.credit == Credit.LARGEST:
        lateness = 1 - table.shares.data
    else:
        costs = problem.unavoidable_costs
        worth = table.shares @ table.weights / (costs + 1e-9 * (costs.mean() or 1.0))
        lateness = (np.argsort(np.argsort(-worth, kind="stable")) / len(worth))[
            table.option_of_entry
        ]
    return np.argsort(table.shares.indices + 0.5 * lateness, kind="stable").astype(np.int32)


class Tally(Struct):
    """Which options are active, and what they give each point.

    Attributes:
        credit, weights: Those of the table, unless a search steers by others.
        value: What the points earn, in the table's `scale`.
        runners_up, owners: Under `Credit.LARGEST`, each point's second largest amount, and the
            option with the largest. In a `plain` table, `owners` has the sum of the holders.
        holder_counts, holder_options, holder_entries: Each point's holders, stored from the start
            of its column.
        relieved, relieved_count, is_relieved: The options whose `reliefs` the last probe has set.
        work: The number of entries that have been read, as a measure of effort.
    """

    table: IntegerTable
    credit: int
    weights: Ints
    active: Bytes
    levels: Ints
    runners_up: Ints
    owners: Ints
    holder_counts: Words
    holder_options: Words
    holder_entries: Words
    losses: Ints
    reliefs: Ints
    relieved: Words
    is_relieved: Bytes
    relieved_count: int = 0
    value: int = 0
    work: int = 0

    @classmethod
    def of(cls, table: IntegerTable) -> Self:
        """A tally with no active option."""
        options, points = table.row_starts.size - 1, table.weights.size
        holders = 0 if table.plain else table.points.size
        return cls(
            table=table,
            credit=table.credit,
            weights=table.weights,
            active=np.zeros(options, np.uint8),
            levels=np.zeros(points, np.int64),
            runners_up=np.zeros(points, np.int64),
            owners=np.zeros(points, np.int64),
            holder_counts=np.zeros(points, np.int32),
            holder_options=np.empty(holders, np.int32),
            holder_entries=np.empty(holders, np.int32),
            losses=np.zeros(options, np.int64),
            reliefs=np.zeros(options, np.int64),
            relieved=np.empty(options, np.int32),
            is_relieved=np.zeros(options, np.uint8),
        )


@inlined
def earned(credit: int, weight: int, level: int) -> int:
    """What a point earns at a level, under any credit but `Credit.LARGEST`."""
    if credit == _INDEPENDENT:
        return int(weight * -math.expm1(-level / _EVIDENCE))
    if level >= FULL:
        return weight
    return int(weight * (level / FULL)) if credit == _SUM else 0


@inlined
def is_wanting(tally: Tally, point: int) -> bool:
    """Whether a point is uncovered, or under `Credit.LARGEST` has no holder."""
    if tally.credit == _LARGEST:
        return bool(tally.holder_counts[point] == 0)
    return bool(tally.levels[point] < (_EVIDENCE if tally.credit == _INDEPENDENT else FULL))


@inlined
def _relieve(tally: Tally, option: int, amount: int) -> None:
    if not tally.is_relieved[option]:
        tally.is_relieved[option] = 1
        tally.relieved[tally.relieved_count] = option
        tally.relieved_count += 1
    tally.reliefs[option] += amount


@lean
def probe(tally: Tally, option: int) -> int:
    """The gain of an option that is off. It sets the `reliefs` of the active options."""
    for at in range(tally.relieved_count):
        tally.reliefs[tally.relieved[at]] = tally.is_relieved[tally.relieved[at]] = 0
    tally.relieved_count = gain = 0
    table, credit = tally.table, tally.credit
    points, amounts, levels, weights = table.points, table.amounts, tally.levels, tally.weights
    first, end = np.uint64(table.row_starts[option]), np.uint64(table.row_starts[option + 1])
    tally.work += int(np.int64(end - first))
    if table.plain:
        for entry in range(first, end):
            point = np.uint32(points[entry])
            if levels[point] == 0:
                gain += weights[point]
            elif levels[point] == FULL:
                _relieve(tally, tally.owners[point], weights[point])
    elif credit == _LARGEST:
        for entry in range(first, end):
            point, amount = np.uint32(points[entry]), amounts[entry]
            level, runner_up = levels[point], tally.runners_up[point]
            if amount > runner_up:
                gain += max(amount - level, 0)
                if level > runner_up:
                    _relieve(tally, tally.owners[point], min(amount, level) - runner_up)
    else:
        for entry in range(first, end):
            point, amount = np.uint32(points[entry]), amounts[entry]
            level, weight = levels[point], weights[point]
            if level >= 2 * FULL and credit != _INDEPENDENT:
                continue
            own = earned(credit, weight, level + amount) - earned(credit, weight, level)
            gain += own
            start = table.column_starts[point]
            tally.work += 2 * tally.holder_counts[point]
            for at in range(start, start + tally.holder_counts[point]):
                rest = level - amounts[tally.holder_entries[at]]
                without = earned(credit, weight, rest + amount) - earned(credit, weight, rest)
                _relieve(tally, tally.holder_options[at], without - own)
    return gain


@inlined
def _rank_holder(tally: Tally, point: int, option: int, amount: int) -> None:
    """Under `Credit.LARGEST`, take account of one holder's amount."""
    if amount > tally.levels[point]:
        tally.runners_up[point] = tally.levels[point]
        tally.levels[point], tally.owners[point] = amount, option
    elif amount > tally.runners_up[point]:
        tally.runners_up[point] = amount


@inlined
def _hold(tally: Tally, option: int, entry: int) -> None:
    table = tally.table
    point = table.points[entry]
    at = table.column_starts[point] + tally.holder_counts[point]
    tally.holder_options[at], tally.holder_entries[at] = option, entry
    tally.holder_counts[point] += 1
    if tally.credit == _LARGEST:
        _rank_holder(tally, point, option, table.amounts[entry])
    else:
        tally.levels[point] += table.amounts[entry]


@inlined
def _release(tally: Tally, entry: int) -> None:
    table, options, entries = tally.table, tally.holder_options, tally.holder_entries
    point = table.points[entry]
    tally.holder_counts[point] -= 1
    start = at = table.column_starts[point]
    last = start + tally.holder_counts[point]
    while entries[at] != entry:
        at += 1
    tally.work += at - start
    options[at], entries[at] = options[last], entries[last]
    if tally.credit != _LARGEST:
        tally.levels[point] -= table.amounts[entry]
    elif table.amounts[entry] >= tally.runners_up[point]:
        tally.levels[point] = tally.runners_up[point] = 0
        for at in range(start, last):
            _rank_holder(tally, point, options[at], table.amounts[entries[at]])


@lean
def _change_levels(tally: Tally, option: int, sign: int) -> None:
    table = tally.table
    for entry in range(table.row_starts[option], table.row_starts[option + 1]):
        if table.plain:
            point = np.uint32(table.points[np.uint64(entry)])
            tally.levels[point] += sign * FULL
            tally.owners[point] += sign * option
        elif sign > 0:
            _hold(tally, option, entry)
        else:
            _release(tally, entry)


@lean
def switch(tally: Tally, option: int) -> None:
    """Switch an option on if it is off, and off if it is on."""
    sign = -1 if tally.active[option] else 1
    tally.active[option] = sign > 0
    if sign < 0:
        _change_levels(tally, option, sign)
    gain = probe(tally, option)
    if sign > 0:
        _change_levels(tally, option, sign)
    tally.value += sign * gain
    tally.losses[option] = gain
    for at in range(tally.relieved_count):
        tally.losses[tally.relieved[at]] -= sign * tally.reliefs[tally.relieved[at]]
