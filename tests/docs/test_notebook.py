"""The tutorial and Jupyter's ways, in a real kernel that talks over local sockets."""

import os
import re
import signal
import threading
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from nbclient import NotebookClient
from typeset import assert_fit_for_print, compiled

TUTORIAL = Path(__file__).parents[2] / "examples/tutorial.ipynb"
STUDY = """
import wsnlab
study = {"runs": 4, "budget": {"evaluations": 200}, "algorithm": ["mine", "abc"],
         "problem": {"width": 30, "height": 30, "mobile": 5, "radius": 5}}
"""
MINE = """
@wsnlab.algorithm("mine")
def mine(problem, rng):
    while True:
        {}
        problem.evaluate_all(rng.random((7, problem.dimension)) * problem.upper * {})
"""


def executed(notebook, folder, meanwhile=None, **options):
    client = NotebookClient(
        notebook, timeout=150, resources={"metadata": {"path": folder}}, **options
    )
    client.km = client.create_kernel_manager()
    client.km.transport, client.km.ip = "ipc", str(folder / "k")
    if meanwhile:
        threading.Thread(target=meanwhile, args=(client.km,), daemon=True).start()
    client.execute(cleanup_kc=True)
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def notebook_of(*sources):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in sources])


def shown(outputs, form="text/plain"):
    return [output.data[form] for output in outputs if form in output.get("data", ())]


def test_the_tutorial_is_stored_without_outputs():
    cells = [cell for cell in nbformat.read(TUTORIAL, 4).cells if cell.cell_type == "code"]
    assert cells and not any(cell.outputs or cell.execution_count for cell in cells)


@pytest.mark.system
def test_the_tutorial_ends_in_a_paper(tmp_path):
    notebook = nbformat.read(TUTORIAL, 4)
    cells = executed(notebook, tmp_path)
    (warning,) = (o.text for outputs in cells for o in outputs if o.output_type == "stream")
    assert warning.count("\n") == 1 and "beside plain Python" in warning
    assert sum(len(shown(outputs, "image/png")) for outputs in cells) == 5
    progress, display = cells[4]
    assert progress.data["text/plain"].startswith("Trials: 120 of 120")
    assert "<table" in display.data["text/html"] and "<img" in display.data["text/html"]

    source = re.search(r"```latex\n(.*?)```", notebook.cells[-1].source, re.DOTALL)[1]
    text = compiled(source, tmp_path / "paper")
    assert "Holm" in text and "step of brood" in text
    for figure in (tmp_path / "paper").glob("*/*.pdf"):
        assert_fit_for_print(figure)


@pytest.mark.system
@pytest.mark.parametrize("workers", [0, 2])
def test_a_cell_runs_again_after_an_interrupt_and_an_edit(workers, tmp_path):
    def interrupt(kernel):
        while not (tmp_path / "busy").exists():
            time.sleep(0.1)
        os.killpg(kernel.provisioner.pgid, signal.SIGINT)  # as Jupyter does

    run = f"r = wsnlab.run(study, workers={workers}, tracking={bool(workers)})\n"
    run += "r.computed, float(r.summary['mean'][0])"
    stall = f"open({str(tmp_path / 'busy')!r}, 'w').close(); __import__('time').sleep(100)"
    before = set(psutil.Process().children(recursive=True))
    cells = executed(
        notebook_of(
            *(STUDY + MINE.format(stall, 1), run),
            *(MINE.format("pass", 1), run, run, MINE.format("pass", 0.5), run),
            "wsnlab.place(study | {'algorithm': []})",
        ),
        tmp_path,
        interrupt,
        allow_errors=True,
    )
    errors = [[o.ename for o in outputs if o.output_type == "error"] for outputs in cells]
    assert errors == [[], ["KeyboardInterrupt"], *[[]] * 6]
    first, again, edited = (eval(shown(cells[n])[-1]) for n in (3, 4, 6))
    assert first[0] >= 4 and again == (0, first[1])
    assert edited[0] == 4 and edited[1] < first[1]
    assert len(shown(cells[3])) == len(shown(cells[7])) == 2  # the progress, and the answer
    assert "<img" in shown(cells[7], "text/html")[0]
    left = set(psutil.Process().children(recursive=True)) - before
    assert not psutil.wait_procs(left, timeout=10)[1]
