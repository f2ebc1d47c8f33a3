"""Links into MLflow's UI, and the saved view on which a study's link opens.

A link here is the part of an address from its "#", so it holds at whatever host serves the UI. It
is made of MLflow's ids and fixed words alone, and never of a user's text.
"""

import json
from urllib.parse import quote, urlencode

_VIEW_NAME = "wsnlab"
# The experiment's tag in which MLflow's UI looks for the view of that name.
VIEW_TAG = f"mlflow.sharedViewState.{_VIEW_NAME}"
# Without this the UI opens in its GenAI mode, which has no table of runs.
_MODE = {"workflowType": "machine_learning"}


def saved_view(search: str, maximise: bool | None) -> str:
    """The value of `VIEW_TAG`: the runs that match `search`, their scores, and two charts.

    The best mean comes first. Means of different scenarios do not compare, so with several,
    for which `maximise` is None, the runs go by scenario.
    """
    # The UI sorts the columns by name, and a laptop has room for three. So none precedes the mean.
    columns = [f"metrics.`{name}`" for name in ("mean", "runs", "std")]
    if maximise is None:
        order, ascending = "params.`scenario`", True
        columns.append(order)
    else:
        order, ascending = "metrics.`mean`", not maximise
    section = {"uuid": "scores", "name": "Scores", "display": True, "isReordered": True}
    return json.dumps(
        {
            "searchFilter": search,
            "orderByKey": order,
            "orderByAsc": ascending,
            "selectedColumns": columns,
            "compareRunSections": [section | {"columns": 2}],
            "compareRunCharts": [_chart("LINE", "mean_best_so_far"), _chart("BAR", "mean")],
            "isAccordionReordered": True,
        }
    )


def study_link(experiment: str, charts: bool = False) -> str:
    """The link to the saved view of the experiment with that id, as a table or as its `charts`."""
    query = {"viewStateShareKey": _VIEW_NAME}
    if charts:
        query["compareRunsMode"] = "CHART"
    return _runs_link(experiment, query)


def search_link(experiment: str, search: str) -> str:
    """The link to the runs that match a search, for which no saved view is needed."""
    return _runs_link(experiment, {"searchFilter": search})


def file_link(experiment: str, run: str, file: str) -> str:
    """The link that shows a file of the run with that id."""
    return f"#/experiments/{experiment}/runs/{run}/artifacts/{quote(file)}?{urlencode(_MODE)}"


def _runs_link(experiment: str, query: dict[str, str]) -> str:
    return f"#/experiments/{experiment}/runs?{urlencode(_MODE | query, quote_via=quote)}"


def _chart(kind: str, metric: str) -> dict[str, object]:
    """A chart of one metric, with the fields that MLflow's UI saves for one."""
    return {
        "uuid": metric,
        "type": kind,
        "metricKey": metric,
        "metricSectionId": "scores",
        "isGenerated": True,
        "deleted": False,
        "runsCountToCompare": 10,
        "xAxisKey": "step",
        "xAxisScaleType": "linear",
        "scaleType": "linear",
        "lineSmoothness": 0,
    }
