"""The greedy plan over the targets' Voronoi cells (Liao et al. 2015).

A sensor belongs to the cell of its nearest target. In the paper's terms, the sensor of a cell that
is nearest to its target is the *chief*, and the others are *aids* to the neighbouring targets. Each
uncovered target takes the nearest free sensor among its chief and its aids. Failing that it shares
a neighbour's chief, and failing that the caller's last resort finds a sensor.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.spatial import Delaunay, QhullError

from wsnlab.algorithms._steps.plans import Draft, submit_with_relays
from wsnlab.problems.targets.geometry import covers
from wsnlab.problems.targets.optimum import crossings, edge_towards
from wsnlab.search import Problem


def neighbours_of(targets: np.ndarray) -> list[set[int]]:
    """For each target, the targets whose Voronoi cells share an edge with its own.

    Of several targets on one spot, the first has the cell.
    """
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
    """The targets' Voronoi cells, and the sensors in them.

    Attributes:
        neighbours: For each target, the targets of the adjacent cells.
        owner: For each sensor, its nearest target.
        chief: For each target that owns any sensor, the nearest of them.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.neighbours = neighbours_of(draft.targets)
        self.owner = draft.distances.argmin(axis=1)
        self.chief: dict[int, int] = {}
        for sensor in np.argsort(draft.distances.min(axis=1), kind="stable").tolist():
            self.chief.setdefault(int(self.owner[sensor]), sensor)
        self._not_chief = np.ones(len(self.owner), bool)
        self._not_chief[list(self.chief.values())] = False

    def aids(self, cells: Iterable[int]) -> np.ndarray:
        """A mask of the sensors in these cells that are free and are not chiefs."""
        return self._not_chief & self.draft.free & np.isin(self.owner, list(cells))

    def nearest(self, target: int, among: np.ndarray) -> int | None:
        """The sensor in the mask `among` that starts nearest to the target, or None."""
        if not among.any():
            return None
        return int(np.where(among, self.draft.distances[:, target], np.inf).argmin())

    def chief_or_aid(self, target: int) -> int | None:
        """The nearest free sensor among the target's chief and its neighbours' aids."""
        among = self.aids(self.neighbours[target])
        if (chief := self.chief.get(target)) is not None:
            among[chief] = self.draft.free[chief]
        return self.nearest(target, among)

    def share(self, target: int) -> bool:
        """Have a neighbour's chief cover this target too, and return whether one could.

        The chief must keep covering all that relies on it. The one with least extra travel goes.
        """
        draft = self.draft
        offers = []
        for neighbour in sorted(self.neighbours[target] & self.chief.keys()):
            chief = self.chief[neighbour]
            pair = draft.targets[[target, neighbour]]
            served = np.vstack([pair, draft.targets[draft.covered_by == chief]])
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
        """The target's neighbours, then their neighbours, and so on outwards."""
        seen, ring = {target}, {target}
        while True:
            ring = {neighbour for cell in ring for neighbour in self.neighbours[cell]} - seen
            if not ring:
                return
            seen |= ring
            yield ring


def voronoi_plan(problem: Problem, last_resort: Callable[[Cells, int], int | None]) -> None:
    """Submit the greedy plan, and note whether any target needed the last resort."""
    draft = Draft(problem)
    cells = Cells(draft)
    higher_order = False
    for target in range(len(draft.targets)):
        if draft.already_covered(target):
            continue
        sensor = cells.chief_or_aid(target)
        if sensor is None and not cells.share(target):
            sensor = last_resort(cells, target)
            higher_order = True
        if sensor is not None:
            draft.pull(sensor, target)
    problem.note("higher_order", higher_order)
    submit_with_relays(problem, draft.plan)
