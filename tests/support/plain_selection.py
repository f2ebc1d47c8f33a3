"""Problems of selection, scored from the definitions and solved by trying every choice."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from wsnlab.selection import CoverTable, Credit, LinkGraph, SelectionProblem


def assigned(reaches, weights, capacities):
    """The most weight that sensors (rows) can serve of the points (columns) that they reach."""
    sensors, points = np.nonzero(reaches)
    if not len(sensors):
        return 0.0
    limited = np.flatnonzero(np.isfinite(capacities))
    rows = np.vstack([points == np.arange(len(weights))[:, None], sensors == limited[:, None]])
    return -linprog(-np.ones(len(sensors)), rows, [*weights, *np.take(capacities, limited)]).fun


def counting(links, choice):
    linked = links.among(links.nodes)

    def reached(starts, among):
        found = set(starts)
        while more := {b for a in found for b in among if linked[a, b]} - found:
            found |= more
        return found

    if links.beside_sink is None:
        return max((reached([option], choice) for option in choice), key=len, default=set())
    kept = set(choice)
    while True:
        failing = set()
        for size in range(links.connectivity):
            for lost in itertools.combinations(kept, size):
                rest = kept - set(lost)
                failing |= rest - reached(
                    [o for o in rest if links.beside_sink[links.nodes[o]]], rest
                )
        if not failing:
            return kept
        kept -= failing


def value(problem, choice):
    """The value of a choice, or None if it misses an essential point."""
    table = problem.table
    choice = sorted(counting(problem.links, choice) if problem.links else choice)
    shares = table.shares.toarray()[choice]
    if problem.capacities is not None:
        return table.initial + assigned(shares, table.weights, problem.capacities[choice])
    earned = {
        Credit.THRESHOLD: shares.sum(axis=0) >= 1 - 1e-9,
        Credit.INDEPENDENT: 1 - (1 - shares).prod(axis=0),
        Credit.LARGEST: shares.max(axis=0, initial=0),
    }[table.credit]
    if table.essential is not None and not earned[table.essential].all():
        return None
    return table.initial + table.weights @ earned


def cost(problem, choice):
    sites = {problem.sites[option] for option in choice}
    return sum(problem.costs[option] for option in choice) + problem.site_costs[list(sites)].sum()


def allowed(problem, choice):
    for a, b in itertools.combinations(choice, 2):
        one, other = problem.sites[[a, b]]
        if one == other and not problem.shareable[[a, b]].all():
            return False
        if problem.conflicts is not None and problem.conflicts[one, other]:
            return False
    used = np.bincount(problem.types[list(choice)], minlength=len(problem.quotas))
    within = (used <= problem.quotas).all() and cost(problem, choice) <= problem.spend + 1e-9
    return within and set(problem.fixed) <= set(choice) and len(set(choice)) == len(choice)


def merit(problem, choice):
    found = value(problem, choice)
    if found is None or found < (problem.required or -math.inf) - 1e-9:
        return -math.inf
    return found if problem.required is None else -cost(problem, choice)


def merits(problem):
    """The merit of every choice that is allowed."""
    options = range(problem.table.options)
    choices = (c for size in range(len(options) + 1) for c in itertools.combinations(options, size))
    return {choice: merit(problem, choice) for choice in choices if allowed(problem, choice)}


def random_problem(seed, options=8, points=12):
    """The seed's remainder by 8 decides the credit and the rules, and all else is at random."""
    rng = np.random.default_rng(seed)
    form = ("cover", "degree", "soft", "impact", "capacity", "links", "links", "cover")[seed % 8]
    shares = 1.0 * (rng.random((options, points)) < 0.35)
    if form == "degree":
        shares /= rng.integers(1, 4, points)
    if form in ("soft", "impact"):
        shares *= rng.choice([0.2, 0.5, 0.9, 1.0], shares.shape)
    shares[:, 1] = shares[:, 0]
    weights = rng.integers(1, 9, points)
    credit = {"soft": Credit.INDEPENDENT, "impact": Credit.LARGEST}.get(form, Credit.THRESHOLD)
    essential = rng.random(points) < 0.2 if form == "impact" and rng.random() < 0.6 else None
    table = CoverTable(
        sparse.csr_array(shares), 0.9 * weights / weights.sum(), 0.1, credit, essential
    )

    sites = rng.integers(options, size=options)
    terms = {"fixed": np.arange(rng.integers(2) if form != "links" else 0)}
    if rng.random() < 0.3:
        pairs = np.triu(rng.random((options, options)) < 0.12, 1)
        terms["conflicts"] = sparse.csr_array(pairs | pairs.T)
    if form == "capacity":
        terms["capacities"] = rng.choice([0.05, 0.15, 0.3, np.inf], options)
    if form == "links":
        pairs = np.triu(rng.random((options, 64)) < 0.35, 1) & (np.arange(64) < options)
        pairs[:, :options] |= pairs[:, :options].T | np.eye(options, dtype=bool)
        beside_sink = None if rng.random() < 0.2 else np.arange(options) < 3
        m = 1 if beside_sink is None else int(rng.choice([1, 1, 2, 3]))
        terms["links"] = LinkGraph(
            sites, np.packbits(pairs, 1, "little").view("<i8"), beside_sink, m
        )
    costs = rng.choice([0, 1, 2, 3.5, 4.1], options) * rng.choice([1, math.pi])
    site_costs = rng.integers(3, size=options) * float(rng.integers(2))
    if rng.random() < 0.6:
        terms["spend"] = costs[0] + site_costs[sites[0]] + rng.integers(1, 14)
    if form != "impact" and rng.random() < 0.5:
        terms["required"] = rng.choice([0.3, 0.5, 0.7, table.value(np.arange(options))])
    types, quotas = rng.integers(2, size=options), rng.integers(1, 6, size=2)
    return SelectionProblem(
        table, costs, sites, site_costs, rng.random(options) < 0.5, types, quotas, **terms
    )
