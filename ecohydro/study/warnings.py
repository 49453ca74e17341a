"""A study's warnings, each said once however many scenarios have it."""

import re
from collections.abc import Mapping, Sequence

_PERCENTAGE = re.compile(r"(?<![\d.,+\-\u2212])(\d+(?:\.\d+)?)(?= ?%)")


def merged_warnings(by_scenario: Mapping[str, list[tuple[str, str]]]) -> tuple[str, ...]:
    """Each warning after its subject, with the scenarios that have it unless all do.

    Warnings that differ only in their percentages become one, which gives the range.
    """
    alike: dict[tuple[str, ...], list[tuple[str, list[str]]]] = {}
    for name, warnings in by_scenario.items():
        for subject, text in dict.fromkeys(warnings):
            parts = _PERCENTAGE.split(text)
            alike.setdefault((subject, *parts[::2]), []).append((name, parts[1::2]))
    merged = []
    for (subject, *words), holders in alike.items():
        names = list(dict.fromkeys(name for name, _ in holders))
        ranges = [_range(numbers) for numbers in zip(*(numbers for _, numbers in holders), strict=True)]
        text = "".join(word + figure for word, figure in zip(words, [*ranges, ""], strict=True))
        whose = "" if len(names) == len(by_scenario) else f" ({', '.join(names)})"
        merged.append(f"{subject}{whose}: {text}")
    return tuple(merged)


def _range(numbers: Sequence[str]) -> str:
    low, high = min(numbers, key=float), max(numbers, key=float)
    return low if low == high else f"{low} to {high}"
