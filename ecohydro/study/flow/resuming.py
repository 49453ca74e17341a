"""Running tasks in turn, each from the checkpoint of the last, and keeping both in `state/`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ecohydro.core.errors import ComputationError
from ecohydro.hydraulics.snapshots import STATES, Arrays
from ecohydro.hydraulics.tasks import Task
from ecohydro.hydrology.records import time_text
from ecohydro.study.flow.solving import SteadyFlows

RESULTS, _CHECKPOINT = "piece", "checkpoint"
_KEPT_EVERY = 5
"""Checkpoints are large, so only the latest stays, and one in this many for scenarios that part later."""


@dataclass(frozen=True, eq=False)
class Done:
    """A finished task."""

    task: Task
    key: str
    results: Arrays
    """All but its states, which stay on disk."""


def run_in_turn(
    tasks: Sequence[Task],
    first: tuple[str, Callable[[], Arrays]],
    flows: SteadyFlows,
    progress: Callable[[float], None],
) -> Iterator[Done]:
    """Each task's results, read if they are stored. `first` is the key of the start, and makes its checkpoint.

    A task's numbers depend only on its checkpoint, so a resumed run gives the same. `progress` hears how many
    tasks are done.
    """
    keys, store = [first[0]], flows.store
    for task in tasks:
        keys.append(task.key(keys[-1]))
    held: dict[int, Arrays] = {}

    def compute(index: int, start: Arrays, share: Callable[[float], None]) -> Arrays:
        def report(done: float) -> None:
            flows.raise_if_stopped()
            share(done)

        results, end = flows.workers.call(tasks[index].run, start, progress=report)
        store.save(_CHECKPOINT, keys[index + 1], end)
        store.save(RESULTS, keys[index + 1], results)
        if index % _KEPT_EVERY:
            store.path(_CHECKPOINT, keys[index]).unlink(missing_ok=True)
        held.clear()
        held[index + 1] = end
        return results

    def checkpoint_before(index: int) -> Arrays:
        """Tasks since the last checkpoint that is left are run again."""
        known = index
        while (
            start := held.get(known) or (store.load(_CHECKPOINT, keys[known]) if known else first[1]())
        ) is None:
            known -= 1
        for again in range(known, index):
            compute(again, start, lambda _: progress(index))
            start = held[again + 1]
        return start

    for index, (task, key) in enumerate(zip(tasks, keys[1:], strict=True)):
        progress(index)
        with flows.claim(key):
            flows.raise_if_stopped()
            stored = store.load(RESULTS, key)
            try:
                results = stored or compute(
                    index, checkpoint_before(index), lambda done, k=index: progress(k + done)
                )  # type: ignore[misc]
            except ComputationError as error:
                raise ComputationError(f"{error}{_kept(tasks, index)}") from error
            solves = {f"{key}.{n}" for n in range(int(results["solves"][0]) if "solves" in results else 1)}
            (flows.reused if stored else flows.solved).update(solves - flows.solved)
        yield Done(task, key, {name: values for name, values in results.items() if name != STATES})
    progress(len(tasks))


def _kept(tasks: Sequence[Task], failed: int) -> str:
    task = tasks[failed]
    if not failed or task.reach is not tasks[failed - 1].reach or task.span[0] < tasks[failed - 1].span[-1]:
        return ""
    return f" All before {time_text(task.reach.forcing.time_at(task.span[0]))} is finished."
