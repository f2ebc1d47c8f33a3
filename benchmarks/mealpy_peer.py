"""mealpy's part of optimisers.py, for mealpy's own environment. JSON in, JSON out."""

import json
import sys
import time

from mealpy import ABC, PSO, FloatVar
from objective import SIDE, objective_for

order = json.load(sys.stdin)
makers = {
    "abc": lambda: ABC.OriginalABC(epoch=order["evaluations"] // 20, pop_size=10, n_limits=100),
    "pso": lambda: PSO.LDW_PSO(epoch=order["evaluations"] // 20, pop_size=20, c1=1, c2=1),
}
results = {name: [] for name in makers}
for name, make in makers.items():
    for seed, static in enumerate(order["fields"]):
        objective, scores = objective_for(static), []

        def counted(x, objective=objective, scores=scores):
            scores.append(objective(x))
            return scores[-1]

        bounds = FloatVar(lb=[0] * 40, ub=[SIDE] * 40)
        began = time.perf_counter()
        make().solve(
            {"obj_func": counted, "bounds": bounds, "minmax": "max", "log_to": None}, seed=seed
        )
        results[name].append([(time.perf_counter() - began) / len(scores), max(scores)])
json.dump(results, sys.stdout)
