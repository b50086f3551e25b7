"""The KubeRay job and its image, as far as they can be checked without Kubernetes or Docker."""

import os
import re
import shlex
import tomllib
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement

import sweeps
from sweeps.cli import main

from .hosts import ROOT
from .studies import write_study

JOB = (ROOT / "examples/kuberay-job.yaml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
CRD = Path(os.environ.get("KUBERAY_CRD") or Path(__file__).with_name("rayjob-schema.yaml"))


def strict(schema):
    """Forbid unknown keys, which a CRD's schema lets pass."""
    if "items" in schema:
        return schema | {"items": strict(schema["items"])}
    if "properties" in schema:
        known = {name: strict(each) for name, each in schema["properties"].items()}
        return schema | {"properties": known, "additionalProperties": False}
    return schema


def validate(text):
    job = yaml.safe_load(text)
    versions = {each["name"]: each["schema"] for each in yaml.safe_load(CRD.read_text())["spec"]["versions"]}
    jsonschema.validate(job, strict(versions[job["apiVersion"].removeprefix("ray.io/")]["openAPIV3Schema"]))
    cluster = job["spec"]["rayClusterSpec"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = {"apiVersion": "v1", "kind": "Pod", **group["template"]}
        kubernetes_validate.validate(pod, "1.33", strict=True)


def test_the_job_meets_the_schemas():
    validate(JOB)


@pytest.mark.parametrize("key", ["backoffLimit", "authOptions", "replicas", "volumeMounts", "fsGroup"])
def test_a_misspelt_key_is_found(key):
    with pytest.raises(jsonschema.ValidationError, match=f"'{key}x' was unexpected"):
        validate(JOB.replace(f"{key}:", f"{key}x:"))


def test_the_jobs_command_runs(tmp_path):
    folder = write_study(tmp_path).parent
    program, *words = shlex.split(yaml.safe_load(JOB)["spec"]["entrypoint"])
    with pytest.raises(SystemExit) as ended:
        main([word.replace("/data", str(folder)) for word in words] + ["--engine", "local"])
    assert (program, ended.value.code, sweeps.status(folder / "cube.zarr")["done"]) == ("sweeps", 0, 80)


def test_the_image_has_the_jobs_version_of_ray():
    (python,), (ray,) = (
        re.findall(r"FROM python:([\d.]+)", DOCKERFILE),
        re.findall(r"ray==([\d.]+)", DOCKERFILE),
    )
    (needed,) = [each for each in map(Requirement, SETTINGS["project"]["dependencies"]) if each.name == "ray"]
    assert ray == yaml.safe_load(JOB)["spec"]["rayClusterSpec"]["rayVersion"]
    assert ray in needed.specifier
    assert needed.marker.evaluate({"python_version": python, "sys_platform": "linux"})
    assert not needed.marker.evaluate({"python_version": "3.15"})


def test_the_image_is_given_all_that_the_build_needs():
    packages = SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "LICENSE", SETTINGS["project"]["readme"], *packages}
    assert set(" ".join(re.findall(r"^COPY (.*) \S+$", DOCKERFILE, re.MULTILINE)).split()) == needed
    assert set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)) == needed
