"""Running a sweep on Dask distributed. This module is imported only when a scheduler is named."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any
from uuid import uuid4

import distributed

from madad.backtests.research.sweep import Job, Row, Runner, Variant
from madad.domain.errors import NoAnswerError
from madad.domain.version import ENGINE_VERSION

WAIT_SECONDS = 20
_LOADING = threading.Lock()


class _Market(distributed.WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plugin to each worker once, and to any that joins or restarts later."""

    def __init__(self, job: Job) -> None:
        self.job, self.version = job, ENGINE_VERSION
        self.runner: Runner | None = None


def _run(key: str, changes: Variant) -> Row:
    held = distributed.get_worker().plugins[key]
    if held.version != ENGINE_VERSION:
        raise NoAnswerError(
            f"A worker has Madad {ENGINE_VERSION}, and this is {held.version}. Install the same on all."
        )
    with _LOADING:
        runner: Runner = held.runner or held.job.runner()
        held.runner = runner
    return runner(changes)


def on_cluster(job: Job, variants: Sequence[Variant], scheduler: str) -> Iterator[tuple[int, Row]]:
    key = f"madad-{uuid4().hex}"
    try:
        with distributed.Client(scheduler, timeout=WAIT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
            client.register_plugin(_Market(job), name=key)
            try:
                places: dict[Any, int] = {
                    client.submit(_run, key, tuple(each), key=f"{key}-{at}"): at for at, each in enumerate(variants)
                }
                for done, row in distributed.as_completed(places, with_results=True, loop=client.loop):
                    yield places[done], row
            finally:
                with suppress(OSError, ValueError):
                    client.unregister_worker_plugin(key)
    except (OSError, ValueError, ImportError, distributed.KilledWorker, distributed.CancelledError) as error:
        raise NoAnswerError(
            f"The cluster at {scheduler} cannot run the sweep: {error}. It needs `dask scheduler`, "
            "and at least one `dask worker` with Madad installed."
        ) from None
