"""A stand-in for `Problem` that loads quickly, behaves as it is told, and leaves traces in a folder."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sweeps import InputError
from sweeps.engines import EngineOptions, Task, open_engine


@dataclass
class Toy:
    """A cell's value is twice its capacity."""

    folder: Path

    def warm_up(self):
        if not (cache := self.folder / "cache").exists():
            (self.folder / f"compiled-{os.getpid()}").touch()
            time.sleep(0.5)
            cache.touch()

    def solve(self, cells):
        assert cells["capacity"].flags.writeable
        getattr(self, cells["act"][0])()
        return 2 * cells["capacity"]

    def behave(self):
        pass

    def fail(self):
        raise ArithmeticError("no answer")

    def die(self):
        os._exit(1)

    def die_once(self):
        if not (grave := self.folder / "died").exists():
            grave.touch()
            self.die()

    def wait(self):
        """Until the test says go."""
        (self.folder / "waiting").touch()
        while not (self.folder / "go").exists():
            time.sleep(0.02)

    def spin(self):
        """For ever, in compiled code that no signal interrupts."""
        import numba

        loop = numba.njit("float64(float64)", nogil=True)(_orbit)
        (self.folder / f"spinning-{os.getpid()}").touch()
        loop(0.5)


@dataclass
class Named:
    """One problem of several."""

    name: str

    def warm_up(self):
        pass

    def refuse(self, field):
        raise InputError("no", field=field)

    def join(self, number):
        return f"{self.name}/{int(number)}"


def _orbit(x):
    while x < 2:
        x = np.cos(x)
    return x


def batches(*acts):
    """A batch of two cells for each act. Its key is its place, which is also its first cell's capacity."""
    for key, act in enumerate(acts):
        yield key, Task(Toy.solve, "toy", {"capacity": np.array([key, 0.5]), "act": [act, act]})


def engine_for(toy, kind, address=None, workers=None):
    return open_engine({"toy": toy}, kind, EngineOptions(kind, address, workers))


def outcomes(engine, *acts):
    """For each act in order, its batch's values, or its error."""
    finished = sorted(filter(None, engine.run(batches(*acts))))
    return [repr(error) if error else result.tolist() for _, result, error, _ in finished]
