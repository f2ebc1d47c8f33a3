"""The peers' part of `tables.py`, for their own environment. JSON in, JSON out.

chama and spopt both hand their models to HiGHS here, so all three are watched in one way: each
better solution that HiGHS finds is recorded with the time since the peer began to build its model.
"""

import json
import os
import sys
import threading
import time

import chama.optimize
import highspy
import numpy as np
import pandas as pd
import pulp
from scipy import sparse
from spopt.locate import LSCP, MCLP, PMedian

output = os.dup(1)  # Pyomo takes the standard output over while it solves
request = json.loads(sys.argv[1])
keys, progress = request["keys"], []
table = pd.read_csv(keys["table"])
sites, points = table["site"].max() + 1, table["point"].max() + 1
costs = pd.read_csv(keys["sites"])["cost"].to_numpy(float) if "sites" in keys else np.ones(sites)
listed = pd.read_csv(keys["points"]) if "points" in keys else pd.DataFrame(index=range(points))
weights = np.asarray(listed.get("weight", np.ones(points)), float)
missed = np.asarray(listed.get("missed", np.full(points, 1e3)), float)
is_impact, is_full_cover = "value" in table, "required" in keys


def finish(result):
    os.write(output, f"\n{json.dumps(result)}\n".encode())
    os._exit(0)


def watch_highs(scale):
    """Have HiGHS record its objective over `scale`, and end this process at the goal."""
    run = highspy.Highs.run

    def record(event):
        value = abs(event.data_out.objective_function_value) / scale
        progress.append((time.monotonic() - began, value))
        if value <= request["goal"] if is_impact or is_full_cover else value >= request["goal"]:
            finish(progress)

    def watched(highs):
        highs.cbMipImprovingSolution.subscribe(record)
        return run(highs)

    highspy.Highs.run = watched


def with_chama():
    if is_full_cover:
        finish(None)
    pairs = table.rename(columns={"site": "Sensor", "point": "Scenario", "value": "Impact"})
    as_objects = {"Sensor": object, "Scenario": object}
    pairs = pairs.astype({"Sensor": str, "Scenario": str}).astype(as_objects)
    names = pd.Series(np.arange(points).astype(str), dtype=object)
    options = {"sensor_budget": keys["choose"], "mip_solver_name": "appsi_highs"}
    watch_highs(1 if is_impact else weights.sum())
    if is_impact:
        scenarios = pd.DataFrame({"Scenario": names, "Undetected Impact": missed})
        chama.optimize.ImpactFormulation().solve(pairs, scenario=scenarios, **options)
    else:
        covers = pairs.groupby("Sensor")["Scenario"].agg(list).rename("Coverage").reset_index()
        entities = pd.DataFrame({"Entity": names, "Weight": weights})
        chama.optimize.CoverageFormulation().solve(
            covers, entity=entities, use_entity_weight=True, **options
        )


def with_spopt():
    if "sites" in keys:  # its covering models have no costs
        finish(None)
    matrix = np.tile(missed[:, None], sites)
    matrix[table["point"], table["site"]] = table["value"] if is_impact else 0.0
    watch_highs(1 if is_full_cover else weights.sum())
    if is_impact:
        model = PMedian.from_cost_matrix(matrix, weights, keys["choose"])
    elif is_full_cover:
        model = LSCP.from_cost_matrix(matrix, 1)
    else:
        model = MCLP.from_cost_matrix(matrix, weights, 1, keys["choose"])
    model.solve(pulp.HiGHS(msg=False), results=False)


def with_highs():
    """The textbook programs. The first variables are the sites."""
    count = len(table)
    of_site = sparse.csr_array((np.ones(count), (range(count), table["site"])), (count, sites))
    of_point = sparse.csr_array((np.ones(count), (table["point"], range(count))), (points, count))
    every, each = np.ones((1, sites)), sparse.eye_array(points)
    if is_full_cover:
        objective, blocks, limits = costs, [[of_point @ of_site]], [(points, 1, np.inf)]
    elif is_impact:
        objective = np.concatenate([0 * costs, table["value"], missed])
        blocks = [
            [every, None, None],
            [-of_site, sparse.eye_array(count), None],
            [None, of_point, each],
        ]
        limits = [(1, 0, keys["choose"]), (count, -np.inf, 0), (points, 1, 1)]
    else:
        objective = np.append(0 * costs, -weights)
        blocks = [[every, None], [of_point @ of_site, -each]]
        limits = [(1, 0, keys["choose"]), (points, 0, np.inf)]
    matrix, (sizes, least, most) = (
        sparse.block_array(blocks, format="csr"),
        zip(*limits, strict=True),
    )
    watch_highs(1 if is_full_cover else weights.sum())
    highs, size = highspy.Highs(), len(objective)
    highs.silent()
    highs.addVars(size, np.zeros(size), np.ones(size))
    highs.changeColsCost(size, np.arange(size), objective)
    highs.changeColsIntegrality(sites, np.arange(sites), np.ones(sites, np.uint8))
    rows = np.repeat(least, sizes), np.repeat(most, sizes)
    highs.addRows(
        matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    highs.run()


began = time.monotonic()
timer = threading.Timer(request["seconds"], finish, [progress])
timer.daemon = True
timer.start()
{"chama": with_chama, "spopt": with_spopt, "highs": with_highs}[request["peer"]]()
finish(progress)
