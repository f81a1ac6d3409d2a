"""Options, declared once. A flag beats an environment variable, which beats the TOML file."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from stream_dense.errors import InputError
from stream_dense.settings import KINDS, METHODS, Options, Settings
from stream_dense.text import quoted

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Command], Command]

CONFIG_VERSION = 1


def option(flag: str, *names: str, **attributes: Any) -> Decorator[Any]:
    """An option that `STREAM_DENSE_THE_FLAG` and the file's `the-flag` can set too."""
    variable = "STREAM_DENSE_" + flag.split("/")[0].lstrip("-").upper().replace("-", "_")
    return click.option(flag, *names, envvar=variable, **attributes)


def together(*options: Decorator[Any]) -> Decorator[Any]:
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
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            context.default_map[str(own[flag].name)] = text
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
json_option = option("--json", "as_json", is_flag=True, help="Print one JSON record a line.")
episode_options = together(
    option("-k", type=int, metavar="N", help="At most this many episodes.  [default: 5]"),
    option("--epsilon", type=float, help="upper_bound ≤ (1 + ε) · profit.  [default: 0.1]"),
)


def analysis_options(**defaults: str) -> Decorator[Any]:
    """The options behind `Settings`, with one command's own defaults."""

    def varying(flag: str, metavar: str, text: str, unset: str) -> Decorator[Any]:
        default = defaults.get(flag[2:].replace("-", "_"))
        described = f"{text}  [default: {default or unset}]"
        return option(flag, metavar=metavar, default=default, help=described)

    methods = " ".join(f"{kind}: {', '.join(names)}." for kind, names in METHODS.items())
    return together(
        varying("--find", "KINDS", f"Any of {','.join(KINDS)}.", "episodes"),
        varying("--window", "DURATION", "Window length, such as 15m or 7d.", "the whole log"),
        varying("--hop", "DURATION", "Time between the starts of windows.", "the window"),
        varying("--grace", "DURATION", "How far out of order input may be.", "sort the input"),
        varying("--emit-every", "DURATION", "Event time between provisional records.", "none"),
        option("--emit-slow", is_flag=True, help="Provisional records from slow analyses too."),
        episode_options,
        option("--diversity", type=float, help="λ: maximise profit + λ · cover.  [default: 0]"),
        varying("--cover", "indicator|sqrt", "How repeated members count.", "indicator"),
        option("--sketch", is_flag=True, help="kgcvr: count members in a count-min sketch."),
        varying("--snapshot", "DURATION", "bff, hotspots: snapshot length.", "to suit the data"),
        varying("--objective", "LIST", "bff: any of mm,ma,am,aa.", "all"),
        varying("--choose", "N|auto", "bff: use the best N snapshots only.", "all"),
        varying("--intervals", "N", "communities: at most this many intervals.", "5"),
        varying("--budget", "DURATION", "communities: their total length.", "a tenth of a window"),
        varying("--top", "N", "How many groups, communities or hotspots.", "1"),
        option("--above", type=float, help="hotspots: a reading counts as value − this."),
        option("--below", type=float, help="hotspots: a reading counts as this − value."),
        option("--missing", type=float, help="hotspots: what no reading counts as.  [default: 0]"),
        option("--method", metavar="NAME", help=f"An algorithm of the papers. {methods}"),
        option("--bipartite", is_flag=True, help="Source 7 and target 7 are different nodes."),
        varying("--max-window-interactions", "N", "Refuse a larger window.", "100000000"),
    )


def settings_from(options: Mapping[str, Any]) -> Settings:
    """The settings among a command's options."""
    return Settings.parse(**{name: options.get(name) for name in Options.__annotations__})
