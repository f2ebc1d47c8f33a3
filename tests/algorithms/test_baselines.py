import functools

import cma
import numba
import numpy as np
import plain_searches
import pytest
from samples import sample_instance
from scipy.stats import kstest

import wsnlab
from wsnlab.algorithms import find
from wsnlab.algorithms._steps import draws
from wsnlab.search import Budget, Instance, run_search
from wsnlab.studies import expand


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, {}) for name in ("gwo", "woa", "de", "cuckoo", "sparrow", "cma-es")),
        ("cma-es", {"sigma": 1.0, "population_factor": 2.5}),
        ("cma-es", {"sigma": 0.01, "population_factor": 0.1}),
        ("gwo", {"pack_size": 3, "a_start": 0.3}),
        ("woa", {"pod_size": 7, "a_start": 3.0, "spiral_rate": 0.2, "spiral_shape": 0.4}),
        ("woa", {"draws": "whale"}),
        ("de", {"population": 4, "weight": 0.9, "crossover_rate": 0.0, "base": "best"}),
        ("cuckoo", {"nests": 5, "discovery": 0.8, "step": 0.4, "exponent": 1.2}),
        ("sparrow", {"flock_size": 13, "producers": 0.3, "scouts": 0.7, "safety": 0.5}),
    ],
)
def test_a_compiled_baseline_scores_the_candidates_of_its_plain_equations(name, values):
    algorithm, instance, budget = find(name), sample_instance("area", 0), Budget(700)
    plain = functools.partial(
        getattr(plain_searches, name.replace("-", "_")),
        rng=np.random.default_rng(2),
        **algorithm.defaults | values,
    )
    wanted = run_search(instance, budget, 1, plain, compiled=False)
    found = algorithm.search(instance, values, budget, 1, 2)
    assert (found.evaluations, found.checksum) == (700, pytest.approx(wanted.checksum, rel=1e-12))
    assert np.array_equal(found.placement, wanted.placement)


def test_bulk_draws_are_uniform_and_unrelated():
    uniforms, rng = numba.njit(draws.uniforms.py_func), np.random.default_rng(0)
    tables = np.full((4000, 2, 7), np.nan)
    for table in tables:
        uniforms(rng, table)
    assert kstest(tables.ravel(), "uniform").pvalue > 0.01
    pairs = np.hstack([tables[1:].reshape(-1, 14), tables[:-1].reshape(-1, 14)])
    assert abs(np.corrcoef(pairs.T) - np.eye(28)).max() < 0.07


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "targets", "targets": 1, "mobile": 2, "radius": 3},
        {"mobile": 1, "radius": 90},
        {"mobile": 501, "radius": 1},
    ],
    ids=["one coordinate", "a flat score", "a diagonal covariance"],
)
def test_cma_es_keeps_to_its_plain_equations_at_the_extremes(keys):
    problem = {"width": 30, "height": 30} | keys
    study = wsnlab.Study(problem=problem, algorithm=["cma-es"], budget={"evaluations": 200})
    instance, budget = expand(study).scenarios[0].instance(0, 0), Budget(200)
    plain = functools.partial(
        plain_searches.cma_es, rng=np.random.default_rng(2), **find("cma-es").defaults
    )
    wanted = run_search(instance, budget, 1, plain, compiled=False)
    found = find("cma-es").search(instance, {}, budget, 1, 2)
    assert (found.evaluations, found.checksum) == (200, pytest.approx(wanted.checksum, rel=1e-9))


class Ellipsoid(Instance):
    """A rotated valley with a condition of a million, which only a learnt covariance descends."""

    def __init__(self):
        self.scene = sample_instance("area", 0).scene
        n = self.scene.dimension
        rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
        self.axes, self.top = rotation * np.logspace(0, 3, n), np.resize(self.scene.top, n)

    def height(self, shares):
        return float((((shares - 0.4) @ self.axes) ** 2).sum())

    def score(self, placement):
        return -self.height(placement.ravel() / self.top)


def test_cma_es_descends_a_rotated_ellipsoid_about_as_soon_as_its_authors_library():
    valley = Ellipsoid()
    options = {"bounds": [0, 1], "verbose": -9, "seed": 1, "ftarget": 1e-9, "signals_filename": ""}
    library = cma.CMAEvolutionStrategy(np.full(valley.top.size, 0.5), 0.3, options)
    needed = library.optimize(valley.height).result.evaluations
    assert library.result.fbest <= 1e-9
    assert find("cma-es").search(valley, {}, Budget(int(1.25 * needed)), 1, 2).score > -1e-9
