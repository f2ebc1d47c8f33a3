"""`Roster`: every sensor and sink of a placement under its own name, with the review's findings.

sensors.csv, links.csv and demand.csv are its tables. Nodes are numbered as in the review: the
static sensors, then the placed ones, and then the sinks.
"""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from wsnlab.analysis import coordinates
from wsnlab.coverage.review import Review
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.problems import Placeable
from wsnlab.studies import Scenario

# The columns that hold whole numbers, and may have blanks.
_WHOLE = "hops", "cuts_off", "order"


@dataclass(frozen=True, eq=False)
class Roster:
    """A placement on its site.

    Attributes:
        table: The rows of placement.csv.
        names: The name of each node. No two are the same.
    """

    scenario: Scenario
    final: FinalPlacement
    table: pd.DataFrame
    review: Review
    names: list[str]

    @classmethod
    def of(
        cls, scenario: Scenario, final: FinalPlacement, table: pd.DataFrame, review: Review
    ) -> Self:
        """Name the nodes. A placed sensor that has only a number takes its candidate's name."""
        given, kind = scenario.site.names, scenario.kind_as(Placeable)
        static = given.of_static(review.connections.static)
        sinks = given.of_sinks(len(final.found.instance.scene.sinks) if review.links else 0)
        placed = [str(name) for name in table["sensor"]]
        if kind.placed_role == "static" and given.static:
            placed = list(given.static)
        elif given.candidates and not (final.has_own_names or scenario.site.mobile_ids):
            sites = zip(placed, table["candidate"], strict=True)
            placed = [given.candidates[site] if name.isdecimal() else name for name, site in sites]
        if set(sinks) & set(static):
            sinks = tuple(f"Sink {name}" for name in sinks)
        taken = {*static, *sinks}
        if taken.intersection(placed):
            placed = [
                f"New {name}" if name in taken or name.isdecimal() else name for name in placed
            ]
        return cls(scenario, final, table, review, _distinct([*static, *placed, *sinks]))

    @property
    def static(self) -> int:
        """The number of static sensors."""
        return self.review.connections.static

    @property
    def sensors(self) -> int:
        """The number of sensors, static and placed."""
        return len(self.review.loss)

    @property
    def placed_names(self) -> list[str]:
        return self.names[self.static : self.sensors]

    @functools.cached_property
    def xy(self) -> np.ndarray:
        """The position of each node, in the field's metres."""
        connections = self.review.connections
        return (connections.network.nodes if connections.network else connections.sensors)[:, :2]

    @functools.cached_property
    def parents(self) -> np.ndarray:
        """Each sensor's next node on its way to a sink, or -1."""
        network = self.review.connections.network
        return (
            np.where(network.counts, network.parents, -1) if network else np.full(self.sensors, -1)
        )

    @property
    def hops(self) -> np.ndarray:
        """The number of links on that way, which is NaN for a sensor that does not count."""
        network = self.review.connections.network
        assert network
        return np.where(network.counts, network.hops, np.nan)

    @property
    def failure_points(self) -> list[int]:
        """The sensors whose loss stops others counting, those that stop most first."""
        cuts_off = np.nan_to_num(self.review.cuts_off)
        return np.argsort(-cuts_off, kind="stable")[: np.count_nonzero(cuts_off)].tolist()

    def sensors_table(self) -> pd.DataFrame:
        """The rows of sensors.csv."""
        review, found, kind = self.review, self.final.found, self.scenario.kind_as(Placeable)
        table = self.table.filter(regex="^(?!start_|travel$)").astype({"sensor": object})
        if self.static:
            static = coordinates(self.scenario.site.frame, self.xy[: self.static])
            static = static.assign(**kind.columns(found.instance, found.placement)["static"])
            if len(types := self.scenario.site.names.static_types) == self.static:
                static["type"] = [name or None for name in types]
            columns = list(dict.fromkeys([*table, *static]))
            parts = [each.reindex(columns=columns).astype(object) for each in (static, table)]
            table = pd.DataFrame(np.vstack(parts), columns=columns)
        roles = ["static"] * self.static + [kind.placed_role] * len(self.table)
        table.insert(0, "id", self.names[: self.sensors])
        table.insert(1, "role", roles)
        if self.final.kept is not None:
            table["kept"] = np.append(np.zeros(self.static, bool), self.final.kept)
        table = table.assign(loss=review.loss, own_share=review.own_share)
        if review.links:
            table["parent"] = [self.names[node] if node >= 0 else None for node in self.parents]
            table = table.assign(hops=self.hops, cuts_off=review.cuts_off)
        return as_written(table.assign(order=review.order, cumulative=review.cumulative))

    def links_table(self) -> pd.DataFrame:
        """The rows of links.csv."""
        links, names = self.review.links, np.array(self.names, object)
        assert links
        senders, receivers = names[links.pairs.T]
        table = pd.DataFrame({"from": senders, "to": receivers, "length": links.lengths})
        if links.margins is not None:
            table["margin"] = links.margins
        return as_written(table.assign(route=links.on_route, near_limit=links.near_limit))

    @functools.cached_property
    def demand_ids(self) -> tuple[str, ...]:
        assert self.review.service
        return self.scenario.site.names.of_demand(self.review.service.rows)

    @functools.cached_property
    def demand_names(self) -> list[str]:
        """What to call each row of demand: its id, and beside that any description."""
        names = self.scenario.site.names.demand
        if not names.descriptions:
            return [f"Demand {name}" if name.isdecimal() else name for name in self.demand_ids]
        pairs = zip(names.ids, names.descriptions, strict=True)
        return [f"{text} ({name})" if text else name for name, text in pairs]

    @functools.cached_property
    def served_by(self) -> list[str]:
        """For each row of demand, the names of the sensors that serve it."""
        assert self.review.service
        by = [""] * self.review.service.rows
        for row, sensor in self.review.service.servers.tolist():
            by[row] += f"; {self.names[sensor]}" if by[row] else self.names[sensor]
        return by

    def demand_table(self, margins: np.ndarray | None = None) -> pd.DataFrame:
        """The rows of demand.csv. `covered` is true or false unless a row can be partly covered."""
        service, names = self.review.service, self.scenario.site.names.demand
        assert service
        instance: Any = self.final.found.instance
        covered, positions = service.covered, service.positions
        has_shapes = service.pieces.is_segment.any() or service.pieces.is_face.any()
        if not (
            has_shapes or instance.sensing.graded or getattr(instance, "has_capacities", False)
        ):
            covered = covered > 0
        columns = {"id": self.demand_ids, "weight": service.weights, "covered": covered}
        table = pd.DataFrame(columns).assign(by=self.served_by)
        for name, values in (("name", names.descriptions), ("file", names.files)):
            if values:
                table[name] = values
        table = table.join(coordinates(self.scenario.site.frame, positions[:, :2]))
        return as_written(table if margins is None else table.assign(margin=margins))


def as_written(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its whole numbers free of decimals, and its truth values in lower case."""
    table = table.astype({name: "Int64" for name in _WHOLE if name in table})
    words = {True: "true", False: "false"}
    truths = [name for name in table.select_dtypes(bool) if name != "counts"]
    return table.assign(**{name: table[name].map(words) for name in truths})


def _distinct(names: list[str]) -> list[str]:
    """The names, with a number after each that comes more than once, as cameras on one pole do."""
    counts, seen = Counter(names), Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if counts[name] == 1 else f"{name} #{seen[name]}")
    return distinct
