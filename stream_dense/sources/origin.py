"""The file or table that rows are being read from, and what went wrong in it."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from stream_dense.errors import InputError
from stream_dense.notation.text import counted, quoted
from stream_dense.rows.columns import REVERSED, WEIGHT
from stream_dense.rows.name_sample import NameSample
from stream_dense.rows.originals import RowSearch
from stream_dense.sources.cells import Cells, Layout
from stream_dense.sources.options import MEMBERS_HAVE_NO_SIDES, ReadOptions

_MOST_NAMED = 10


@dataclass(slots=True)
class Remarks:
    """What a whole log has been warned of, by topic, and which rows it has lost.

    `omitted` counts the rows that were left out on purpose, by the cause.
    `fields_seen` has the fields of `--where` that some row has, and `excluded` the fields and
    values of its `!=` that some row has. `unmet` has examples of what each condition leaves out.
    """

    warnings: dict[str, str] = field(default_factory=dict)
    skipped: int = 0
    first_skipped: str = ""
    omitted: Counter[str] = field(default_factory=Counter)
    fields_seen: set[str] = field(default_factory=set)
    excluded: set[tuple[str, str]] = field(default_factory=set)
    unmet: dict[str, list[str]] = field(default_factory=dict)

    def left_out(self, options: ReadOptions) -> str:
        """As in "3 rows by --where". Empty if none were."""
        span = options.spelled_span
        causes = {
            "by --where": self.omitted["filtered"],
            f"outside {span}": self.omitted["outside"],
            "whose lists give no pair": self.omitted["empty lists"],
        }
        return ", ".join(f"{counted(rows, 'row')} {why}" for why, rows in causes.items() if rows)

    def review_whole_log(self, options: ReadOptions, subject: str, has_rows: bool) -> None:
        """A misspelt filter must not pass for a quiet log."""
        unseen = [each.field for each in options.where if each.field not in self.fields_seen]
        absent = f"No row has {quoted(unseen[0])}, which --where names. " if unseen else ""
        if not has_rows and not options.may_be_empty and (left_out := self.left_out(options)):
            unmet = "".join(
                f"{quoted(condition)} leaves out values such as {', '.join(map(quoted, values))}. "
                for condition, values in self.unmet.items()
            )
            raise InputError(
                f"{subject}: no interaction is left, after leaving out {left_out}. "
                f"{absent or unmet}Check the options against the log."
            )
        if absent:
            self.warnings["unseen field"] = f"{subject}: n{absent[1:]}Check its spelling."
        idle = [
            quoted(f"{each.field}!={value}")
            for each in options.where
            if each.comparison == "!=" and each.field in self.fields_seen
            for value in sorted(each.values)
            if value and (each.field, value) not in self.excluded
        ]
        if idle:
            named = ", ".join(idle[:_MOST_NAMED]) + "…" * (len(idle) > _MOST_NAMED)
            self.warnings["idle exclusion"] = (
                f"{subject}: --where {named} leaves out no row. Check the spelling."
            )

    def __iter__(self) -> Iterator[str]:
        if self.skipped:
            yield f"skipped {counted(self.skipped, 'bad row')}. The first: {self.first_skipped}"
        yield from self.warnings.values()


@dataclass(slots=True)
class Origin:
    """One file or table, as it is being read.

    `required`, `optional` and `keeps_times` are as in `rows.selection.Selection`. `earlier` is the
    layout of the file before, which can settle a doubt about this one.
    `folders` has the names and values in its path, as in `date=2024-01-31/`. `is_partial` means
    that the rows are a few of a stream, and say little about the rest. `is_typed` means that they
    are not text, as a spreadsheet would have written.
    """

    name: str
    options: ReadOptions
    required: Collection[str] = ()
    optional: Collection[str] = ()
    earlier: Layout | None = None
    remarks: Remarks = field(default_factory=Remarks)
    row_word: str = "line"
    uses_semicolons: bool = False
    folders: Mapping[str, str] = field(default_factory=dict)
    is_partial: bool = False
    is_typed: bool = False
    has_column_order: bool = True
    bipartite: bool = False
    keeps_times: bool = False
    search: RowSearch | None = None
    sample: NameSample = field(default_factory=NameSample)
    _has_weights: bool = field(default=False, init=False)
    _bad_rows: dict[int, str] = field(default_factory=dict, init=False)

    @property
    def reads_payments(self) -> bool:
        """Whether both direction and weight count, so that a weight is an amount paid."""
        return WEIGHT in self.required and REVERSED in self.required

    def is_told(self, *roles: str) -> bool:
        """Whether the options say which columns play these roles."""
        return bool(self.options.columns) or dict(self.options.fields).keys() >= set(roles)

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name if line is None else self.place(line)}: {message}")

    def warn(self, topic: str, message: str, line: int | None = None) -> None:
        """A log gets one warning a topic."""
        self.remarks.warnings.setdefault(topic, str(self.error(message, line)))

    def review(self, cells: Cells) -> None:
        """Whether the columns suit the use that they are read for."""
        if self.options.reads_members and self.bipartite:
            raise InputError(MEMBERS_HAVE_NO_SIDES)
        if WEIGHT in self.required and "weight" not in cells.columns and not self._has_weights:
            raise self.error(
                "has no amount column, which flows needs. "
                "Name one, as in --fields amount=paid or --columns time,source,target,amount."
                if self.reads_payments
                else "has no weight column, which hotspots needs. "
                "Name one, as in --fields weight=speed or --columns time,source,target,weight."
            )
        self._has_weights |= "weight" in cells.columns
        if self._has_weights and WEIGHT not in (*self.required, *self.optional):
            where = cells.layout.label("weight")
            self.warn(
                "weights",
                f"the weights in {where} go unused. Only --find hotspots or flows reads them.",
            )
        if cells.layout.two_kinds and not self.bipartite:
            self.warn(
                "two kinds",
                f"{cells.layout.two_kinds} suggests two kinds of node. "
                "If source 7 and target 7 are different nodes, add --bipartite.",
            )

    def review_names(self, layout: Layout | None) -> None:
        """Warn of what the `sample` of the whole log shows."""
        fields = {}
        if layout and layout.header:
            fields = {role: layout.header[at].strip() for role, at in layout.positions.items()}
        for topic, doubt in self.sample.doubts(self.options.naming, self.bipartite, fields).items():
            self.warn(topic, doubt)

    def bad_row(self, line: int, message: str) -> None:
        """Held until `judge_bad_rows`, since the stages of reading find faults out of order."""
        self._bad_rows.setdefault(line, message)

    def judge_bad_rows(self) -> None:
        """Stop at the first bad row so far, or count them all as skipped."""
        if not self._bad_rows:
            return
        line, message = min(self._bad_rows.items())
        if not self.options.skip_bad_rows:
            raise self.error(f"{message} --skip-bad-rows skips such rows.", line)
        self.remarks.first_skipped = self.remarks.first_skipped or f"{self.place(line)}: {message}"
        self.remarks.skipped += len(self._bad_rows)
        self._bad_rows.clear()
