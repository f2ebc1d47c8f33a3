"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Study = Annotated[str, Argument(metavar="STUDY", help="A study file, or a bundled study's name.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A study's folder, such as results/NAME.")]
Results = Annotated[Path, Option(metavar="ROOT", help="The folder that holds all results.")]
Runs = Annotated[int | None, Option(min=1, metavar="N", help="Runs, instead of the study's.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="A seed, instead of the study's.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="Enter each algorithm in this file. Repeatable."),
]
Bound = Annotated[bool, Option("--bound", help="Also prove how good any placement can be.")]
Rerun = Annotated[
    list[str] | None,
    Option(metavar="LABEL", help="Compute this label's trials again. Repeatable."),
]
Storage = Annotated[
    str | None, Option(metavar="URL", help="Optuna's database; by default DIR/optuna.db.")
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="The longest that a trial may take.")
]
Workers = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Ray workers; by default one for each core. 0 needs no Ray."),
]
Address = Annotated[
    str | None, Option(metavar="HOST:PORT", help="A Ray cluster; by default RAY_ADDRESS.")
]
TrackingUri = Annotated[
    str | None,
    Option(metavar="URI", help="MLflow; by default MLFLOW_TRACKING_URI, or else ROOT/mlflow.db."),
]
TrackingDetail = Annotated[
    str,
    Option(metavar="trials|summary", help="An MLflow run for each trial, or a step of its parent."),
]
NoTracking = Annotated[bool, Option("--no-tracking", help="Leave MLflow out.")]
DEFAULT_RESULTS = Path("results")
