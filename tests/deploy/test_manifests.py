"""Compose, the Dockerfile and Kubernetes, held to their schemas, to each other and to the real commands."""

import dataclasses
import json
import re
import tomllib
from collections import defaultdict
from importlib import resources

import jsonschema
import kubernetes_validate
import pytest
import yaml

from loopplan import Limits
from loopplan_platform.settings import Settings, read_settings
from tests.support.deployment import DEPLOY, ROOT, compose, parsed

KUSTOMIZATION = yaml.safe_load((DEPLOY / "kustomization.yaml").read_text())
MANIFESTS = {
    (each["kind"], each["metadata"]["name"]): each
    for name in KUSTOMIZATION["resources"]
    for each in yaml.safe_load_all((DEPLOY / name).read_text())
}
PODS = {name: each["spec"]["template"] for (kind, name), each in MANIFESTS.items() if kind in ("Deployment", "Job")}
GENERATED = {each["name"]: each for each in KUSTOMIZATION["configMapGenerator"]}
CLUSTER_SETTINGS = dict(each.split("=") for each in GENERATED["settings"]["literals"])
COMPOSE = compose(defaultdict(lambda: "generated"))
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


def test_compose_fits_the_compose_specification():
    schema = resources.files("check_jsonschema.builtin_schemas") / "vendor/compose-spec.json"
    jsonschema.validate(COMPOSE, json.loads(schema.read_bytes()))


@pytest.mark.parametrize("name", COMPOSE["services"])
def test_all_that_a_compose_service_refers_to_exists(name):
    service = COMPOSE["services"][name]
    for other, wanted in service.get("depends_on", {}).items():
        assert ("healthcheck" in COMPOSE["services"][other]) == (wanted["condition"] == "service_healthy")
    for source in (volume.split(":")[0] for volume in service.get("volumes", ())):
        assert (ROOT / source).is_dir() if source.startswith("./") else source in COMPOSE["volumes"]
    assert [port for port in service.get("ports", ()) if not port.startswith("127.0.0.1:")] == []


def test_every_setting_that_the_deployment_names_is_a_real_one():
    real = {f"LOOPPLAN_{each.name.upper()}" for each in dataclasses.fields(Settings)}
    real |= {f"LOOPPLAN_MAX_{each.name.upper()}" for each in dataclasses.fields(Limits)}
    files = [ROOT / "docker-compose.yml", ROOT / "docs/deployment.md", *DEPLOY.rglob("*")]
    named = {name for file in files if file.is_file() for name in re.findall(r"LOOPPLAN_\w+", file.read_text())}
    assert "LOOPPLAN_DATABASE_URL" in named
    assert named <= real


def test_the_gateway_s_default_body_limit_is_the_service_s():
    limits = COMPOSE["services"]["gateway"]["environment"], CLUSTER_SETTINGS
    assert {int(each["LOOPPLAN_MAX_BODY_BYTES"]) for each in limits} == {Settings().max_body_bytes}


def test_the_image_is_built_from_all_that_the_wheel_needs_and_runs_as_a_user():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"], *(p.split("/")[0] for p in packages)}
    copied = {source for line in re.findall(r"(?m)^COPY ([^-].*)", DOCKERFILE) for source in line.split()[:-1]}
    assert needed == copied == set(re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text()))
    assert re.search(r"(?m)^USER [1-9]\d*$", DOCKERFILE.rpartition("FROM ")[2])
    assert KUSTOMIZATION["images"][0]["newTag"] == project["project"]["version"]


@pytest.mark.parametrize(
    "key", [key for key, each in MANIFESTS.items() if "keda" not in each["apiVersion"]], ids="/".join
)
def test_a_manifest_fits_the_kubernetes_schema(key):
    kubernetes_validate.validate(MANIFESTS[key], "1.30", strict=True)


def test_every_manifest_is_applied_and_all_that_they_refer_to_exists(tmp_path):
    assert {DEPLOY / name for name in KUSTOMIZATION["resources"]} == set(DEPLOY.glob("kubernetes/*"))
    assert all((DEPLOY / name).is_file() for name in GENERATED["gateway"]["files"])
    scaler = MANIFESTS["ScaledObject", "worker"]["spec"]
    assert scaler["scaleTargetRef"]["name"] in PODS
    assert ("TriggerAuthentication", scaler["triggers"][0]["authenticationRef"]["name"]) in MANIFESTS
    [worker] = PODS["worker"]["spec"]["containers"]
    limit_mb = 1024 * int(worker["resources"]["limits"]["memory"].removesuffix("Gi"))
    assert read_settings(CLUSTER_SETTINGS, tmp_path).solver_memory_mb < limit_mb


@pytest.mark.parametrize("name", ["intake", "migrate", "results", "worker"])
def test_a_pod_runs_the_command_that_compose_runs_and_waits_for_no_other(name):
    pod = PODS[name]["spec"]
    ran = [parsed(each["args"]) for each in pod.get("initContainers", []) + pod["containers"]]
    assert ran == [parsed(COMPOSE["services"][name]["command"])]


def test_a_worker_hands_its_job_on_before_kubernetes_kills_it(tmp_path):
    drain = read_settings(CLUSTER_SETTINGS, tmp_path).drain_seconds
    assert drain + 30 <= PODS["worker"]["spec"]["terminationGracePeriodSeconds"]


@pytest.mark.parametrize("name", ["intake", "results"])
def test_the_gateway_s_address_for_a_service_leads_to_the_port_that_it_listens_on(name, client):
    [gateway], [container] = PODS["gateway"]["spec"]["containers"], PODS[name]["spec"]["containers"]
    variables = {each["name"]: each.get("value") for each in gateway["env"]}
    assert set(COMPOSE["services"]["gateway"]["environment"]) <= {*variables, *CLUSTER_SETTINGS}
    service = MANIFESTS["Service", name]["spec"]
    [port] = service["ports"]
    assert variables[name.upper()] == f"{name}.$(NAMESPACE).svc.cluster.local:{port['port']}"
    assert service["selector"] == PODS[name]["metadata"]["labels"]
    assert container["ports"] == [{"name": port["targetPort"], "containerPort": parsed(container["args"])["port"]}]
    for probe in ("readinessProbe", "livenessProbe"):
        assert client.get(container[probe]["httpGet"]["path"]).status_code == 200
