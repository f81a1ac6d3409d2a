"""`stream-dense replay`: logs through the engine, offline."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stream_dense.analyses.registry import WORKER_KINDS, WORKER_WINDOW
from stream_dense.cli.console import announce_compilation, progress_bar, say, warn
from stream_dense.cli.help import Topic, TopicCommand
from stream_dense.cli.log_options import log_options, read_options_from
from stream_dense.cli.options import (
    analysis_options,
    config_option,
    json_option,
    option,
    settings_from,
    state_option,
)
from stream_dense.cli.results import OUTPUT_FILE, csv_option, refuse_overwriting, result_files
from stream_dense.cli.service_options import alert_options
from stream_dense.notation.text import counted
from stream_dense.notation.times import MIN_TIME_US
from stream_dense.settings import Settings, spelled

if TYPE_CHECKING:
    from stream_dense.api.replaying import Replay


@click.command("replay", cls=TopicCommand)
@click.argument("files", nargs=-1, metavar="FILE…")
@analysis_options()
@log_options
@option("--alerts", is_flag=True, help="Print the alerts that a worker would raise, not records.")
@alert_options
@state_option(
    "Go on from what earlier runs left in this folder, and honour its marks. Windows stay open, "
    "but for those that end by --until."
)
@option(
    "--max-memory",
    metavar="SIZE",
    topic=Topic.LIMITS,
    help="Refuse a baseline, or the pairs of --together, that need more.  [default: the machine's]",
)
@json_option
@option("--report", type=OUTPUT_FILE, help="Also write a self-contained HTML page.")
@csv_option
@config_option
def command(
    files: tuple[str, ...], as_json: bool, report: Path | None, csv: Path | None, **options: Any
) -> None:
    """Find groups or raise alerts in log files. - is standard input.

    \b
    Example:
      stream-dense replay payments.csv
      stream-dense replay calls.txt.gz --window 1d -k 3 --report calls.html
      stream-dense replay payments.csv --find anomalies --window 1d --alerts
      stream-dense replay monday.csv --find anomalies --alerts --state state --until 2026-03-03
    """
    state, shows_alerts = options["state"], options["alerts"]
    if not files and not (state and options["until"]):
        raise click.UsageError("Missing argument 'FILE…'.")
    if shows_alerts:
        options["find"] = options["find"] or WORKER_KINDS
        options["window"] = options["window"] or WORKER_WINDOW
    settings, reading = settings_from(options), read_options_from(options)
    refuse_overwriting(files, report, csv, state)

    from stream_dense.api.alerting import rules_from
    from stream_dense.api.continuing import continuing
    from stream_dense.api.replaying import Replay, opened_log, with_earlier_rows
    from stream_dense.cli.output import about_quiet_alerts, print_results, sync_output

    announce_compilation()
    title = ", ".join("standard input" if name == "-" else Path(name).name for name in files)
    with ExitStack() as stack:
        part = stack.enter_context(continuing(state, options, settings, reading, shows_alerts))
        rules, shown_from_us = None, MIN_TIME_US
        if part:
            rules, reading = part.rules, part.reading
        elif shows_alerts:
            rules = rules_from(options, settings)
            reading, shown_from_us = with_earlier_rows(reading)
        outputs = result_files(report, csv, title, settings.find, shows_alerts)
        page, spreadsheet = stack.enter_context(outputs)
        progress = stack.enter_context(progress_bar("Replaying"))
        opened = opened_log(files, reading, settings, say, warn, progress)
        log, settings = stack.enter_context(opened)
        if page:
            page.describe(options, log.timeless, rules.marks if rules and shows_alerts else None)
        replay, raised = Replay(settings, page.add if page else None, rules, shown_from_us, part), 0
        for records in replay.run(log):
            progress(replay.rows, log.rows)
            alerts = replay.take_alerts() * shows_alerts
            print_results(alerts if shows_alerts else records, as_json, log.timeless)
            raised += len(alerts)
            if spreadsheet:
                spreadsheet.write(records, log.timeless, alerts)
            if page:
                page.add_alerts(alerts)
        remarks, warnings = list[str](), list(replay.warnings())
        if rules and shows_alerts:
            say(_about_count(raised, settings))
            remarks += about_quiet_alerts(rules)
            warnings[:0] = _about_judging(replay, bool(part))
        for remark in remarks:
            say(remark)
        if replay.self_loops:
            say(f"Skipped {counted(replay.self_loops, 'self-loop')}.")
        for warning in warnings:
            warn(warning)
        if page:
            page.notes += warnings + remarks
        if part:
            sync_output()
    if part:
        say(part.summary())


def _about_count(count: int, settings: Settings) -> str:
    asked = f"--find {','.join(settings.find)} --window {spelled(settings.window_us)}"
    money = "" if "flows" in settings.find else ", and for money, flows"
    hint = f" For rings, floods and fans, add anomalies to --find{money}."
    hint *= "anomalies" not in settings.find
    return f"{counted(count, 'alert')}, with {asked}.{hint}"


def _about_judging(replay: "Replay", is_part: bool) -> Iterator[str]:
    if not replay.finals:
        if not is_part:
            yield "no window was judged, so nothing could have alerted. Check --since and --until."
    elif not replay.judged.total():
        yield (
            "nothing could have alerted. The rules spend a graph's first 3 to 7 windows learning "
            "what is usual. Give earlier rows too, or shorten --window."
        )
    elif idle := [kind for kind in replay.finals if not replay.judged[kind]]:
        yield f"{' and '.join(idle)} could not have alerted in these windows."
