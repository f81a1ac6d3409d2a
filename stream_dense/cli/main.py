"""The `stream-dense` command: finds the subcommand, and turns errors into one line each."""

import gc
import os
import sys
from importlib import import_module
from typing import NoReturn

import click

from stream_dense.cli.console import say
from stream_dense.errors import InputError, StreamDenseError

COMMANDS = (
    *("demo", "replay", "explain", "mark", "notify"),
    *("worker", "publish", "watch", "serve", "verify", "feed"),
)
_INTERRUPTED, _CLOSED_PIPE = 130, 141
# By Python's default, collections take a fifth of the time where windows are small.
_OBJECTS_PER_COLLECTION = 50_000


class _Commands(click.Group):
    """Each command is `command` in the module of its name, which imports heavy things late."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"stream_dense.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> None:
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        # Click would turn a closed pipe into status 1, which here means a fault.
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_CLOSED_PIPE)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="stream-dense", prog_name="stream-dense")
def _stream_dense() -> None:
    """Raise alerts on rings, blocks, floods and money flows, in log files or a Kafka topic.

    Alerts about one group form a case: get its rows as evidence, and mark it real or harmless. The
    same commands find dense episodes, lasting groups, recurring communities and hotspots. For
    Spark, use stream_dense.spark from Python.

    \b
    Example:
      stream-dense demo --payments payments.csv
      stream-dense replay payments.csv --find anomalies,flows --alerts
    """


def main() -> NoReturn:
    try:
        status = _stream_dense.main(prog_name="stream-dense", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        _fail(f"{' '.join(error.format_message().split())} See --help.", 2)
    except (click.Abort, KeyboardInterrupt):
        status = _INTERRUPTED
    except StreamDenseError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _fail("out of memory. Shorten --window, lower -k or raise --epsilon.", 1)
    except OSError as error:
        _fail(f"{error.filename or 'input or output'}: {error.strerror or error}.", 1)
    # A last collection of Numba's objects would add a third of a second to the exit.
    gc.freeze()
    sys.exit(status or 0)


def _fail(message: str, status: int) -> NoReturn:
    say(f"error: {message}")
    sys.exit(status)
