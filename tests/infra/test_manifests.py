"""The Compose and Kubernetes files, against their schemas and what the manual promises."""

import shlex
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from laboratory import command

from wsnlab.platform._execution import cluster
from wsnlab.platform._tracking.uri import DATABASE, PRIVATE, SERVER, server_and_database

INFRA = Path(__file__).parents[2] / "infra"
KUBERNETES = "1.32"
COMPOSE = yaml.safe_load((INFRA / "compose.yaml").read_text())
LISTED = yaml.safe_load((INFRA / "kubernetes/kustomization.yaml").read_text())["resources"]
OBJECTS = [
    o for name in LISTED for o in yaml.safe_load_all((INFRA / "kubernetes" / name).read_text())
]
[RAY] = [o["spec"] for o in OBJECTS if o["kind"] == "RayCluster"]
RAY_PODS = [group["template"] for group in (RAY["headGroupSpec"], *RAY["workerGroupSpecs"])]
PODS = RAY_PODS + [o["spec"]["template"] for o in OBJECTS if "template" in o.get("spec", {})]


def test_compose_fits_its_schema():
    checker = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    done = command(INFRA / "compose.yaml", program=checker)
    assert done.returncode == 0, done.stdout


def test_compose_publishes_mlflow_and_the_job_server_alone_on_loopback():
    services = COMPOSE["services"]
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"mlflow": ["127.0.0.1:5000:5000"], "jobs": ["127.0.0.1:8265:8265"]}
    assert services["jobs"]["command"][-1] == "TCP:head:8265"
    assert {"--include-dashboard=true", "--dashboard-port=8265"} <= {*services["head"]["command"]}
    assert services["head"]["environment"]["RAY_AUTH_MODE"] == "token"
    assert COMPOSE["networks"]["cluster"]["internal"]
    assert all(services[name]["networks"] == ["cluster"] for name in ("head", "worker", "postgres"))


def test_no_secret_has_a_default():
    def secret(name):
        return "PASSWORD" in name or "TOKEN" in name

    for service in (one for name, one in COMPOSE["services"].items() if name != "jobs"):
        values = [value for name, value in service["environment"].items() if secret(name)]
        assert values and all(value.startswith("${") and ":?" in value for value in values)
    settings = [e for pod in PODS for c in pod["spec"]["containers"] for e in c.get("env", [])]
    assert {tuple(e["valueFrom"]) for e in settings if secret(e["name"])} == {("secretKeyRef",)}


@pytest.mark.parametrize("stack", ["compose", "kubernetes"])
def test_the_head_writes_runs_into_the_servers_own_database(stack, monkeypatch):
    settings = {name: service.get("environment") for name, service in COMPOSE["services"].items()}
    if stack == "kubernetes":
        containers = [c for pod in PODS for c in pod["spec"]["containers"] if "env" in c]
        settings = {c["name"]: {e["name"]: e.get("value") for e in c["env"]} for c in containers}
    head = settings["head"]
    for name in (SERVER, DATABASE):
        monkeypatch.setenv(name, head[name])
    assert "PGPASSWORD" in head
    assert server_and_database(head["MLFLOW_TRACKING_URI"]) == (
        "http://mlflow:5000",
        settings["mlflow"]["MLFLOW_BACKEND_STORE_URI"],
    )


def test_the_image_carries_every_guard():
    text = (INFRA / "Dockerfile").read_text().replace("\\\n", " ")
    words = [
        w for line in text.splitlines() if line.startswith("ENV") for w in shlex.split(line)[1:]
    ]
    settings = dict(word.split("=", 1) for word in words)
    assert settings.items() >= (cluster.QUIET | PRIVATE | {"RAY_AUTH_MODE": "token"}).items()
    assert f"echo '{{}}' > {settings['HOME']}/ray_bootstrap_config.yaml" in text
    assert settings["WSNLAB_SUBMISSIONS"].startswith("/data/") and " socat " in text
    images = {c["image"] for pod in RAY_PODS for c in pod["spec"]["containers"]}
    assert images == {COMPOSE["services"]["head"]["image"]}


def test_every_manifest_is_listed():
    assert {path.name for path in (INFRA / "kubernetes").iterdir()} == {
        *LISTED,
        "kustomization.yaml",
    }


@pytest.mark.parametrize(
    "manifest",
    [o for o in OBJECTS if o["kind"] != "RayCluster"]
    + [{"apiVersion": "v1", "kind": "PodTemplate", "template": pod} for pod in RAY_PODS],
    ids=lambda manifest: manifest["kind"],
)
def test_core_kinds_and_rays_pods_fit_their_schemas(manifest):
    kubernetes_validate.validate(manifest, KUBERNETES, strict=True)


def test_the_ray_cluster_scales_has_a_token_and_stays_inside():
    pinned = (Path(__file__).parents[2] / "constraints.txt").read_text().split()
    assert f"ray=={RAY['rayVersion']}" in pinned
    assert RAY["enableInTreeAutoscaling"] and RAY["authOptions"] == {"mode": "token"}
    assert all(group["minReplicas"] < group["maxReplicas"] for group in RAY["workerGroupSpecs"])
    assert RAY["headGroupSpec"]["rayStartParams"]["include-dashboard"] == "true"
    kinds = [o["spec"].get("type", "ClusterIP") for o in OBJECTS if o["kind"] == "Service"]
    assert {RAY["headGroupSpec"]["serviceType"], *kinds} == {"ClusterIP"}
