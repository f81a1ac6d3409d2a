import socket

import pytest

from stream_dense.errors import ServiceError
from stream_dense.monitoring.health import MAX_SILENCE_SECONDS, Health
from stream_dense.monitoring.metrics import ServiceMetrics
from stream_dense.monitoring.options import ServiceOptions
from stream_dense.monitoring.server import serving
from tests.deploy.prometheus import get

ANY_PORT = ServiceOptions(metrics_port=0)


def test_readiness_waits_for_every_part_and_says_which():
    metrics = ServiceMetrics("worker")
    with serving(metrics, ANY_PORT) as port:
        assert get(port, "/readyz") == (503, "service: starting\n")
        metrics.health.ready("intake")
        metrics.health.waiting("engine", "joining\nthe group")
        assert get(port, "/readyz") == (503, "engine: joining\\nthe group\n")
        assert get(port, "/livez") == (200, "ok\n")
        assert 'stream_dense_ready{service="worker"} 0.0' in get(port, "/metrics")[1]
        metrics.health.ready("engine")
        assert get(port, "/readyz") == (200, "ok\n")
        assert 'stream_dense_ready{service="worker"} 1.0' in get(port, "/metrics")[1]
        assert get(port, "/other")[0] == 404
    assert get(port, "/livez")[0] is None


def test_a_loop_that_stops_turning_is_neither_alive_nor_ready():
    now = 0
    health = Health(lambda: now)
    health.ready("engine")
    now = 10_000
    assert not health.why_not_alive(), "a long start is not a hang"
    health.beat()
    now += MAX_SILENCE_SECONDS + 1
    assert health.why_not_ready() == health.why_not_alive() != []


def test_a_client_that_says_nothing_holds_up_nobody():
    with (
        serving(ServiceMetrics("worker"), ANY_PORT) as port,
        socket.create_connection(("127.0.0.1", port)),
    ):
        assert get(port, "/livez")[0] == 200


def test_a_port_in_use_on_loopback_names_the_remedy():
    with serving(ServiceMetrics("worker"), ANY_PORT) as port:
        expected = rf"'127.0.0.1', port {port}: Address already in use. .*--metrics-port"
        second = serving(ServiceMetrics("worker"), ServiceOptions(metrics_port=port))
        with pytest.raises(ServiceError, match=expected), second:
            pass
