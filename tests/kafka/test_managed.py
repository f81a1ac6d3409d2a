"""The limits of managed services: on the size of a request, and on the settings of topics."""

import asyncio
from dataclasses import replace
from types import SimpleNamespace

import pytest
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import InvalidConfigurationError, PolicyViolationError

from stream_dense.cli import worker
from stream_dense.errors import ServiceError
from stream_dense.kafka.client.producer import Outgoing, Sender
from stream_dense.kafka.client.topics import topic_config
from stream_dense.kafka.since import agreed_span
from stream_dense.kafka.worker.plan import prepare_topics
from tests.kafka.broker import Broker
from tests.kafka.test_publish import published

DAY_MS = 86_400_000


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    """It hangs up on a request that Azure Event Hubs would hang up on."""
    with Broker(tmp_path_factory.mktemp("kafka"), {"socket.request.max.bytes": "1046528"}) as own:
        yield own


def test_publish_keeps_each_request_small(broker, prefix):
    rows = (f"{n},payer-{n},payee-{n},g{n % 12}\n" for n in range(20_000))
    log = "time,source,target,graph\n" + "".join(rows)

    found = published(broker, prefix, log, "--compression", "none")

    assert sum(map(len, found.values())) == 20_000


def test_a_workers_sender_keeps_each_request_small(broker, prefix):
    broker.create_topic(prefix, 6)
    messages = [Outgoing(prefix, bytes([n]) * 400_000, partition=n % 6) for n in range(12)]

    async def sending():
        sender = Sender(replace(broker.connection(prefix), compression="none"), "tests", 2**19)
        await asyncio.wait_for(sender.send(messages), 50)
        await sender.close()

    asyncio.run(sending())
    assert sorted(each.value[0] for each in broker.read(prefix)) == list(range(12))


def refuse(monkeypatch, refusal_of):
    """Put a service's rules before the broker. `refusal_of` gives settings an error, or None."""
    create = AIOKafkaAdminClient.create_topics

    async def create_topics(admin, topics):
        errors = {each.name: refusal_of(each.topic_configs) for each in topics}
        allowed = [each for each in topics if not errors[each.name]]
        answers = (await create(admin, allowed)).topic_errors if allowed else []
        answers += [(name, error.errno, error.message) for name, error in errors.items() if error]
        return SimpleNamespace(topic_errors=answers)

    monkeypatch.setattr(AIOKafkaAdminClient, "create_topics", create_topics)


def with_limits(config):
    if "segment.bytes" in config or "retention.bytes" in config:
        return InvalidConfigurationError
    return None if 0 < int(config.get("retention.ms", 1)) <= 7 * DAY_MS else PolicyViolationError


def plan_on(broker, prefix, window="1h"):
    arguments = [*broker.arguments(prefix), "--window", window, "--partitions", "2"]
    arguments += ["--find", "episodes"]
    with worker.command.make_context("worker", arguments) as context:
        return worker._plan_from(context.params)


def test_topics_are_made_with_the_best_settings_that_the_service_allows(
    broker, prefix, monkeypatch, caplog
):
    refuse(monkeypatch, with_limits)
    plan = plan_on(broker, prefix)

    layout = asyncio.run(prepare_topics(plan))
    since = [asyncio.run(agreed_span(plan.connection, now, True, None))[1] for now in (5, 6)]

    def setting(topic, key):
        return asyncio.run(topic_config(plan.connection, f"{prefix}.{topic}"))[key]

    assert (layout.task_count, layout.max_bytes["checkpoints"], since) == (2, 10**6, [5, 5])
    assert {setting(name, "retention.ms") for name in ("episodes", "batches")} == {str(7 * DAY_MS)}
    assert {setting(name, "cleanup.policy") for name in ("checkpoints", "since")} == {"compact"}
    assert "created a topic with lesser settings" in caplog.text


def test_retention_that_recovery_needs_is_never_given_up(broker, prefix, monkeypatch):
    refuse(monkeypatch, with_limits)

    with pytest.raises(ServiceError, match=rf"would not create the topic {prefix}\.batches"):
        asyncio.run(prepare_topics(plan_on(broker, prefix, window="8d")))


def test_one_error_lists_every_topic_that_someone_else_must_make(broker, prefix, monkeypatch):
    broker.create_topic(f"{prefix}.batches", 3)
    refuse(monkeypatch, lambda _: PolicyViolationError)

    with pytest.raises(ServiceError) as caught:
        asyncio.run(prepare_topics(plan_on(broker, prefix)))

    kept = "2 partitions, cleanup.policy=delete, retention.ms={}, retention.bytes=-1"
    assert set(str(caught.value).partition("created: ")[2].rstrip(".").split("; ")) == {
        f"{prefix}.episodes ({kept.format(30 * DAY_MS)})",
        f"{prefix}.rejected ({kept.format(7 * DAY_MS)})",
        f"{prefix}.interactions ({kept.format(7 * DAY_MS)})",
        f"{prefix}.checkpoints (3 partitions, cleanup.policy=compact, segment.bytes=67108864)",
    }
