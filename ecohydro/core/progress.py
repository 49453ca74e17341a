"""How long work tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, float, float], None]
"""Called with the name of a task, how much of it is done, and its total as now estimated."""


def silent(task: str, done: float, total: float) -> None:
    """The `Progress` that shows nothing."""
