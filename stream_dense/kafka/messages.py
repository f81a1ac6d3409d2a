"""Input messages, as batches and rejections. The same bytes always give the same interactions.

`decoding/` makes a run of messages into a block of columns, which `rows/` selects and checks as it
does a file's. Each interaction and each rejection then gets its position.
"""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from aiokafka import ConsumerRecord

from stream_dense.errors import InputError
from stream_dense.kafka.decoding.contents import MARKS, Contents
from stream_dense.kafka.decoding.elements import Run, runs_of, stretches_of
from stream_dense.kafka.decoding.envelopes import DEBEZIUM_NAMES, DELETED, FLATTENED_REMEDY, OP
from stream_dense.kafka.decoding.framing import framed
from stream_dense.kafka.decoding.json_values import parse_json, projecting_parser
from stream_dense.kafka.decoding.keys import framed_key
from stream_dense.kafka.decoding.options import REGISTRY_FLAG, ROLES, InputFormat, RegistryOptions
from stream_dense.kafka.decoding.plain_json import PlainJson
from stream_dense.kafka.decoding.positions import positions_of
from stream_dense.kafka.decoding.unseen_fields import UnseenFields
from stream_dense.kafka.decoding.values import MessageValues
from stream_dense.kafka.entries import Close
from stream_dense.kafka.inputs import Applied
from stream_dense.kernels.arrays import Bools
from stream_dense.records.rejections import Rejection
from stream_dense.rows.arrow import Columns
from stream_dense.rows.blocks import Block, values_of
from stream_dense.rows.columns import INPUT_COLUMNS, POSITION
from stream_dense.rows.interactions import DEFAULT_GRAPH
from stream_dense.rows.name_sample import NameSample
from stream_dense.rows.originals import RowSearch
from stream_dense.rows.selection import CheckedRows, Selection, checked_rows

if TYPE_CHECKING:
    from stream_dense.kafka.decoding.registry import SchemaRegistry
    from stream_dense.monitoring.health import Health

# One short list can give very many.
_REJECTIONS_AT_ONCE = 10_000
# About a million rows. Small samples kept from every later run would fragment the heap.
_CHARACTERS_REVIEWED = 20_000_000

_log = logging.getLogger(__name__)


class Decoded(NamedTuple):
    """A stretch of one partition. `rows` is empty, or has each row's `POSITION`."""

    partition: int
    rows: Columns
    closes: list[Close]
    rejections: list[Rejection]


class MessageDecoder:
    """With a schema registry, await `start` once, and `prepare` before each call of `decode`."""

    def __init__(self, input_format: InputFormat, search: RowSearch | None = None) -> None:
        self._search = search
        self._format, self._values = input_format, MessageValues(input_format.time_unit)
        self.reads_members = "members" in input_format.fields
        read = [*input_format.paths.values(), *(each.field for each in input_format.where)]
        self._names = {*read, OP, DELETED, *(key for path in read for key in path.split("."))}
        self._names.update(DEBEZIUM_NAMES if input_format.envelope == "debezium" else ())
        options, has_envelope = input_format.registry, bool(input_format.envelope)
        self._registry = _registry_at(options, self._names, has_envelope) if options else None
        wanted = {*read, *ROLES, *MARKS}
        self._parse = parse_json if input_format.envelope else projecting_parser(wanted)
        self._uses_timestamps, self._left_out = False, Counter[str]()
        self._has_warned, self._plain = False, PlainJson(input_format.column_paths)
        self._sample, self._doubted = NameSample(), set[str]()
        self.unseen = UnseenFields(input_format.fields)

    async def start(self, health: "Health") -> None:
        if self._registry:
            await self._registry.start(health)

    async def prepare(self, messages: Collection[ConsumerRecord]) -> None:
        """Fetch the messages' schemas. It waits for as long as the registry is down."""
        if self._registry:
            await self._registry.fetch_for(self._framed_parts(messages))

    def _framed_parts(self, messages: Iterable[ConsumerRecord]) -> Iterator[tuple[bytes, str]]:
        """Each framed key and value, and the subject that its schema has by default."""
        for message in messages:
            headers = dict(message.headers) if message.headers else {}
            if whole := framed(message.value, headers):
                yield whole, f"{message.topic}-value"
            if self._format.graph_from_key and (whole := framed_key(message.key, headers)):
                yield whole, f"{message.topic}-key"

    def take_filtered(self) -> int:
        """How many rows were left out on purpose, since the last call."""
        count, self._left_out = self._left_out.total(), Counter()
        return count

    def decode(self, messages: Iterable[ConsumerRecord]) -> Iterator[Decoded]:
        """What the messages hold, in order. A bad element does not spoil the rest of its array."""
        for stretch in stretches_of(messages):
            plain = self._plain.read(stretch)
            for run in [plain] if plain else runs_of(stretch, self._parse, self._registry):
                applied = Applied.decode(run.applied)
                own = applied.remaining(self._format) if applied else self._format
                yield from self._decoded(run, own)

    def _decoded(self, run: Run, own: InputFormat) -> Iterator[Decoded]:
        contents, values = Contents(run, own, self._names, self._registry), self._values
        values.begin(contents.element_at, own.paths, contents.faults)
        self._left_out["filtered"] += contents.deletions
        if contents.has_unmarked and not self._has_warned:
            self._has_warned, facts = True, {"remedy": FLATTENED_REMEDY}
            _log.warning("Debezium's rows have no mark, so an update counts again", extra=facts)
        values.start(closing := contents.closes())
        closed = zip(closing.places, values_of(values.names("graph", DEFAULT_GRAPH)), strict=True)
        (block, is_stamped), places = contents.rows(), contents.places
        if own is self._format and not own.envelope and not self.reads_members:
            self._plain.learn(block.columns)
        selection = Selection(
            own.where,
            own.since_us,
            reads_members="members" in own.fields,
            keeps_times=True,
            optional=INPUT_COLUMNS,
            left_out=self._left_out,
            naming=own.naming,
        )
        checked = checked_rows(block, values, selection, contents.counts)
        self._drop_unfounded_times(checked, is_stamped[checked.rows])
        if self.unseen.paths and own.fields:
            counted = places[checked.rows[~checked.is_time_only]]
            self.unseen.note(list(map(contents.element_at, counted)))
        positions, firsts = positions_of(run, block, checked, values.faults)
        taken_by = {place: range(positions[place], positions[place] + 1) for place in values.faults}
        for place, size in self._refuse_lacking(block, checked):
            taken_by[place] = range(firsts[place], firsts[place] + size)
        rejections = (
            run.rejection(values.faults[place], place, position, has_excerpt=len(each) == 1)
            for place, each in sorted(taken_by.items())
            for position in each
        )
        while some := list(islice(rejections, _REJECTIONS_AT_ONCE)):
            yield Decoded(run.partition, {}, [], some)
        closes = [Close(int(positions[place]), graph) for place, graph in closed if graph]
        for columns, rows in checked.spread():
            self._review_names(columns)
            if self._search:
                self._search.take(columns, rows, contents.originals)
            own_positions = firsts[places[rows]] + np.arange(len(rows)) - rows.searchsorted(rows)
            due = [close for close in closes if close.position < own_positions[-1]]
            yield Decoded(run.partition, columns | {POSITION: own_positions}, due, [])
            closes = closes[len(due) :]
        if closes:
            yield Decoded(run.partition, {}, closes, [])

    def _review_names(self, columns: Columns) -> None:
        """Log each kind of doubt once."""
        if self._sample.characters > _CHARACTERS_REVIEWED:
            return
        self._sample.add(columns)
        own = self._format
        for topic, doubt in self._sample.doubts(own.naming, own.two_sided, own.fields).items():
            if topic not in self._doubted:
                self._doubted.add(topic)
                _log.warning("a name may not be one party", extra={"doubt": doubt})

    def _drop_unfounded_times(self, checked: CheckedRows, is_stamped: Bools) -> None:
        """Let a left-out row's timestamp move the watermark only once interactions use theirs.

        Other kinds of event may keep their time in another field. Their messages' timestamps could
        then be far ahead of the interactions.
        """
        if not self._uses_timestamps and is_stamped.any():
            in_use = np.logical_or.accumulate(is_stamped & ~checked.is_time_only)
            checked.sizes[is_stamped & ~in_use] = 0
            self._uses_timestamps = bool(in_use[-1])

    def _refuse_lacking(self, block: Block, checked: CheckedRows) -> Iterator[tuple[int, int]]:
        """Drop the rows that lack a required column. Yields each one's place and its size.

        This comes after positions are given out, so that they do not depend on what is required.
        """
        for role in checked.columns.keys() & self._format.required:
            lacks = np.isnan(checked.columns[role]) & ~checked.is_time_only & (checked.sizes > 0)
            self._values.start(lacking := block.taken(checked.rows[lacks]))
            self._values.numbers(role, required=True)
            yield from zip(lacking.places, checked.sizes[lacks].tolist(), strict=True)
            checked.sizes[lacks] = 0


def _registry_at(
    options: RegistryOptions, names: Collection[str], has_envelope: bool
) -> "SchemaRegistry":
    try:
        from stream_dense.kafka.decoding.registry import SchemaRegistry
    except ImportError as error:
        raise InputError(
            f"{REGISTRY_FLAG} needs libraries that are not installed ({error}). "
            "Install stream-dense[registry]."
        ) from None
    return SchemaRegistry(options, names, has_envelope)
