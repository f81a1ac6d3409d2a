"""The messages of the interactions topic, as `publish` writes them and the schema states them."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from stream_dense.settings import MAX_NAME_LENGTH

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]


class Interaction(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """Two nodes touched. Direction is ignored, and so are fields not listed here."""

    time: Annotated[
        str | float | None,
        Meta(description="RFC 3339 or an epoch number. Without it, the message's timestamp."),
    ] = None
    source: Name | int
    target: Name | int
    weight: Annotated[float | None, Meta(description="Only hotspots reads it.")] = None
    graph: Annotated[
        Name | int | None,
        Meta(description="Without it, `default`, or the message's key under --graph-from-key."),
    ] = None


class Close(msgspec.Struct, kw_only=True):
    """Ends a graph's open windows, once it has been sent to every partition."""

    graph: Name | int | None = None
    close: Literal[True]
