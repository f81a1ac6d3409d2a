"""The record of a verification."""

from typing import Literal

import msgspec

from stream_dense.records.base import Span
from stream_dense.records.codec import decode_time

Outcome = Literal["passed", "failed", "skipped"]


class Fault(msgspec.Struct, frozen=True):
    """A claim that is false. `check` is for programs; `detail` is for people, and may change."""

    check: str
    detail: str


class Verdict(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What verification made of one final record, or of a window that has none.

    `checks` names the checks that ran. A verdict is `skipped` when the window's input could not be
    had, and `notes` says why. For episodes, the optimum lies between the two `optimum_` fields, and
    `shortfall` is the share of `optimum_at_least` that the record's profit misses.
    """

    schema: int
    kind: Literal["verdict"]
    id: str
    graph: str
    analysis: str
    window: Span
    outcome: Outcome
    checks: tuple[str, ...]
    faults: tuple[Fault, ...]
    # The `id` of the record. A window with no final has none.
    record: str | None = None
    optimum_at_least: float | None = None
    optimum_at_most: float | None = None
    shortfall: float | None = None
    notes: tuple[str, ...] = ()


#: `verdict_decoder.decode(line)` gives a `Verdict`, or raises `msgspec.DecodeError`.
verdict_decoder = msgspec.json.Decoder(Verdict, dec_hook=decode_time)
