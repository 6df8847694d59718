"""Sending jobs to a Dask cluster. A worker watches a run's process as this machine would."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from tron_nlp.files.errors import InputError, shown
from tron_nlp.study.execution import execute
from tron_nlp.study.job import Job
from tron_nlp.study.record import StoredRun, one_line

_CONNECT_SECONDS = 10  # time for a scheduler that was started just before the study


@contextmanager
def on_cluster(address: str) -> Iterator[Callable[[Job], "Future[StoredRun]"]]:
    """Dask itself gives the runs of a lost worker to another."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs the extra `cluster`: pip install 'tron-nlp[cluster]'") from None
    try:
        _greet(address)
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each of Dask's transports has errors of its own
        cause = f"no reply within {_CONNECT_SECONDS:g} s" if isinstance(error, TimeoutError) else one_line(str(error))
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {cause or type(error).__name__}") from None
    with client:
        if not client.nthreads():
            logging.getLogger("tron_nlp").warning("tron-nlp: the scheduler has no worker yet; waiting for one")
        executor = client.get_executor(pure=False)
        try:
            yield lambda job: executor.submit(_on_worker, job.to_json())
        finally:
            executor.shutdown(wait=False)


def _greet(address: str) -> None:
    """Ask who listens there. A Client would wait for ever on a silent port, and print a traceback if it gave up."""
    from distributed import Security
    from distributed.comm import connect

    async def identity() -> Any:
        line = await connect(address, timeout=_CONNECT_SECONDS, **Security().get_connection_args("client"))
        try:
            await line.write({"op": "identity"})
            return await line.read()
        finally:
            line.abort()

    reply: Future[Any] = Future()

    def ask() -> None:
        try:
            reply.set_result(asyncio.run(asyncio.wait_for(identity(), _CONNECT_SECONDS)))
        except Exception as error:
            reply.set_exception(error)

    # A notebook's own thread already runs an event loop. Ctrl-C need not wait for a daemon.
    threading.Thread(target=ask, daemon=True).start()
    kind = reply.result()["type"]
    if kind != "Scheduler":
        raise ConnectionError(f"this is the address of a {kind}")


def _on_worker(job: str) -> StoredRun:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return execute(Job.from_json(job), lambda: bool(task.state == "cancelled"))
