"""What the commands print, and their exit status."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from obslearn.support.errors import InputError
from obslearn.support.interrupts import plain_interrupts

BAD_INPUT, NOT_TRACKING, INTERRUPTED = 2, 3, 130


def say(text: str, err: bool = False) -> None:
    """Wrapped on a terminal. Control characters from a user's file are never sent to it."""
    stream = sys.stderr if err else sys.stdout
    for line in text.split("\n"):
        line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
        if stream.isatty():
            width = min(shutil.get_terminal_size().columns, 100)
            line = textwrap.fill(
                line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
        print(line, file=stream)


@contextmanager
def working(first_task: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that shows progress on a terminal, and turns errors into exit statuses."""
    try:
        with plain_interrupts(), _spinner(first_task) as progress:
            yield progress
    except InputError as error:
        say(f"Error: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        say("Error: out of memory. Use fewer rows or fewer --members.", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted. No file is left half written.", err=True)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _spinner(first_task: str) -> Iterator[Callable[[str], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as display:
        task = display.add_task(first_task, total=None)
        yield lambda doing: display.update(task, description=doing)
