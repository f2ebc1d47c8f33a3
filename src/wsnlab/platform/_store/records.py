"""How each thing is written into the store. docs/architecture.md lists the tables.

What is written here must stay readable by later releases. A trial's placement, stages and curve are
little-endian doubles. Its column `notes` is one JSON object. Beside the algorithm's own notes it
holds all that has no column, under reserved names: the `Remarks`, and the *marks* that say how to
read and check the trial's arrays.

- "finding: ..." is what was observed of a plug-in, and "measure: ..." is a measure.
- "log: ..." is a logged series: its evaluations and then its values, in Base64.
- "score: true" is the true score, and "score: violation" the violation of any constraints.
- "arrays: crc32" is a checksum, which is tested on reading.
- "placement: has bearings" marks rows of three, whose last is a bearing, a z or a set.
- "placement: has sensors' numbers" marks the rows of a purchase: x, y, a bearing, and the sensor's
  number in the pool.
- "variable: ..." gives a variable's size. The placement is then the variables' values in turn.
- "stages: a front, with measures" gives the number of measures. The stages are then a row for each
  point of the front: its measures, and then its placement.
"""

import base64
import io
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from wsnlab.algorithms import Value
from wsnlab.analysis import Candidate, Finalist, Importance, Tuning
from wsnlab.problems import OwnKeys, Parts, ProblemTable
from wsnlab.search import Budget, Curve, Front, Series
from wsnlab.sites import Frame, Site
from wsnlab.studies import Absence, Entrant, Group, Plan, Scenario, Study, Trial, portable_keys

SCALARS = ("run", "error", "settled", "initial", "score", "fine_score", "evaluations", "seconds")
# These are kept among the notes, under names that no note can have.
_FINDING, _MEASURE, _TRUE_SCORE = "finding: ", "measure: ", "score: true"
_VARIABLE, _VIOLATION, _LOG = "variable: ", "score: violation", "log: "
_HAS_BEARINGS, _HAS_FRONT = "placement: has bearings", "stages: a front, with measures"
_HAS_NUMBERS, _CHECKSUM = "placement: has sensors' numbers", "arrays: crc32"
_MARKS = _HAS_BEARINGS, _HAS_NUMBERS, _HAS_FRONT, _CHECKSUM
# The fields of a site that hold polygons' rings: stored as one array, and their lengths.
_RINGS = ("boundary_rings", "obstacle_rings", "room_rings")
# The fields of a site that every record has. The rest are written only if they are set.
_ALWAYS_WRITTEN_FIELDS = 14


@dataclass(frozen=True)
class Member:
    """A group whose trials go under a parent run, and the settings that they are logged with."""

    group: str
    scenario: str
    settings: Mapping[str, Value]


@dataclass(frozen=True)
class Parent:
    """What MLflow is to show as a parent run: a group of a study, or a candidate of a tuning.

    Its summary is over the first `runs` of each member. `artifacts` are paths in the folder.
    `metrics` are logged beside the summary. The scores of a `training` parent go by other names.
    """

    id: str
    name: str
    algorithm: str
    seed: int
    runs: int
    maximise: bool
    members: Sequence[Member]
    tags: Mapping[str, str] = field(default_factory=dict)
    artifacts: Sequence[str] = ()
    metrics: Mapping[str, float] = field(default_factory=dict)
    training: bool = False


def parent_from(text: str) -> Parent:
    """A `Parent` from its stored JSON."""
    record = json.loads(text)
    return Parent(**record | {"members": [Member(**member) for member in record["members"]]})


def tuning_from(text: str) -> Tuning:
    """A `Tuning` from its stored JSON."""
    record = json.loads(text)
    # A release estimated each parameter's share from the search alone. That misled, and is unused.
    record.pop("importances", None)
    record["candidates"] = [Candidate(**one) for one in record["candidates"]]
    record["finalists"] = [Finalist(**one) for one in record.get("finalists", ())]
    record["importance"] = [Importance(**one) for one in record.get("importance", ())]
    return Tuning(**record)


def tuning_key(tuning: Tuning) -> str:
    """What a tuning is stored under: its label, and any scenario on a second line."""
    return tuning.label if tuning.scenario is None else f"{tuning.label}\n{tuning.scenario}"


@dataclass(frozen=True)
class Remarks:
    """What the column `notes` holds. The names are those of `Trial`."""

    notes: Mapping[str, float]
    findings: frozenset[str]
    measures: Mapping[str, float]
    true_score: float
    violation: float | None
    variables: Mapping[str, int]
    logs: Mapping[str, Series]


def remarks_text(remarks: Remarks, marks: Mapping[str, float]) -> str:
    """The JSON of the column `notes`. Of the `marks`, those that are 0 are left out."""
    entries: dict[str, float | str]
    entries = {**remarks.notes, **{_FINDING + name: 1.0 for name in sorted(remarks.findings)}}
    entries |= {_MEASURE + name: value for name, value in remarks.measures.items()}
    entries |= {_VARIABLE + name: size for name, size in remarks.variables.items()}
    entries |= {_LOG + name: _series_text(series) for name, series in remarks.logs.items()}
    if remarks.violation is not None:
        entries[_VIOLATION] = remarks.violation
    if not np.isnan(remarks.true_score):
        entries[_TRUE_SCORE] = remarks.true_score
    return json.dumps(entries | {name: marks[name] for name in _MARKS if marks.get(name)})


def remarks_from(text: str) -> Remarks:
    """The inverse of `remarks_text`, without the marks."""
    entries = {name: value for name, value in json.loads(text).items() if name not in _MARKS}

    def take(prefix: str) -> dict[str, Any]:
        names = [name for name in entries if name.startswith(prefix)]
        return {name.removeprefix(prefix): entries.pop(name) for name in names}

    findings, measures, variables = take(_FINDING), take(_MEASURE), take(_VARIABLE)
    logs = {name: _series_from(text) for name, text in take(_LOG).items()}
    true_score = entries.pop(_TRUE_SCORE, np.nan)
    violation = entries.pop(_VIOLATION, None)
    # The entries that are left are the algorithm's own notes.
    return Remarks(entries, frozenset(findings), measures, true_score, violation, variables, logs)


def _series_text(series: Series) -> str:
    """A series in Base64: its evaluations and then its values, as little-endian doubles."""
    return base64.b64encode(np.array([series.evaluations, series.values], "<f8").tobytes()).decode()


def _series_from(text: str) -> Series:
    evaluations, values = np.frombuffer(base64.b64decode(text), "<f8").reshape(2, -1)
    return Series(evaluations.astype(np.int64), values)


def finding_mark(finding: str) -> str:
    """The text by which the column `notes` shows that its trial has this finding."""
    return json.dumps(_FINDING + finding)


def violation_from(text: str) -> float:
    """The violation in the column `notes`, which is 0 if the problem has no constraints."""
    return float(json.loads(text).get(_VIOLATION) or 0.0)


def with_findings(text: str, findings: frozenset[str]) -> str:
    """The JSON of the column `notes`, with these findings in place of its own."""
    return remarks_text(replace(remarks_from(text), findings=findings), json.loads(text))


def trial_row(trial: Trial) -> tuple[Any, ...]:
    """A trial as a row: the `SCALARS`, then notes, placement, stages and curve.

    Arrays are little-endian doubles. A front takes the place of the stages, with a row for each
    point: its measures and then its placement.
    """
    curve = np.array([getattr(trial.curve, f.name) for f in fields(Curve)]) if trial.curve else None
    columns = 0 if trial.placement is None else trial.placement.shape[1]
    marks = {_HAS_BEARINGS: float(columns == 3), _HAS_NUMBERS: float(columns == 4)}
    stages = trial.stages
    if front := trial.front:
        marks[_HAS_FRONT] = front.values.shape[1]
        stages = np.hstack([front.values, front.placements.reshape(len(front.values), -1)])
    arrays = [
        a if a is None else a.astype("<f8").tobytes() for a in (trial.placement, stages, curve)
    ]
    marks[_CHECKSUM] = _checksum(arrays)
    return (
        *(getattr(trial, name) for name in SCALARS),
        remarks_text(Remarks(*(getattr(trial, f.name) for f in fields(Remarks))), marks),
        *arrays,
    )


def check_trial(notes: str, *arrays: bytes | None) -> None:
    """Raise `ValueError` if a trial's notes and arrays are not as they were written."""
    found = _checksum(arrays)
    if json.loads(notes).get(_CHECKSUM, found) != found:  # an older trial has no checksum
        raise ValueError("a trial fails its checksum")


def _checksum(arrays: Sequence[bytes | None]) -> int:
    return zlib.crc32(b"".join(filter(None, arrays)))


def placement_from(blob: bytes, notes: str) -> np.ndarray:
    """A stored placement: the values of its variables in one column, or a row for each sensor."""
    if _VARIABLE in notes:
        columns = 1
    elif _HAS_BEARINGS in notes:
        columns = 3
    elif _HAS_NUMBERS in notes:
        columns = 4
    else:
        columns = 2
    return np.frombuffer(blob, "<f8").reshape(-1, columns)


def trial_from(row: Sequence[Any]) -> Trial:
    """The inverse of `trial_row`. SQLite keeps NaN as NULL."""
    *scalars, notes, placement, stages, curve = row
    check_trial(notes, placement, stages, curve)
    values = {
        name: value for name, value in zip(SCALARS, scalars, strict=True) if value is not None
    }
    if placement is not None:
        values["placement"] = placement = placement_from(placement, notes)
        stages = np.frombuffer(stages, "<f8")
        measure_count = json.loads(notes)[_HAS_FRONT] if _HAS_FRONT in notes else 0
        if measure_count:
            points = stages.reshape(-1, measure_count + placement.size)
            placements = points[:, measure_count:].reshape(-1, *placement.shape)
            values["front"] = Front(placements, points[:, :measure_count])
            stages = stages[:0]
        values["stages"] = stages.reshape(stages.size // max(placement.size, 1), *placement.shape)
        evaluations, *samples = np.frombuffer(curve, "<f8").reshape(4, -1)
        values["curve"] = Curve(evaluations.astype(np.int64), *samples)
    values |= vars(remarks_from(notes))
    values["settled"] = bool(values["settled"])
    return Trial(**values)


def site_blob(site: Site) -> bytes:
    """A site as an .npz archive of its arrays, with the rest as JSON under `plain`."""
    values = {f.name: getattr(site, f.name) for f in fields(Site) if f.name != "names"}
    for name, value in list(values.items())[_ALWAYS_WRITTEN_FIELDS:]:
        if not (isinstance(value, np.ndarray) or value):
            del values[name]
    arrays: dict[str, Any] = {k: v for k, v in values.items() if isinstance(v, np.ndarray)}
    plain = {key: value for key, value in values.items() if key not in arrays}
    for name in values.keys() & _RINGS:
        arrays[name] = np.concatenate([np.empty((0, 2)), *values[name]])
        plain[name] = [len(ring) for ring in values[name]]
    # Offsets of 0 are left out, so that the first release of this format can read the record.
    frame = {k: v for k, v in asdict(site.frame).items() if v or not k.startswith("offset")}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, plain=json.dumps(plain | {"frame": frame}), **arrays)
    return buffer.getvalue()


def site_from(blob: bytes) -> Site:
    """The inverse of `site_blob`."""
    arrays = dict(np.load(io.BytesIO(blob)))
    plain = json.loads(arrays.pop("plain").item())
    for name in plain.keys() & _RINGS:
        plain[name] = tuple(np.split(arrays.pop(name), np.cumsum(plain[name], dtype=int))[:-1])
    ids = {name: tuple(plain[name]) for name in plain if name.endswith("_ids") and plain[name]}
    return Site(**plain | arrays | ids | {"frame": Frame(**plain["frame"])})


def plan_record(plan: Plan) -> tuple[str, list[bytes]]:
    """The plan as JSON, and the sites that it refers to by number."""
    sites = {id(scenario.site): scenario.site for scenario in plan.scenarios}
    numbers = {key: number for number, key in enumerate(sites)}
    scenarios = [
        {
            "name": scenario.name,
            "key": scenario.key,
            "settings": dict(scenario.settings),
            "problem": scenario.problem.model_dump(mode="json", exclude_unset=True),
            "site": numbers[id(scenario.site)],
            **({"parts": scenario.parts.record} if scenario.parts else {}),
        }
        for scenario in plan.scenarios
    ]
    groups = [
        {"scenario": g.scenario.name, "label": g.entrant.label, "key": g.key, **asdict(g.budget)}
        for g in plan.groups
    ]
    record = {
        "study": portable_keys(plan),
        "bound": plan.bound,
        "scenarios": scenarios,
        "entrants": [asdict(entrant) for entrant in plan.entrants],
        "groups": groups,
        **({"absences": [asdict(absence) for absence in plan.absences]} if plan.absences else {}),
    }
    return json.dumps(record, default=str), [site_blob(site) for site in sites.values()]


def plan_from(text: str, blobs: Sequence[bytes]) -> Plan:
    """The inverse of `plan_record`.

    Keys are taken as stored, so a later way of making them loses nothing.
    """
    record = json.loads(text)
    sites = [site_from(blob) for blob in blobs]
    study = Study(**record["study"])
    entrants = {entrant["label"]: Entrant(**entrant) for entrant in record["entrants"]}
    scenarios = {}
    for s in record["scenarios"]:
        parts = Parts.from_record(s.get("parts", {}))
        problem = (OwnKeys if parts.outline else ProblemTable).model_validate(s["problem"])
        scenario = Scenario(s["name"], s["settings"], problem, sites[s["site"]], parts)
        vars(scenario)["key"] = s["key"]  # fills the cached property
        scenarios[scenario.name] = scenario
    groups = tuple(
        Group(
            scenarios[g["scenario"]],
            entrants[g["label"]],
            Budget(g["evaluations"], g["patience"], g.get("seconds")),
            study.seed,
            g["key"],
        )
        for g in record["groups"]
    )
    absences = tuple(Absence(**absence) for absence in record.get("absences", ()))
    return Plan(study, tuple(entrants.values()), groups, record["bound"], absences)
