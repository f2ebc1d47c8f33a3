"""What a Ray worker does with a task that `on_ray.py` has sent it.

A task has a *job* and a *context*, the large data that many jobs share, which the worker caches. A
*watched* job reports its progress while it runs. It does so to the *mailbox*, a Ray actor, where
its *ticket* tells it from other jobs.
"""

import functools
import hashlib
from pathlib import Path
from typing import Any

from wsnlab._version import __version__
from wsnlab.platform._execution.executors import Job, WatchedJob
from wsnlab.platform._execution.relay import perform_and_report

_PACKAGES_THAT_DECIDE_RESULTS = (
    *("native", "search", "coverage", "selection", "plugins", "problems", "algorithms"),
    *("schema", "studies", "planning", "platform/_execution"),
)
_MOST_CONTEXTS = 4
# The contexts that this worker used last, by their keys, with the oldest first.
_contexts: dict[str, Any] = {}


@functools.cache
def build() -> str:
    """The version, with a hash of the code that decides results. Every node must have the same."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for part in _PACKAGES_THAT_DECIDE_RESULTS:
        for source in sorted((package / part).glob("**/*.py")):
            # A wheel has the bundled studies' plug-ins in the package, and a checkout does not.
            if "bundled" not in source.relative_to(package).parts:
                digest.update(source.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:8]}"


def perform(ray: Any, key: str, reference: Any, job: Job, mailbox: Any, ticket: str) -> Any:
    """Run a job on the context with that `key`, which is fetched by its `reference` only once.

    A watched job reports its progress to the `mailbox`, under the `ticket`.
    """
    _contexts[key] = context = _contexts.pop(key, None) or ray.get(reference)
    if len(_contexts) > _MOST_CONTEXTS:
        del _contexts[next(iter(_contexts))]
    if isinstance(job, WatchedJob):
        return perform_and_report(ray, context, job, mailbox, ticket)
    return job.perform(context, expendable=True)
