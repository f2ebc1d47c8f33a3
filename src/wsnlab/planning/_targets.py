"""A quick plan for `targets`, to hand over if a planner is stopped before it has one."""

import numpy as np

from wsnlab.coverage import Instance, covers

QUICK = "A quick first plan"


def quick_plan(instance: Instance) -> np.ndarray | None:
    """The shorter of two plans, if either is valid.

    In one, the targets pull their nearest free sensors in turn, and share them where they can. In
    the other, each has a sensor of its own.
    """
    from wsnlab.coverage.optimum import assignment

    scene = instance.scene
    plans = (
        instance.placement(np.zeros(scene.dimension)),
        assignment(scene.start, np.unique(scene.targets, axis=0), scene.radius),
    )
    valid = [plan for plan in plans if covers(plan, scene.targets, scene.radius).any(axis=0).all()]
    return min(valid, key=instance.score, default=None)
