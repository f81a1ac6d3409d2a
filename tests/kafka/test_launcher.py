import socket
import subprocess
import sys

import pytest

from deploy.kafka import launch
from tests.kafka import nodes
from tests.parts import missing_part


def complaint_of(*arguments, env=None):
    command = [sys.executable, launch.__file__, *map(str, arguments)]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    return line


def test_compose_ships_the_version_that_is_tested():
    compose = (launch.POM.parents[2] / "docker-compose.yml").read_text()
    assert f"image: apache/kafka:{launch.VERSION}\n" in compose


def test_a_port_in_use_gets_one_line(tmp_path):
    if launch.missing_tools():
        missing_part("Java 17 and Maven")
    with socket.create_server((launch.HOST, 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on 127.0.0.1:{port}" in complaint_of(
            "--port", port, "--data", tmp_path
        )


def test_without_java_it_says_what_to_install(tmp_path):
    assert "Install Java 17" in complaint_of(env={"PATH": str(tmp_path)})


@pytest.mark.parametrize(
    ("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)]
)
def test_with_no_way_to_run_kafka_tests_are_left_out_or_fail_under_ci(
    ci, outcome, tmp_path, monkeypatch
):
    monkeypatch.setenv("STREAM_DENSE_TEST_BROKER", "launcher")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome, match="Apache Kafka"):
        nodes.node_class()
