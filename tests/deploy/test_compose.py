import json
import re
from importlib import import_module
from importlib.metadata import distribution

import jsonschema
import pytest
import yaml

from deploy.kafka.launch import VERSION as KAFKA_VERSION
from tests.deploy.compose import COMPOSE, OURS, SERVICES, environment_of
from tests.deploy.prometheus import CONFIG, ROOT

DOCKERFILE = (ROOT / "Dockerfile").read_text()
PINNED = r"[\w/]+:v?\d+\.\d+\.\d+[\w-]*"


def options_of(service):
    [name] = SERVICES[service]["command"]
    parameters = import_module(f"stream_dense.cli.{name}").command.params
    return {parameter.envvar: parameter for parameter in parameters if parameter.envvar}


def test_the_file_meets_the_compose_schema_and_a_misspelt_one_would_not():
    shipped = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    schema = json.loads(distribution("check-jsonschema").locate_file(shipped).read_text())
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"worker": {"health_check": {}}}}, schema)


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_checked_and_published_on_loopback_only(name):
    service = SERVICES[name]
    assert name in OURS or re.fullmatch(PINNED, service["image"])
    assert service["healthcheck"]["test"][0] == "CMD"
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    assert not any("PASSWORD" in variable for variable in service.get("environment", {}))
    for source, *_ in (volume.split(":") for volume in service.get("volumes", [])):
        assert source in COMPOSE["volumes"] or (ROOT / source).is_dir()


def test_kafka_is_the_tested_version_and_keeps_its_data_in_the_volume():
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"
    assert SERVICES["kafka"]["volumes"] == [f"kafka:{environment_of('kafka')['KAFKA_LOG_DIRS']}"]


def test_nothing_stops_workers_from_being_scaled():
    assert not {"ports", "container_name", "hostname", "volumes"} & SERVICES["worker"].keys()


@pytest.mark.parametrize("name", OURS)
def test_our_services_are_given_only_variables_that_they_read(name):
    assert environment_of(name).keys() <= options_of(name).keys()
    listener = f"://{environment_of(name)['STREAM_DENSE_BROKERS']}"
    assert listener in environment_of("kafka")["KAFKA_ADVERTISED_LISTENERS"]


@pytest.mark.parametrize("name", OURS)
def test_the_health_check_asks_the_port_that_the_service_serves(name):
    port = options_of(name)["STREAM_DENSE_METRICS_PORT"].default
    assert SERVICES[name]["healthcheck"]["test"][-1] == str(port)


def test_prometheus_scrapes_where_the_services_listen():
    for job in yaml.safe_load((CONFIG / "prometheus.yml").read_text())["scrape_configs"]:
        [discovery] = job["dns_sd_configs"]
        [name] = discovery["names"]
        assert discovery["port"] == options_of(name)["STREAM_DENSE_METRICS_PORT"].default
        assert environment_of(name)["STREAM_DENSE_METRICS_HOST"] == "0.0.0.0"


def test_the_image_is_pinned_and_compiles_its_kernels_as_the_user_that_runs_it():
    assert re.search(rf"^FROM {PINNED} AS base$", DOCKERFILE, re.MULTILINE)
    [user] = re.findall(r"^USER (\d+)$", DOCKERFILE, re.MULTILINE)
    assert int(user) != 0
    assert DOCKERFILE.index("\nUSER ") < DOCKERFILE.index("compile-kernels.sh")


def test_everything_that_the_image_copies_exists_and_is_let_into_the_build():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)
    sources = {source for copy in copies for source in copy.split()}
    assert sources == {line[1:] for line in lines if line.startswith("!")}
    assert all((ROOT / source).exists() for source in sources)
