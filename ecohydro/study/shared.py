"""Doing each piece of a run's work once, however many scenarios ask for it."""

from collections.abc import Callable
from typing import Any, TypeVar

from ecohydro.core.fingerprint import fingerprint

Result = TypeVar("Result")


class Shared:
    """Results by the content of what they were computed from. It lasts for one run."""

    def __init__(self) -> None:
        self._results: dict[tuple[object, str], Any] = {}

    def __call__(self, step: Callable[..., Result], *arguments: Any, key: object = None) -> Result:
        """`step(*arguments)`. A `key` stands for arguments that are large, or have no fingerprint."""
        known = (step, fingerprint(arguments if key is None else key))
        if known not in self._results:
            self._results[known] = step(*arguments)
        return self._results[known]
