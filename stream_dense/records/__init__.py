"""The records that analyses give, and their JSON form."""

from stream_dense.records.base import SCHEMA_VERSION, Header, Span
from stream_dense.records.bff import BffRecord, Group
from stream_dense.records.codec import Record, from_json, to_json
from stream_dense.records.communities import CommunitiesRecord, Community
from stream_dense.records.episodes import Episode, EpisodesRecord
from stream_dense.records.hotspots import Hotspot, HotspotsRecord

__all__ = [
    "SCHEMA_VERSION",
    "BffRecord",
    "CommunitiesRecord",
    "Community",
    "Episode",
    "EpisodesRecord",
    "Group",
    "Header",
    "Hotspot",
    "HotspotsRecord",
    "Record",
    "Span",
    "from_json",
    "to_json",
]
