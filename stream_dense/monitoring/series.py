"""The gauges that are built from the graphs at each scrape, and how a graph is labelled."""

import hashlib
from collections.abc import Iterable

from prometheus_client.core import GaugeMetricFamily

from stream_dense.text import printable

NAMESPACE = "stream_dense"
MAX_LABEL_LENGTH = 100

# A gauge's short name, its label values, and its value.
Sample = tuple[str, tuple[str, ...], float]

_GRAPH = ("graph",)
_GAUGES: dict[str, tuple[tuple[str, ...], str]] = {
    "newest_episode_density": (_GRAPH, "Edges per node of the newest episode."),
    "newest_episode_nodes": (_GRAPH, "Members of the newest episode."),
    "peak_episode_density": (_GRAPH, "Edges per node of the window's densest episode so far."),
    "burst_threshold_density": (_GRAPH, "The density from which an episode is a burst."),
    "timeline_profit": (_GRAPH, "The sum of the densities of the window's episodes."),
    "timeline_certified_ratio": (_GRAPH, "Profit over its proven upper bound; 1 is optimal."),
    "bff_value": (("graph", "objective"), "The best lasting group's value, in degrees."),
    "bff_nodes": (("graph", "objective"), "Members of the best lasting group."),
    "last_finding_timestamp_seconds": (
        ("graph", "finding"),
        "When a burst, or a change in the lasting group, was last found. Kept for an hour.",
    ),
    "watermark_age_seconds": (_GRAPH, "How far the watermark is behind the wall clock."),
    "watermark_stall_seconds": ((), "The longest that a graph with open work has stood still."),
    "open_windows": ((), "Windows that are open, over all graphs."),
    "lanes": ((), "Candidate episode starts that are alive, over all graphs."),
    "buffered_interactions": ((), "Interactions that wait for their graph's watermark."),
    "graphs": ((), "Graphs with an open window or a recent record."),
    "unlabelled_graphs": ((), "Graphs that --metrics-graphs leaves without series of their own."),
}


def families(samples: Iterable[Sample]) -> list[GaugeMetricFamily]:
    gauges = {
        name: GaugeMetricFamily(f"{NAMESPACE}_{name}", text, labels=labels)
        for name, (labels, text) in _GAUGES.items()
    }
    for name, labels, value in samples:
        gauges[name].add_metric(labels, value)
    return list(gauges.values())


def graph_label(graph: str) -> str:
    """The name itself if it is short and printable. No two graphs get the same label."""
    if 0 < len(graph) <= MAX_LABEL_LENGTH and graph.isprintable() and "…" not in graph:
        return graph
    digest = hashlib.blake2b(graph.encode(errors="surrogatepass"), digest_size=8).hexdigest()
    return f"{printable(graph)[: MAX_LABEL_LENGTH - len(digest) - 1]}…{digest}"
