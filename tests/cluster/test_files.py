"""The files in cluster/, against the schemas of those who read them."""

import fnmatch
import os
import re
import tomllib

import jsonschema
import pytest
import yaml

from tests.cluster.network import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def load(name):
    return yaml.safe_load((ROOT / "cluster" / name).read_text())


def test_the_launcher_file_fits_rays_schema():
    from ray.autoscaler._private.util import validate_config

    validate_config(load("launcher.yaml"))
    with pytest.raises(jsonschema.ValidationError):
        validate_config(load("launcher.yaml") | {"auth_mod": "token"})


def test_each_node_has_an_image_and_a_disk_in_a_request_that_fits_ec2s_schema():
    import botocore.session
    from botocore.validate import validate_parameters

    request = botocore.session.Session().get_service_model("ec2").operation_model("RunInstances")
    for node in load("launcher.yaml")["available_node_types"].values():
        config = node["node_config"]
        validate_parameters(config | {"MinCount": 1, "MaxCount": 1}, request.input_shape)
        assert config["ImageId"] and config["BlockDeviceMappings"][0]["Ebs"]["VolumeSize"]


def resources_for(action, policy):
    statements = load(policy)["Statement"]
    (resource,) = (
        statement["Resource"] for statement in statements if action in statement["Action"]
    )
    return resource


def test_the_policies_allow_what_the_launcher_file_asks_for():
    launcher = load("launcher.yaml")
    worker = launcher["available_node_types"]["worker"]["node_config"]
    registry, repository = re.fullmatch(r"(.*)/(.*):.*", launcher["docker"]["image"]).groups()
    account, region = registry.partition(".")[0], launcher["provider"]["region"]
    role = f"arn:aws:iam::{account}:role/{worker['IamInstanceProfile']['Name']}"
    assert resources_for("iam:PassRole", "head-policy.json") == role
    parameter = f"arn:aws:ssm:{region}::parameter{worker['ImageId'].removeprefix('resolve:ssm:')}"
    assert fnmatch.fnmatch(parameter, resources_for("ssm:GetParameters", "head-policy.json"))
    image = f"arn:aws:ecr:{region}:{account}:repository/{repository}"
    assert resources_for("ecr:BatchGetImage", "node-policy.json") == image
    (login,) = launcher["initialization_commands"]
    assert f"--region {region} | docker login" in login and login.endswith(registry)


def test_the_runtime_environment_fits_rays_schema_and_lists_the_dependencies():
    from ray.runtime_env import RuntimeEnv

    settings = load("runtime_env.yaml")
    assert settings.keys() <= RuntimeEnv.known_fields and RuntimeEnv(**settings).has_pip()
    assert settings["pip"] == [x for x in PROJECT["dependencies"] if not re.match(r"ray\b", x)]
    assert all(
        (ROOT / path).is_dir() for path in (settings["working_dir"], *settings["py_modules"])
    )


def test_the_image_has_what_the_other_files_expect():
    lines = (ROOT / "cluster/Dockerfile").read_text().splitlines()
    job = load("rayjob.yaml")["spec"]
    assert f"FROM rayproject/ray:{job['rayClusterSpec']['rayVersion']}-py311" in lines
    copied = [line.split()[2:] for line in lines if line.startswith("COPY")]
    admitted = (ROOT / "cluster/Dockerfile.dockerignore").read_text().split()
    for *sources, _ in copied:
        assert all((ROOT / source).exists() and f"!{source}" in admitted for source in sources)
    folder, script = os.path.split(job["entrypoint"].split()[1])
    assert ["cluster/job", folder] in copied and (ROOT / "cluster/job" / script).exists()


def closed(schema):
    """Kubernetes drops a field that it does not know. Here, that is an error."""
    if not isinstance(schema, dict):
        return schema
    schema = {key: closed(value) for key, value in schema.items()}
    is_object = schema.get("type") == "object" and "properties" in schema
    return {"additionalProperties": False} | schema if is_object else schema


@pytest.mark.skipif("KUBERAY_CRD" not in os.environ, reason="set KUBERAY_CRD: ray.io_rayjobs.yaml")
def test_the_rayjob_fits_kuberays_schema():
    with open(os.environ["KUBERAY_CRD"]) as file:
        versions = yaml.load(file, yaml.CSafeLoader)["spec"]["versions"]
    (schema,) = (closed(v["schema"]["openAPIV3Schema"]) for v in versions if v["name"] == "v1")
    validator, job = jsonschema.Draft4Validator(schema), load("rayjob.yaml")
    validator.validate(job)
    job["spec"]["rayClusterSpec"]["authOption"] = {}
    assert not validator.is_valid(job)
