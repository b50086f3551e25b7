"""Programs that the tests run on a host: `python -m tests.sweeps.engines.drivers NAME ARGUMENT...`."""

import json
import os
import signal
import socket
import sys
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

import sweeps
from sweeps.engines import EngineOptions, Pool

from .hosts import wait_until
from .toy import Named, Toy, batches, engine_for, outcomes


def spin(engine, folder):
    """Work until interrupted."""
    with engine_for(Toy(Path(folder)), engine, workers=1) as opened:
        outcomes(opened, "spin")


def cancel():
    """Cancel from a progress callback, once a Ray worker is in a loop that never ends."""

    def progress(done, total, unit):
        if any(Path().glob("spinning-*")):
            raise sweeps.SweepsError(f"cancelled at {done} of {total} {unit}")

    cells = [{"capacity": np.ones(1), "act": [act]} for act in ("behave", "spin")]
    with Pool({"toy": Toy(Path.cwd())}, EngineOptions("ray", workers=1, progress=progress)) as pool:
        pool.map(Toy.solve, [("toy", each) for each in cells], unit="cells")


def embed_twice():
    """Use two embedded Rays in turn, in a program that has imported Ray for purposes of its own."""
    import ray

    def process_state():
        return dict(os.environ), signal.getsignal(signal.SIGTERM), Path.cwd(), ray.is_initialized()

    before, toy = process_state(), Toy(Path.cwd())
    _plant_a_solver()
    with engine_for(toy, "ray", workers=2) as engine:
        first = outcomes(engine, "behave", "fail", "die_once", "behave")
        slots = engine.slots
        sockets = {socket.laddr.ip for socket in psutil.net_connections()}
    problems = {"a": Named("a"), "b": Named("b"), "unused": lambda: "cannot be pickled"}
    with Pool(problems, EngineOptions("ray", workers=1)) as pool:
        mapped = pool.map(Named.join, [("a", 0), ("b", 1), ("a", 2)], unit="names")
        try:
            pool.map(Named.refuse, [("a", "grid.power")], unit="names")
        except sweeps.InputError as error:
            mapped.append(error.field)
    return {
        "first": first,
        "mapped": mapped,
        "slots": slots,
        "sockets": sorted(sockets),
        "unchanged": process_state() == before,
        "children": [child.name() for child in psutil.Process().children()],
        "packets": {name: io.packets_sent for name, io in psutil.net_io_counters(pernic=True).items()},
    }


def use_callers_ray(address):
    """Solve on a Ray that the program has joined, then leave a task in flight and see it stopped."""
    _plant_a_solver()
    import ray

    ray.init(address, logging_level="ERROR")
    with engine_for(Toy(Path.cwd()), EngineOptions("auto", None, None).choose(0)) as engine:
        found = outcomes(engine, "behave", "die")
        for _ in engine.run(batches("spin")):
            if any(Path().glob("spinning-*")):
                break
    (trace,) = Path().glob("spinning-*")
    wait_until(lambda: not psutil.pid_exists(int(trace.name.removeprefix("spinning-"))), 20)
    return {"found": found, "still mine": ray.get(ray.remote(lambda: "yes").remote())}


def grow():
    """Solve on the cluster at RAY_ADDRESS, announcing each change in its size."""
    supply, keys, sizes = batches(*["wait"] * 100), [], []
    with engine_for(Toy(Path.cwd()), "ray") as engine:
        for finished in engine.run(supply):
            keys += [finished[0]] if finished else []
            if engine.slots not in sizes:
                sizes.append(engine.slots)
                Path(f"slots-{engine.slots}").touch()
    return {"keys": sorted(keys), "sizes": sizes}


def need_a_missing_package():
    """Solve a problem that needs a module which only the driver has."""
    Path("only_here.py").write_text("class Part: pass")
    import only_here

    toy = Toy(Path.cwd())
    toy.part = only_here.Part()
    with engine_for(toy, "ray") as engine:
        outcomes(engine, "behave")


def have_other_code():
    with mock.patch("sweeps.engines.choice.code_digest", return_value="of another checkout"):
        behave(None)


def join_a_stranger(ip):
    """Give the address of a server that is not Ray, and never replies."""
    with socket.create_server((ip, 7000)), mock.patch("sweeps.engines.on_ray.relay.JOINING_SECONDS", 2):
        behave(f"{ip}:7000")


def lose_the_relay():
    with engine_for(Toy(Path.cwd()), "ray") as engine:
        (relay,) = psutil.Process().children()
        relay.kill()
        outcomes(engine, "behave")


def run_held(study, out):
    """Run a real study on the cluster at RAY_ADDRESS, with workers that stop partway until told to go on."""
    from .studies import Held

    with mock.patch("sweeps.problem.preparing.Problem", Held):
        sweeps.run(study, out, progress=False)


def command_held(*arguments):
    """Run the `sweeps` command, with such workers."""
    from sweeps.cli import main

    from .studies import HeldByHost

    with mock.patch("sweeps.problem.preparing.Problem", HeldByHost):
        main(arguments)


def run_out_of_memory():
    """Start a task that lasts until Ray's memory monitor sees it."""
    with engine_for(Toy(Path.cwd()), "ray") as engine:
        return outcomes(engine, "wait")


def behave(address):
    with engine_for(Toy(Path.cwd()), "ray", address=address) as engine:
        return outcomes(engine, "behave")


def _plant_a_solver():
    """Put a user's `solver.py` on the import path that Ray's processes inherit, once we have the real one."""
    import_module("solver")
    Path("solver.py").write_text("raise RuntimeError('the wrong solver')")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
    try:
        print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
    except sweeps.SweepsError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
