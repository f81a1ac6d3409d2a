"""Records and groups in the form that the pages' scripts draw. Times are in milliseconds."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from stream_dense.analyses.display import Finding
from stream_dense.analyses.records import Record, findings_of
from stream_dense.analyses.registry import ANALYSES
from stream_dense.notation.text import money, printable
from stream_dense.records import Span, to_json
from stream_dense.records.alerts import Alert
from stream_dense.report.transfers import routes_of
from stream_dense.rows.interactions import SIDES, TARGET_SIDE

_MOST_DRAWN_LINKS, _MOST_DRAWN_ROUTES = 3_000, 40

# Joiners, direction marks and wide spaces in the scripts that use them, and the parts of emoji.
_PART_OF_A_NAME = re.compile(
    "((?<=[\u0590-\U0010ffff])[\u200c-\u200f\u3000\U000e0020-\U000e007f]+|[\U0001f000-\U0001faff])"
)

View = dict[str, Any]


def as_written(text: str) -> str:
    """Like `printable`, but a browser can show more than a terminal can."""
    if text.isprintable():
        return text
    parts = _PART_OF_A_NAME.split(text)
    return "".join(part if at % 2 else printable(part) for at, part in enumerate(parts))


def name_view(name: str) -> View:
    return {"name": as_written(name), "exact": name}


def listed_links(finding: Finding) -> ArrayLike | None:
    """The pairs that the record itself lists, as positions in `finding.nodes`."""
    if finding.links is None:
        return None
    position = {name: index for index, name in enumerate(finding.nodes)}
    # A record that was cut short can list a link without its ends.
    whole = [pair for pair in finding.links if pair[0] in position and pair[1] in position]
    return [(position[one], position[other]) for one, other in whole]


def record_view(
    record: Record, links_of: Callable[[Finding], ArrayLike | None] = listed_links
) -> View:
    figures = msgspec.json.decode(to_json(record)).items()
    view = {name: value for name, value in figures if not isinstance(value, list)}
    display, findings = ANALYSES[record.kind].display, findings_of(record)
    # The terminal's first column has each finding's number.
    labels = [str(row[0]) for row in display.rows(record)]
    view |= {
        "notes": list(map(as_written, record.notes)),
        "headline": display.headline(record),
        "window": span_view(record.window),
        "partial": record.partial and span_view(record.partial),
        "findings": [
            _finding_view(each, links_of(each), record) | {"label": label}
            for each, label in zip(findings, labels, strict=True)
        ],
    }
    if together := record.together:
        view["together"] = {"touches": together.touches, "crowded": together.crowded_count}
        # A record that was cut short may have lost some.
        for finding, shared in zip(view["findings"], together.shared, strict=False):
            targets = [(as_written(target.name), target.members) for target in shared.targets]
            finding["shared"] = {"count": shared.count, "targets": targets}
    return view


def names_view(nodes: Sequence[str]) -> View:
    shown = list(map(as_written, nodes))
    return {"nodes": shown} | ({} if shown == list(nodes) else {"exact": nodes})


def group_view(group: Finding | Alert, links: ArrayLike | None, has_sides: bool) -> View:
    """`links` are pairs of positions in its nodes. With None, it is listed and not drawn."""
    nodes = group.nodes
    view = names_view(nodes) | _transfers_view(group)
    if has_sides and all(name.startswith(SIDES) for name in nodes):
        view["sides"] = [int(name.startswith(TARGET_SIDE)) for name in nodes]
    elif group.roles:
        view["roles"] = list(map(as_written, group.roles))
        if set(group.roles) == {"source", "target"} and len(group.roles) >= len(nodes):
            view["sides"] = [int(role == "target") for role in group.roles]
    if links is not None:
        pairs = np.asarray(links, np.int32).reshape(-1, 2)
        drawn = pairs[np.linspace(0, len(pairs) - 1, min(len(pairs), _MOST_DRAWN_LINKS), dtype=int)]
        view["degrees"] = np.bincount(pairs.ravel(), minlength=len(nodes)).tolist()
        view["links"], view["pairs"] = drawn.ravel().tolist(), len(pairs)
    return view


def _transfers_view(group: Finding | Alert) -> View:
    """What is drawn of a flow, if it is one. A list that was cut short may lack some members."""
    position = {name: index for index, name in enumerate(group.nodes[: len(group.roles)])}
    listed = [each for each in group.transfers if {each.source, each.target} <= position.keys()]
    drawn = [
        (position[each.source], position[each.target], each.time.us / 1_000, money(each.amount))
        for route in routes_of(listed, _MOST_DRAWN_ROUTES)
        for each in filter(None, route)
    ]
    counted = {"transfers": drawn, "transfer_count": len(group.transfers)}
    return {"roles": group.roles, **counted} if drawn else {}


def span_view(span: Span) -> tuple[float, float]:
    return span.start.us / 1_000, span.end.us / 1_000


def _finding_view(finding: Finding, links: ArrayLike | None, record: Record) -> View:
    return {
        **group_view(finding, links, "bipartite" in record.settings),
        "intervals": [span_view(span) for span in finding.intervals],
        "value": finding.value,
        "edges": finding.edges,
        "objective": finding.objective,
        "upper_bound": finding.upper_bound,
        **finding.extras,
    }
