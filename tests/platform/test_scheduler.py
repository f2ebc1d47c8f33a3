"""The scheduler's own decisions, with an executor that loses the jobs that it is told to."""

import pytest
from laboratory import compute, scores, write_study

from wsnlab import InputError
from wsnlab.platform._execution import backlog, scheduler
from wsnlab.platform._execution.executors import Ended, InProcess, Lost


@pytest.fixture
def losing(monkeypatch):
    """`losing(fate)` has `fate(job)` decide which jobs are lost, and returns a list of all jobs."""

    def install(fate):
        jobs = []

        class Unreliable(InProcess):
            def submit(self, scenario, job):
                jobs.append(job)
                if lost := fate(job):
                    self._ended.append(Ended(scenario, job, lost))
                else:
                    super().submit(scenario, job)

        monkeypatch.setattr(scheduler, "InProcess", Unreliable)
        return jobs

    return install


def test_only_what_is_missing_is_computed(tmp_path):
    first, computed = compute(write_study(tmp_path, "abc"), tmp_path)
    assert computed == 3
    assert compute(write_study(tmp_path, "abc"), tmp_path)[1] == 0
    renamed = {"name": "abc", "label": "bees"}
    more, computed = compute(write_study(tmp_path, "pso", renamed, runs=5), tmp_path)
    assert computed == 5 + 2
    assert list(more[more.algorithm == "bees"].score[:3]) == list(first.score)
    assert compute(write_study(tmp_path, {"name": "abc", "limit": 7}), tmp_path)[1] == 3


def test_two_labels_for_one_setting_share_their_trials(tmp_path):
    study = write_study(tmp_path, "abc", {"name": "abc", "label": "twin"})
    runs, computed = compute(study, tmp_path)
    assert (len(runs), computed) == (6, 3)


def test_jobs_are_bounded_and_cover_each_run_once(tmp_path, losing):
    jobs = losing(lambda job: None)
    compute(write_study(tmp_path, "abc", runs=200), tmp_path)
    assert sorted(run for job in jobs for run in job.runs) == list(range(200))
    assert max(len(job.runs) for job in jobs) <= backlog.MAX_JOB_RUNS


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("with_its_node", [False, True])
def test_lost_jobs_change_no_score(tmp_path, losing, with_its_node, caplog):
    study = write_study(tmp_path, "abc", "pso", runs=12)
    calm, _ = compute(study, tmp_path / "calm")
    jobs = losing(lambda job: len(jobs) in (1, 4, 9) and Lost(with_its_node))
    runs, computed = compute(study, tmp_path / "troubled")
    assert (scores(runs), computed) == (scores(calm), 24)
    assert caplog.text.count("A node of the cluster was lost") == with_its_node


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_run_that_always_loses_its_worker_fails_alone_and_is_tried_next_time(tmp_path, losing):
    study = write_study(tmp_path, "abc", runs=12)
    losing(lambda job: 5 in job.runs and Lost(False))
    runs, _ = compute(study, tmp_path)
    assert list(runs[runs.status == "failed"].run) == [5]
    assert "worker died" in runs.error[5]
    losing(lambda job: None)
    runs, computed = compute(study, tmp_path)
    assert (set(runs.status), computed) == ({"ok"}, 1)


def test_a_negative_number_of_workers_is_refused(tmp_path):
    with pytest.raises(InputError, match="0 or more"):
        compute(write_study(tmp_path, "abc"), tmp_path, workers=-1)
