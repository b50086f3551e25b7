"""The relay's own end, run as `python -m sweeps.engines.on_ray.session FOLDER`.

A second thread talks to Ray. The main one only reads requests, so it sees at once when the driver has gone,
even while Ray is starting.
"""

import os
import pickle
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO

import psutil

from sweeps.engines.on_ray.connecting import connect
from sweeps.engines.on_ray.messages import Connection
from sweeps.errors import SweepsError

CANCEL_SECONDS = 2.0  # for a cluster to hear that its tasks are cancelled


def main(folder: str) -> None:
    try:
        _relay(*_take_pipes(), folder)
    finally:
        _clean_up(folder)
    os._exit(0)  # Ray's exit handlers would wait for the processes that are gone


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the driver's pipes off the standard streams, which Ray prints to and its processes inherit."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _relay(from_driver: BinaryIO, to_driver: BinaryIO, folder: str) -> None:
    """Pass requests to the serving thread until the driver goes."""
    incoming = _unpickled(from_driver)
    connection: Connection | None = next(incoming, None)
    if connection is None:
        return
    requests: SimpleQueue[Any] = SimpleQueue()
    server = Thread(target=_serve, args=(connection, folder, requests, to_driver), daemon=True)
    server.start()
    for request in incoming:
        requests.put(request)
    if connection.address:  # an embedded Ray is simply killed
        requests.put(None)
        server.join(CANCEL_SECONDS)


def _unpickled(pipe: BinaryIO) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _serve(connection: Connection, folder: str, requests: SimpleQueue[Any], to_driver: BinaryIO) -> None:
    """Connect, then answer each request until a None. A failure is the last answer."""

    def reply(message: object) -> None:
        with suppress(OSError):  # the driver has gone, which the main thread deals with
            pickle.dump(message, to_driver)
            to_driver.flush()

    try:
        with connect(connection, folder) as tasks:
            reply(None)
            while request := requests.get():
                reply(tasks.exchange(*request))
    except Exception as error:
        reply(error if isinstance(error, SweepsError) else SweepsError(f"Ray failed: {error}"))
        requests.get()  # Linux ends Ray's servers with this thread, which would orphan their workers


def _clean_up(folder: str) -> None:
    """Remove the folder, kill every process below this one, and wait until they are dead.

    Ray may end this process the moment that its servers die, so they go last.
    """
    descendants = list(_frozen_children(psutil.Process()))
    shutil.rmtree(folder, ignore_errors=True)
    for process in reversed(descendants):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    for process in descendants:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)  # Windows keeps a file for as long as it is open


def _frozen_children(parent: psutil.Process) -> Iterator[psutil.Process]:
    """Suspend and yield each descendant before listing its children, so that it cannot start another."""
    for child in parent.children():
        with suppress(psutil.NoSuchProcess):
            child.suspend()
            yield child
            yield from _frozen_children(child)


if __name__ == "__main__":
    main(sys.argv[1])
