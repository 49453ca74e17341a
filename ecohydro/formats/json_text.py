"""Users' JSON files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecohydro.core.errors import InputError, bad_input


def parse_json(path: Path, text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause, place = (
            f"The JSON is cut short or damaged ({error.msg})",
            f"line {error.lineno}, column {error.colno}",
        )
        raise bad_input(cause, "Download or save it again", file=path, place=place) from None
    except (RecursionError, ValueError):
        cause = "The JSON is nested too deeply, or holds a number of thousands of digits"
        raise bad_input(cause, "Check that it is the right file", file=path) from None


@contextmanager
def laid_out_as(path: Path, kind: str) -> Iterator[None]:
    """Within the block, a missing key or a value of the wrong type is the file's fault."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        detail = f": it lacks {error}" if isinstance(error, KeyError) else ""
        raise bad_input(
            f"The JSON is not laid out as {kind}{detail}", "Download or save it again", file=path
        ) from None
