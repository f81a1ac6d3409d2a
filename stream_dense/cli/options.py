"""Options, declared once. A flag beats an environment variable, which beats the TOML file."""

import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from stream_dense.analyses.registry import ANALYSES, DEFAULT_KIND, KINDS, Options, parse_settings
from stream_dense.cli.help import Topic, TopicOption
from stream_dense.errors import InputError
from stream_dense.notation.text import quoted
from stream_dense.settings import MAX_WINDOW_INTERACTIONS, Settings
from stream_dense.settings.flags import Flag, flag_of

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Command], Command]

CONFIG_VERSION = 1


def option(flag: str, *names: str, **attributes: Any) -> Decorator[Any]:
    """An option that `STREAM_DENSE_THE_FLAG` and the file's `the-flag` can set too."""
    variable = "STREAM_DENSE_" + flag.split("/")[0].lstrip("-").upper().replace("-", "_")
    attributes.setdefault("cls", TopicOption)
    return click.option(flag, *names, envvar=variable, **attributes)


class OnlyOnce(TopicOption):
    """For a flag that people may repeat to mean "both". Click would keep the last in silence."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        parser.add_option(obj=self, opts=self.opts, dest=self.name, action="append")

    def handle_parse_result(
        self, ctx: click.Context, opts: Mapping[str, Any], args: list[str]
    ) -> tuple[Any, list[str]]:
        if self.name and self.name in opts:
            first, *others = dict.fromkeys(opts[self.name])
            if others:
                given = f"{quoted(first)} and {quoted(others[0])}"
                raise InputError(f"{self.opts[0]} is given twice, as {given}. It takes only one.")
            opts = {**opts, self.name: first}
        return super().handle_parse_result(ctx, opts, args)


def combined(*options: Decorator[Any]) -> Decorator[Any]:
    def decorate(command: Command) -> Command:
        for declare in reversed(options):
            command = declare(command)
        return command

    return decorate


def _keys_of(command: click.Command) -> dict[str, click.Option]:
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    return {flag.lstrip("-"): each for each in options for flag in each.opts if each.envvar}


def _load_config(context: click.Context, _parameter: click.Parameter, path: Path | None) -> None:
    """One file serves every command, so a key is wrong only if no command knows it."""
    if path is None:
        return
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check --config.") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML in UTF-8: {error}. Correct the file.") from None
    if values.pop("version", CONFIG_VERSION) != CONFIG_VERSION:
        raise InputError(f"{path}: this release reads version {CONFIG_VERSION} only. Upgrade it.")

    own, context.default_map = _keys_of(context.command), {}
    for key, value in values.items():
        flag = key.replace("_", "-")
        if flag in own and not isinstance(value, dict):
            # As text, a value meets the same checks as the flag: 2.5 is not a whole number.
            texts = list(map(str, value)) if isinstance(value, list) else [str(value)]
            given = texts if own[flag].multiple else ",".join(texts)
            context.default_map[str(own[flag].name)] = given
        elif isinstance(value, dict) or not _any_command_knows(context, flag):
            raise InputError(
                f'{path}: {quoted(key)} is not an option. Name a flag, as in window = "1h".'
            )


def _any_command_knows(context: click.Context, flag: str) -> bool:
    group = context.find_root().command
    assert isinstance(group, click.Group)
    commands = (group.get_command(context, name) for name in group.list_commands(context))
    return any(command and flag in _keys_of(command) for command in commands)


config_option = option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load_config,
    help="A TOML file of options, named as the flags are.",
)


class Lines(click.types.StringParamType):
    """A variable holds several values on lines of their own, since one may have spaces."""

    envvar_list_splitter = "\n"


where_option = option(
    "--where",
    type=Lines(),
    multiple=True,
    metavar="CONDITION",
    topic=Topic.SELECTING,
    help="Keep only rows such as type=payment,refund or amount>=100. Repeat it for several.",
)
names_option = option(
    "--names",
    metavar="RULE,…",
    topic=Topic.READING,
    help="Make one name of several spellings: case, unicode, trim, marks, prefix or digits=N. "
    "split=semicolon reads a target as a list.  [default: as written]",
)
json_option = option("--json", "as_json", is_flag=True, help="Print one JSON record a line.")


def state_option(text: str) -> Decorator[Any]:
    folder = click.Path(path_type=Path, file_okay=False)
    return option("--state", type=folder, metavar="DIR", help=text)


def _declared(topic: Topic, flag: Flag, default: str | None = None) -> Decorator[Any]:
    shown = default or flag.default
    text = f"{flag.help}  [default: {shown}]" if shown else flag.help
    declare = partial(option, flag_of(flag.name), topic=topic, help=text)
    if flag.type is bool:
        return declare(is_flag=True)
    return declare(type=flag.type, metavar=flag.metavar, default=default)


def _own_flags(of_baselines: bool) -> Iterator[Flag]:
    """The analyses' flags, each once: those that only readers of baselines have, or the rest."""
    readers: dict[str, list[tuple[str, Flag]]] = {}
    for kind, description in ANALYSES.items():
        for flag in description.flags:
            readers.setdefault(flag.name, []).append((kind, flag))
    for (kind, flag), *others in readers.values():
        kinds = ", ".join([kind, *(other for other, _ in others)])
        unlike = [f"{other}: {own.default}" for other, own in others if own.default != flag.default]
        if all(ANALYSES[each].reads_baseline for each in kinds.split(", ")) != of_baselines:
            continue
        yield flag._replace(
            help=f"{kinds}: {flag.help[0].lower()}{flag.help[1:]}",
            default=flag.default and "; ".join([flag.default, *unlike]),
        )


_METHODS = " ".join(
    f"{kind}: {', '.join(each.methods)}." for kind, each in ANALYSES.items() if each.methods
)
_FLAGS = {
    Topic.COMMON: (
        Flag("find", "KINDS", f"The analyses to run: any of {','.join(KINDS)}.", DEFAULT_KIND),
        Flag("window", "DURATION", "Window length, such as 15m or 7d.", "the whole log"),
    ),
    Topic.ANALYSES: (
        *_own_flags(of_baselines=False),
        Flag("method", "NAME", f"An algorithm of the papers. {_METHODS}"),
    ),
    Topic.UNUSUAL: tuple(_own_flags(of_baselines=True)),
    Topic.WINDOWS: (
        Flag("hop", "DURATION", "Time between the starts of windows.", "the window"),
        Flag("grace", "DURATION", "How far out of order input may be.", "sort the input"),
        Flag(
            "late",
            "window|watermark",
            "A row is late once its window has closed, or once it is more than --grace behind.",
            "watermark",
        ),
        Flag("emit_every", "DURATION", "Event time between records of an open window.", "none"),
        Flag("emit_slow", None, "Such records from the slow analyses too.", type=bool),
    ),
    Topic.SELECTING: (
        Flag("bipartite", None, "Source 7 and target 7 are different nodes.", type=bool),
        Flag(
            "together", "DURATION", "Pair the sources that touch one target at most this far apart."
        ),
    ),
    Topic.LIMITS: (
        Flag("jobs", "N", "Cores to compute on.", "those available"),
        Flag(
            "max_window_interactions", "N", "Refuse a larger window.", str(MAX_WINDOW_INTERACTIONS)
        ),
    ),
}
_TOPICS = {flag: topic for topic, flags in _FLAGS.items() for flag in flags}


def analysis_options(*only: str, **defaults: str) -> Decorator[Any]:
    """The options behind `Settings`, or `only` some of them, with one command's own defaults."""
    flags = (flag for flag in _TOPICS if not only or flag.name in only)
    return combined(*(_declared(_TOPICS[flag], flag, defaults.get(flag.name)) for flag in flags))


def settings_from(options: Mapping[str, Any]) -> Settings:
    """The settings among a command's options."""
    settings = parse_settings(**{name: options.get(name) for name in Options.__annotations__})
    return replace(settings, is_filtered=any(options.get("where") or ()))
