import pytest
from laboratory import command, free_port, write_study

from wsnlab import InputError
from wsnlab.platform._credentials import redacted
from wsnlab.platform._tracking import tracking_uri_for
from wsnlab.platform.ui import serve_ui


@pytest.mark.parametrize(
    "uri",
    [
        "https://me:hunter2@host/path",
        "https://hunter2@host",
        "postgresql://me:hunter2%40x@host/db",
        "postgresql://me:hunter2/with@signs#in@host/db",
        "postgresql://host/db?user=me&password=hunter2&sslmode=require",
    ],
)
def test_every_form_of_credential_is_hidden(uri):
    assert "hunter2" not in redacted(f"{uri} failed", uri)
    assert "host" in redacted(uri, uri)


def test_a_database_user_without_a_password_is_no_secret():
    assert redacted("run wsnlab sync", "postgresql://wsnlab@postgres/mlflow") == "run wsnlab sync"


def test_refusals_hide_the_password(tmp_path):
    with pytest.raises(InputError, match=r"ftp://\*\*\*@127.0.0.1 must begin"):
        tracking_uri_for(tmp_path, "ftp://me:hunter2@127.0.0.1")
    with pytest.raises(InputError, match=r"http://\*\*\*@127.0.0.1 is a server"):
        serve_ui(tmp_path, "http://me:hunter2@127.0.0.1", free_port())


@pytest.mark.slow
def test_a_password_reaches_no_output_and_no_file(tmp_path):
    """MLflow is down, so that the address turns up in errors."""
    place = f"me:hunter2@127.0.0.1:{free_port()}"
    study = write_study(tmp_path, "abc")
    ran = command("run", study, "--workers=0", f"--tracking-uri=http://{place}", cwd=tmp_path)
    assert ran.returncode == 0 and "wsnlab sync" in ran.stderr
    database = {"MLFLOW_TRACKING_URI": f"postgresql://{place}/mlflow"}
    synced = command("sync", "results/small", env=database, cwd=tmp_path)
    assert synced.returncode == 2 and "Traceback" not in synced.stderr
    assert "hunter2" not in ran.stdout + ran.stderr + synced.stdout + synced.stderr
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {"store.db", "report.html"} <= {path.name for path in files}
    assert not [path for path in files if b"hunter2" in path.read_bytes()]
