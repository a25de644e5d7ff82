"""The `quakeward` program. Commands import what they need when they run, so that --help answers at once."""

import atexit
import errno
import gc
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from quakeward.commands import (
    buildings,
    compare,
    consequences,
    demo,
    event,
    fit,
    frame,
    manual,
    qgis_plugin,
    record,
    regions,
    risk,
    run,
    score,
    synthesis,
    typologies,
)
from quakeward.commands.run_flags import add_command
from quakeward.errors import QuakewardError, message_of
from quakeward.messages import Message, asides, with_flags
from quakeward.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    demo.demo,
    event.event,
    run.run,
    risk.risk,
    compare.compare,
    score.score,
    fit.fit,
    buildings.buildings,
    record.record,
    typologies.typologies,
    regions.regions,
    synthesis.generate,
    synthesis.match,
    consequences.consequences,
    qgis_plugin.qgis_plugin,
    manual.manual,
):
    add_command(app, command)
app.add_typer(frame.app, name="frame")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"quakeward {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Map the probable earthquake damage of every building in a town. Start with: quakeward demo"""


def _spare_imports() -> None:
    """Keep the garbage collector from searching what imports have made: a million objects that live to the end."""
    seen = len(sys.modules)

    def before_collecting(*_: object) -> None:
        nonlocal seen
        if len(sys.modules) > seen + 100:
            gc.freeze()
        seen = len(sys.modules)

    gc.set_threshold(100_000)
    gc.callbacks.append(before_collecting)
    atexit.register(gc.freeze)


def _tune_process() -> None:
    """Settings that only a program may make, never a library."""
    # The cores go to our own threads. BLAS's would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A finished file is synced once, before it takes its place. SQLite would wait for the disk at every step.
    os.environ.setdefault("OGR_SQLITE_SYNCHRONOUS", "OFF")
    _spare_imports()


def _fail(message: str) -> NoReturn:
    print(f"Error: {with_flags(message)}", file=sys.stderr)
    sys.exit(2)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error that the user can remedy exits 2 with its message and no traceback."""
    if arguments is None:
        _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack a street's letters
    with asides() as said:
        try:
            app(arguments, prog_name="quakeward")
        except QuakewardError as error:
            _fail(message_of(error))
        except MemoryError:
            _fail(Message("out_of_memory"))
        except OSError as error:  # from a temporary file or a library, since our own writers say so themselves
            if error.errno not in (errno.ENOMEM, errno.ENOSPC, errno.EDQUOT):
                raise
            _fail(Message("out_of_memory") if error.errno == errno.ENOMEM else Message("disk_full"))
        finally:
            for sentence in said:  # last, where a long summary cannot hide it
                print(f"Warning: {with_flags(sentence)}", file=sys.stderr)
