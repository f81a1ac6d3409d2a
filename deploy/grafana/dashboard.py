"""The dashboard: findings on top, health below."""

from itertools import count
from string import ascii_uppercase

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models

DATASOURCE_UID = "prometheus"

Panel = stat.Panel | timeseries.Panel

_SOURCE = kinds.DataSourceRef(type_val="prometheus", uid="${datasource}")
_CHOSEN = 'graph=~"$graph"'


def build_dashboard() -> models.Dashboard:
    board = (
        dashboard.Dashboard("Stream Dense")
        .uid("stream-dense")
        .description("Dense groups in streams of interactions, and the health of the service.")
        .tags(["stream-dense"])
        .time("now-30m", "now")
        .refresh("10s")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Source").type("prometheus")
        )
        .with_variable(_graph_selector())
        .annotation(_finding_marks())
    )
    numbers = count(1)
    for title, panels in (("Findings", _findings()), ("Health", _status() + _health())):
        board.with_row(dashboard.Row(title).id(next(numbers)))
        for panel in panels:
            board.with_panel(panel.id(next(numbers)))
    return board.build()


def _graph_selector() -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable("graph")
        .label("Graph")
        .description("Filters the findings and the watermark's age.")
        .datasource(_SOURCE)
        .query("label_values(stream_dense_watermark_age_seconds, graph)")
        .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(models.VariableSort.ALPHABETICAL_ASC)
        .multi(True)
        .include_all(True)
        .all_value(".+")
        .current(models.VariableOption(text="All", value="$__all"))
    )


def _finding_marks() -> dashboard.AnnotationQuery:
    found = f"stream_dense_last_finding_timestamp_seconds{{{_CHOSEN}}}"
    return (
        dashboard.AnnotationQuery()
        .name("Findings")
        .datasource(_SOURCE)
        .enable(True)
        .icon_color("red")
        .expr(f"time() - max by (graph, finding) ({found}) < 60")
        .step("15s")
        .title_format("{{finding}}")
        .tag_keys("graph")
    )


def _of_graphs(gauge: str, by: str = "graph") -> str:
    """One line for a graph, whichever workers have held it."""
    return f"max by ({by}) (stream_dense_{gauge}{{{_CHOSEN}}})"


def _rate(counter: str, by: str = "") -> str:
    return f"sum by ({by}) (rate(stream_dense_{counter}[$__rate_interval]))"


def _slowest(histogram: str) -> str:
    return f"histogram_quantile(0.99, {_rate(f'{histogram}_duration_seconds_bucket', 'le')})"


def _findings() -> list[Panel]:
    dashed = kinds.LineStyle(fill="dash", dash=[10, 10])
    bursts = _lines(
        "Densest episode and burst threshold",
        "Edges per node of the window's densest episode so far. A new group that reaches the "
        "dashed line is a burst. The line appears once three windows have closed.",
        "suffix: edges/node",
        {
            "{{graph}}": _of_graphs("peak_episode_density"),
            "{{graph}} threshold": _of_graphs("burst_threshold_density"),
        },
    ).override_by_query("B", [models.DynamicConfigValue("custom.lineStyle", dashed)])
    per_graph = [
        ("Newest episode: density", "newest_episode_density", "suffix: edges/node",
         "Edges per node of the last episode of the newest timeline."),
        ("Newest episode: size", "newest_episode_nodes", "suffix: members",
         "How many nodes it has. `stream-dense watch` names them."),
        ("Timeline profit", "timeline_profit", "suffix: edges/node",
         "The sum of the episodes' densities. It starts afresh in each window."),
        ("Certified ratio", "timeline_certified_ratio", "percentunit",
         "Profit over its proven upper bound: the timeline is at least this close to the best."),
    ]  # fmt: skip
    per_objective = [
        ("Lasting group: value", "bff_value", "suffix: degrees",
         "How dense the best group stays across snapshots. In mm, every member has this many "
         "contacts within the group in every snapshot."),
        ("Lasting group: size", "bff_nodes", "suffix: members",
         "Members of the best lasting group, for each objective."),
    ]  # fmt: skip
    panels: list[Panel] = [bursts.span(24).height(9)]
    for title, gauge, unit, text in per_graph:
        panels.append(_lines(title, text, unit, {"{{graph}}": _of_graphs(gauge)}).span(6))
    for title, gauge, unit, text in per_objective:
        queries = {"{{graph}} {{objective}}": _of_graphs(gauge, "graph, objective")}
        panels.append(_lines(title, text, unit, queries).span(12))
    return panels


def _status() -> list[Panel]:
    return [
        _figure(
            "Workers ready",
            "Workers that have joined their groups and can work.",
            "none",
            'sum(stream_dense_ready{service="worker"})',
            {None: "red", 1: "green"},
        ),
        _figure(
            "Longest stall",
            "How long the watermark of a graph with open work has stood still.",
            "s",
            "max(stream_dense_watermark_stall_seconds)",
            {None: "green", 300: "red"},
        ),
        _figure(
            "Windows refused",
            "Windows of this time range that got no final. The rejected topic says why.",
            "none",
            "ceil(sum(increase(stream_dense_refused_windows_total[$__range])))",
            {None: "green", 1: "red"},
        ),
        _figure(
            "Graphs not shown",
            "Graphs past --metrics-graphs. They are still judged, and a finding brings one in.",
            "none",
            "sum(stream_dense_unlabelled_graphs)",
            {None: "green", 1: "yellow"},
        ),
    ]


def _health() -> list[Panel]:
    return [
        _lines(
            "Interactions taken",
            "Interactions admitted to windows each second, on each worker.",
            "cps",
            {"{{instance}}": _rate("interactions_total", "instance")},
        ),
        _lines(
            "Rejected",
            "Input sent to the rejected topic each second, by reason.",
            "cps",
            {"{{reason}}": _rate("rejected_total", "reason")},
        ),
        _lines(
            "Verdicts",
            "The verifier's verdicts each minute, by outcome.",
            "cpm",
            {"{{outcome}}": f"60 * {_rate('verdicts_total', 'outcome')}"},
        ),
        _lines(
            "Consumer lag",
            "Messages not yet read. The engine's messages are batches of interactions.",
            "short",
            {"{{stage}}": "sum by (stage) (stream_dense_consumer_lag_messages)"},
        ),
        _lines(
            "Watermark age",
            "How far event time is behind the clock. On a live stream it is near the grace period.",
            "s",
            {"{{graph}}": _of_graphs("watermark_age_seconds")},
        ),
        _lines(
            "Engine and emission time",
            "The 99th percentile of one engine step, and of delivering its records.",
            "s",
            {"engine": _slowest("engine"), "emission": _slowest("emission")},
        ),
        _lines(
            "Open windows and lanes",
            "A lane is a candidate start of an episode. Lanes take most of the memory.",
            "short",
            {"windows": "sum(stream_dense_open_windows)", "lanes": "sum(stream_dense_lanes)"},
        ),
        _lines(
            "Rebalances and replay",
            "After partitions move, a worker replays batches to rebuild its open windows.",
            "short",
            {
                "rebalances in 5 minutes": "sum(increase(stream_dense_rebalances_total[5m]))",
                "batches left to replay": "sum(stream_dense_replay_remaining_messages)",
            },
        ),
        _lines(
            "Memory",
            "The resident memory of each worker and verifier.",
            "bytes",
            {"{{instance}}": "process_resident_memory_bytes and on (instance) stream_dense_ready"},
        ),
    ]


def _lines(title: str, text: str, unit: str, queries: dict[str, str]) -> timeseries.Panel:
    """`queries` maps each legend to its query."""
    panel = timeseries.Panel().title(title).description(text).unit(unit).datasource(_SOURCE)
    legend = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
    panel.legend(legend.placement(kinds.LegendPlacement.BOTTOM)).min(0).span(8).height(7)
    for name, (label, query) in zip(ascii_uppercase, queries.items(), strict=False):
        target = prometheus.Dataquery().ref_id(name).datasource(_SOURCE).expr(query)
        panel.with_target(target.legend_format(label).range())
    return panel


def _figure(
    title: str, text: str, unit: str, query: str, colours: dict[int | None, str]
) -> stat.Panel:
    """`colours` maps the value from which a colour applies to that colour."""
    steps = [models.Threshold(value, colour) for value, colour in colours.items()]
    panel = stat.Panel().title(title).description(text).unit(unit).datasource(_SOURCE)
    panel.thresholds(dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(steps))
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"])).decimals(0)
    target = prometheus.Dataquery().ref_id("A").datasource(_SOURCE).expr(query).instant()
    return panel.with_target(target).span(6).height(4)
