"""The greedy plan over the targets' Voronoi cells (Liao et al. 2015)."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.spatial import Delaunay, QhullError

from wsnlab.algorithms._steps.plans import Draft
from wsnlab.problems.targets.geometry import covers
from wsnlab.problems.targets.optimum import crossings, edge_towards
from wsnlab.referee import Problem


def neighbours_of(targets: np.ndarray) -> list[set[int]]:
    """The targets whose Voronoi cells share an edge. Of repeated ones, the first has the cell."""
    _, distinct = np.unique(targets, axis=0, return_index=True)
    points = targets[distinct] - targets.mean(axis=0)
    try:
        cliques = distinct[Delaunay(points).simplices]
    except QhullError:
        # Fewer than three, or all in a line: each borders on the next.
        line = distinct[np.argsort(points[:, np.ptp(points, axis=0).argmax()])]
        cliques = np.column_stack([line[:-1], line[1:]])
    neighbours: list[set[int]] = [set() for _ in targets]
    for clique in cliques.tolist():
        for this, that in itertools.permutations(clique, 2):
            neighbours[this].add(that)
    return neighbours


class Cells:
    """Each sensor belongs to its nearest target, whose chief is the nearest of its own."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.neighbours = draft, neighbours_of(draft.targets)
        self.owner = draft.gaps.argmin(axis=1)
        self.chief: dict[int, int] = {}
        for sensor in np.argsort(draft.gaps.min(axis=1), kind="stable").tolist():
            self.chief.setdefault(int(self.owner[sensor]), sensor)
        self._spare = np.ones(len(self.owner), bool)
        self._spare[list(self.chief.values())] = False

    def aids(self, cells: Iterable[int]) -> np.ndarray:
        """Which sensors of these cells are free and no chief."""
        return self._spare & self.draft.free & np.isin(self.owner, list(cells))

    def nearest(self, target: int, among: np.ndarray) -> int | None:
        return (
            int(np.where(among, self.draft.gaps[:, target], np.inf).argmin())
            if among.any()
            else None
        )

    def chief_or_aid(self, target: int) -> int | None:
        """The nearest free one among the target's chief and its neighbours' aids."""
        among = self.aids(self.neighbours[target])
        if (chief := self.chief.get(target)) is not None:
            among[chief] = self.draft.free[chief]
        return self.nearest(target, among)

    def share(self, target: int) -> bool:
        """Have the cheapest neighbour's chief that can cover both targets do so."""
        draft, offers = self.draft, []
        for neighbour in sorted(self.neighbours[target] & self.chief.keys()):
            chief, pair = self.chief[neighbour], draft.targets[[target, neighbour]]
            served = np.vstack([pair, draft.targets[draft.reliance == chief]])
            home = draft.start[chief]
            stops = np.vstack(
                [
                    edge_towards(home, pair, draft.radius),
                    crossings(pair[:1], pair[1:], draft.radius),
                ]
            )
            for stop in stops[covers(stops, served, draft.radius).all(axis=1)]:
                extra = np.hypot(*(stop - home)) - np.hypot(*(draft.plan[chief] - home))
                offers.append((extra, chief, stop, neighbour))
        if offers:
            _, chief, stop, neighbour = min(offers, key=lambda offer: offer[0])
            draft.send(chief, stop, target, neighbour)
        return bool(offers)

    def distant_aid(self, target: int) -> int | None:
        """The nearest aid of the lowest order of neighbours that has one, else any free sensor."""
        for ring in self._rings(target):
            if (aid := self.nearest(target, self.aids(ring))) is not None:
                return aid
        return self.nearest(target, self.draft.free)

    def _rings(self, target: int) -> Iterator[set[int]]:
        seen, ring = {target}, {target}
        while ring := set[int]().union(*(self.neighbours[cell] for cell in ring)) - seen:
            seen |= ring
            yield ring


def voronoi_plan(problem: Problem, last_resort: Callable[[Cells, int], int | None]) -> None:
    """Submit the greedy plan, and note whether any target needed the last resort."""
    draft = Draft(problem)
    cells, higher_order = Cells(draft), False
    for target in range(len(draft.targets)):
        if draft.already_covered(target):
            continue
        sensor = cells.chief_or_aid(target)
        if sensor is None and not cells.share(target):
            sensor, higher_order = last_resort(cells, target), True
        if sensor is not None:
            draft.pull(sensor, target)
    problem.note("higher_order", higher_order)
    problem.submit(draft.plan)
