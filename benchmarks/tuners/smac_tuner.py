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


def run_trial(configuration, instance, seed):  # noqa: ARG001, SMAC always passes a seed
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
            # SMAC's manual advises an instance's number where it has no other feature.
            instance_features={instance: [int(instance)] for instance in instances},
            seed=task["seed"],
        )
        send(AlgorithmConfigurationFacade(scenario, run_trial, logging_level=40).optimize())


if __name__ == "__main__":
    main()
