"""Alerts on rings, blocks, floods and money flows in streams and logs of interactions.

`replay_alerts` raises them on a log, `Stream` as rows arrive, and `explain` gives the rows behind
one. `replay` also finds dense episodes, lasting groups, recurring communities and hotspots.
`subscribe` reads a Kafka worker's results, and `stream_dense.spark` replays on Spark.

The names exported here are the public Python API.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream_dense.analyses.anomalies.record import AnomaliesRecord
    from stream_dense.analyses.bff.record import BffRecord
    from stream_dense.analyses.communities.record import CommunitiesRecord
    from stream_dense.analyses.episodes.record import EpisodesRecord
    from stream_dense.analyses.flows.record import FlowsRecord
    from stream_dense.analyses.hotspots.record import HotspotsRecord
    from stream_dense.analyses.records import Record, from_json
    from stream_dense.api.converting import members, to_networkx, to_table
    from stream_dense.api.explaining import explain
    from stream_dense.api.static import densest_subgraph, find_hotspots, overlapping_subgraphs
    from stream_dense.api.stream import Stream, Update
    from stream_dense.api.whole_log import replay, replay_alerts, verify_records
    from stream_dense.errors import InputError, LimitError, ServiceError, StreamDenseError
    from stream_dense.kafka.subscribe import subscribe
    from stream_dense.records import to_json
    from stream_dense.records.alerts import Alert

__all__ = [
    "Alert",
    "AnomaliesRecord",
    "BffRecord",
    "CommunitiesRecord",
    "EpisodesRecord",
    "FlowsRecord",
    "HotspotsRecord",
    "InputError",
    "LimitError",
    "Record",
    "ServiceError",
    "Stream",
    "StreamDenseError",
    "Update",
    "densest_subgraph",
    "explain",
    "find_hotspots",
    "from_json",
    "members",
    "overlapping_subgraphs",
    "replay",
    "replay_alerts",
    "subscribe",
    "to_json",
    "to_networkx",
    "to_table",
    "verify_records",
]

# Names load on first use, because NumPy, Numba and Kafka would slow down every `--help`.
_NAMES_IN = {
    "analyses.anomalies.record": ["AnomaliesRecord"],
    "analyses.bff.record": ["BffRecord"],
    "analyses.communities.record": ["CommunitiesRecord"],
    "analyses.episodes.record": ["EpisodesRecord"],
    "analyses.flows.record": ["FlowsRecord"],
    "analyses.hotspots.record": ["HotspotsRecord"],
    "analyses.records": ["Record", "from_json"],
    "api.converting": ["members", "to_networkx", "to_table"],
    "api.explaining": ["explain"],
    "api.static": ["densest_subgraph", "find_hotspots", "overlapping_subgraphs"],
    "api.stream": ["Stream", "Update"],
    "api.whole_log": ["replay", "replay_alerts", "verify_records"],
    "errors": ["InputError", "LimitError", "ServiceError", "StreamDenseError"],
    "kafka.subscribe": ["subscribe"],
    "records": ["to_json"],
    "records.alerts": ["Alert"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_IN.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
