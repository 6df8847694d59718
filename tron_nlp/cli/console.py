"""Text for a terminal: results on standard output, progress and complaints on standard error."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from tron_nlp.files.progress import Progress as Progress
from tron_nlp.files.progress import printable

NO_RESULT, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit statuses


def say(text: str = "") -> None:
    print(printable(text))


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def say_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=2))


def say_table(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    """Rows in aligned columns."""
    cells = [[cell.replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """What a solver prints, from Python or from C, is progress and not the result."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)
