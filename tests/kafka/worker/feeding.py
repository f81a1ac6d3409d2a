"""Input for a real broker, and the finals that `replay` gives for the same rows."""

import json
from random import Random

from tests.kafka.worker.running import finals_in, finals_on, rejections_on
from tests.parts import run_command

START_S = 1_700_000_000 // 86_400 * 86_400


def noise(count, graphs=("default",), step_s=7, nodes=25):
    """Rows in time order, with ties, repeats, self-loops and a signed weight."""
    random, rows = Random(count), []
    for number in range(count):
        source, target = (f"n{random.randrange(nodes)}" for _ in range(2))
        row = {"time": START_S + number // 2 * 2 * step_s, "source": source, "target": target}
        rows.append(row | {"weight": random.randint(-9, 6), "graph": random.choice(graphs)})
    return rows


def encoded(value):
    return json.dumps(value).encode()


def spread(rows, partitions, run=7):
    """One unkeyed message a row, in runs that go to each partition in turn."""
    return [
        {"value": encoded(row), "partition": number // run % partitions}
        for number, row in enumerate(rows)
    ]


def closes(graphs, partitions):
    return [
        {"value": encoded({"graph": graph, "close": True}), "partition": partition}
        for graph in graphs
        for partition in range(partitions)
    ]


def replayed(log, *options):
    """Replay's finals, by id. `log` is a path or a list of rows."""
    if isinstance(log, list):
        done = run_command("replay", "-", "--json", *options, stdin="\n".join(map(json.dumps, log)))
    else:
        done = run_command("replay", log, "--json", *options)
    assert done.returncode == 0, done.stderr
    finals = finals_in(line.encode() for line in done.stdout.splitlines())
    assert finals
    return finals


def await_finals(worker, broker, prefix, expected, kinds=("episodes",)):
    """Wait for as many finals as expected, and see that they are those, byte for byte."""

    def enough():
        finals = finals_on(broker, prefix, kinds)
        return finals if len(finals) >= len(expected) else None

    finals = worker.wait_until(enough, f"{len(expected)} finals")
    for name, line in expected.items():
        found = finals.get(name)
        assert found == line, f"{found}\nis not\n{line}\n{rejections_on(broker, prefix)[:5]}"
    assert len(finals) == len(expected), finals.keys() - expected.keys()
