"""What MLflow says of a study as a whole: which runs count, the view of them, and the verdict."""

from collections.abc import Mapping, Sequence

from wsnlab.analysis import REPORT_FILE, headline_verdicts
from wsnlab.platform._store import Parent, Store, read_results
from wsnlab.platform._tracking import view
from wsnlab.platform._tracking.description import DESCRIPTION_TAG, description, may_replace
from wsnlab.platform._tracking.entries import (
    CURRENT,
    FILES_TAG,
    MAX_NAME,
    STANDING_TAG,
    SUPERSEDED,
    VERDICT_TAG,
    standing_of,
)
from wsnlab.platform._tracking.experiment import NAME_TAG, Experiment, MlflowRun
from wsnlab.platform._tracking.refusals import Refusals
from wsnlab.platform._tracking.standing import still_in_study

_SUFFIX = f" ({SUPERSEDED})"


class Overview:
    """Shows the study as it stands in the store now. Only what has changed is written.

    `refusals` collects the requests that MLflow turns down, so that the rest can go on.
    """

    def __init__(self, experiment: Experiment, store: Store, refusals: Refusals) -> None:
        self._experiment, self._store, self._refusals = experiment, store, refusals
        self._plan, parents = store.plan(), store.parents()
        kept = still_in_study(parents, self._plan, store.tunings())
        self._parents = {parent.id: parent for parent in parents if parent.id in kept}

    def has(self, parent: Parent) -> bool:
        """Whether the study still has this parent."""
        return parent.id in self._parents

    def mark(self, parent_id: str, run: MlflowRun) -> None:
        """Say in a parent run's tag and name whether it is superseded.

        The tag is written last, so a marking that broke off is done again.
        """
        parent = self._parents.get(parent_id)
        standing = standing_of(parent) if parent else SUPERSEDED
        if run.tags.get(STANDING_TAG) == standing:
            return
        held = run.tags.get(NAME_TAG, "")
        name = held.removesuffix(_SUFFIX)
        if standing == SUPERSEDED:
            name = name[: MAX_NAME - len(_SUFFIX)] + _SUFFIX
        with self._refusals.noted(f"the standing of '{held}'"):
            if name != held:
                self._experiment.rename(run, name)
            self._experiment.tag(run, STANDING_TAG, standing)

    def describe(self, runs: Mapping[str, MlflowRun]) -> None:
        """Save the view, and the description unless a user wrote it. `runs` go by parent id."""
        plan = self._plan
        current = f"tags.`{STANDING_TAG}` = '{CURRENT}'"
        saved = view.saved_view(current, plan.maximise if len(plan.scenarios) == 1 else None)
        text = self._description(runs)
        with self._refusals.noted("the experiment's description"):
            held = self._experiment.own_tags()
            if held.get(view.VIEW_TAG) != saved:
                self._experiment.tag_itself(view.VIEW_TAG, saved)
            described = held.get(DESCRIPTION_TAG, "")
            if described != text and may_replace(described):
                self._experiment.tag_itself(DESCRIPTION_TAG, text)

    def _description(self, runs: Mapping[str, MlflowRun]) -> str:
        experiment, links = self._experiment.id, {}
        holder = next((p for p in self._parents.values() if REPORT_FILE in p.artifacts), None)
        if holder and holder.id in runs and FILES_TAG in runs[holder.id].tags:
            links["Report"] = view.file_link(experiment, runs[holder.id].id, REPORT_FILE)
        links["Scores"] = view.study_link(experiment)
        links["Curves"] = view.study_link(experiment, charts=True)
        links["All runs"] = view.search_link(experiment, "")
        return description(links, self._verdicts(holder))

    def _verdicts(self, holder: Parent | None) -> Sequence[str]:
        """The verdicts of the report, which that parent holds if the study has come to its end."""
        if holder is None:
            return ["There is no verdict yet: the study has not finished."]
        if VERDICT_TAG in holder.tags:
            return holder.tags[VERDICT_TAG].splitlines()
        # An earlier release did not store them.
        return headline_verdicts(read_results(self._store, self._plan))
