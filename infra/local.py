"""A Ray head, worker nodes, an MLflow server and PostgreSQL on this machine."""

import os
import shlex
import sys
from pathlib import Path
from secrets import token_hex
from typing import Annotated

import typer
from processes import ClusterError
from stack import Stack

Folder = Annotated[Path, typer.Option(help="Where the cluster keeps its secrets, data and logs.")]
Cpus = Annotated[int, typer.Option(min=1, help="Cores of each node.")]
FOLDER = Path(__file__).parents[1] / ".cluster"
HALF_THE_CORES = max(1, (os.cpu_count() or 1) // 2)

app = typer.Typer(
    help=__doc__, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


@app.command()
def up(
    folder: Folder = FOLDER,
    nodes: Annotated[int, typer.Option(min=0, help="Worker nodes.")] = 2,
    cpus: Cpus = HALF_THE_CORES,
) -> None:
    """Start whatever is not running."""
    stack = Stack(folder)
    before = stack.services()
    try:
        stack.up(nodes, cpus)
    except BaseException:
        if not before:
            stack.down()
        raise
    status(folder)
    print(f"""
MLflow is at {stack.environment["MLFLOW_TRACKING_URI"]}. To use the cluster:

    . {shlex.quote(str(stack.folder / "env"))}
    wsnlab run ozturk-2011
    wsnlab tune tuning --storage "$OPTUNA_DATABASE"
    wsnlab submit run standard
""")


@app.command()
def down(
    folder: Folder = FOLDER,
    erase: Annotated[bool, typer.Option("--erase", help="Also delete its data.")] = False,
) -> None:
    """Stop what `up` and `add-node` started, and nothing else."""
    stack = Stack(folder)
    names = ", ".join(stack.services())
    stack.down()
    if erase:
        stack.erase()
    print(f"Stopped {names}." if names else "Nothing was running.")


@app.command()
def status(folder: Folder = FOLDER) -> None:
    """Show each service and its process."""
    for name, service in Stack(folder).services().items():
        leader = service.leader()
        print(f"{name:10}{leader.pid if leader else f'has ended: see {service.log}'}")


@app.command()
def add_node(folder: Folder = FOLDER, cpus: Cpus = 1) -> None:
    """Start one more worker node, and print its name."""
    print(Stack(folder).add_node(cpus))


@app.command()
def kill(name: str, folder: Folder = FOLDER) -> None:
    """End one node or service without notice, to rehearse a failure."""
    Stack(folder).kill(name)
    print(f"Ended {name}.")


@app.command()
def secrets() -> None:
    """Print new secrets for Compose or Kubernetes."""
    print(f"POSTGRES_PASSWORD={token_hex(24)}\nRAY_AUTH_TOKEN={token_hex(32)}")


if __name__ == "__main__":
    try:
        app()
    except ClusterError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
