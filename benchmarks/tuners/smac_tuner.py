"""SMAC's facade for algorithm configuration, at its default settings, for benchmarks/tuning.py.

The task comes as a line of JSON on standard input. Each trial is asked for by a line on standard
output, and its cost comes back. This runs in an environment of its own, without wsnlab.
"""

import json
import tempfile
from pathlib import Path

from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer
from smac import AlgorithmConfigurationFacade, Scenario


def declared(parameter):
    name, default = parameter["name"], parameter["default"]
    if "choices" in parameter:
        return Categorical(name, parameter["choices"], default=default)
    kind = Integer if parameter["whole"] else Float
    return kind(name, (parameter["low"], parameter["high"]), default=default, log=parameter["log"])


def send(configuration, **more):
    print(json.dumps({"values": dict(configuration), **more}, default=str), flush=True)


def run_trial(configuration, instance, seed):
    send(configuration, instance=instance)
    return float(input())


def main():
    task = json.loads(input())
    space = ConfigurationSpace(seed=task["seed"])
    space.add([declared(parameter) for parameter in task["parameters"]])
    instances = [str(number + 1) for number in range(task["instances"])]
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            deterministic=True,
            n_trials=task["trials"],
            instances=instances,
            seed=task["seed"],
        )
        model = AlgorithmConfigurationFacade.get_model(scenario)
        # No tree has more leaves than trials. By default each sets memory aside for a million.
        model._rf_opts["max_leaf_nodes"] = task["trials"]
        smac = AlgorithmConfigurationFacade(scenario, run_trial, model=model, logging_level=40)
        send(smac.optimize())


if __name__ == "__main__":
    main()
