"""Make-believe machines for Ray: Linux namespaces with their own network, processes and folders.

Nothing that runs on one can reach the real network, and all of it ends with the host, or with pytest.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[3]
BIN = Path(sys.executable).parent
DRIVER = [sys.executable, "-m", "tests.sweeps.engines.drivers"]
TOKEN = "a-token-for-the-tests"
UNPRIVILEGED = sys.platform == "linux" and os.geteuid() != 0


def wait_until(condition, seconds=120, pause=0.05):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)


class Host:
    """A machine with loopback alone. `beside` is a host that it may later be linked to."""

    def __init__(self, beside=None):
        if not all(map(shutil.which, ["unshare", "nsenter", "ip"])):
            pytest.skip("needs Linux's unshare, nsenter and ip, to keep Ray off the network")
        privileges = []
        if UNPRIVILEGED:
            privileges = beside._enter() if beside else ["unshare", "--map-root-user"]
        isolation = ["unshare", "--net", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
        self._holder = subprocess.Popen(
            [*privileges, *isolation, "bash", "-c", "ip link set lo up && echo up && read"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if (answer := self._holder.stdout.readline().strip()) != "up":
            self._holder.communicate()
            pytest.skip(f"cannot make a network namespace, to keep Ray off the network: {answer}")
        (self._init,) = psutil.Process(self._holder.pid).children()
        self._started = []
        self._disk = Path(tempfile.mkdtemp(prefix="h", dir="/tmp"))  # short, for Ray's sockets
        self.home, self.temp, self.folder = (self._disk / name for name in ("home", "t", "work"))
        for folder in (self.home, self.temp, self.folder):
            folder.mkdir()
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
        self.environment = inherited | {
            "HOME": str(self.home),
            "TMPDIR": str(self.temp),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._disk)

    def kill(self):
        """Pull the plug: the kernel kills every process of the namespace."""
        if self._holder.returncode is None:
            self._init.kill()
            for process in [*self._started, self._holder]:
                process.communicate()

    def start(self, *command, **variables):
        """Start a command as a terminal would, leading a process group of its own."""
        process = subprocess.Popen(
            [
                *self._enter("--net", "--uts", "--pid", "--mount"),
                f"--wd={self.folder}",
                "setsid",
                *map(str, command),
            ],
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self._started.append(process)
        return process

    def run(self, *command, **variables):
        return finish(self.start(*command, **variables))

    def must_run(self, *command, **variables):
        done = self.run(*command, **variables)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def ip(self, words):
        """Change the host's network. Other hosts go by their `pid`."""
        subprocess.run([*self._enter("--net"), "ip", *words.split()], check=True)

    @property
    def pid(self):
        return self._init.pid

    def orphans(self):
        """The command lines of the processes that have outlived whatever started them."""
        return [process.cmdline() for process in self._init.children(recursive=True) if _alive(process)]

    def _enter(self, *namespaces):
        user = ["--user", "--preserve-credentials"] if UNPRIVILEGED else []
        return ["nsenter", f"--target={self.pid}", *user, *namespaces]

    def start_ray(self, address, *flags):
        """Start a node with Ray's calls home switched off, and give later commands the cluster's token."""
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")  # or the head probes for a cloud
        self.environment |= {
            "RAY_AUTH_TOKEN": TOKEN,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        node = [f"--node-ip-address={address}", f"--temp-dir={self.temp}", "--object-store-memory=100000000"]
        self.must_run(BIN / "ray", "start", *node, *flags, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="1")


def finish(process, seconds=180):
    stdout, stderr = process.communicate(timeout=seconds)
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def send(signal, process):
    """Signal the process group of a command that `Host.start` began, as Ctrl-C does."""
    (command,) = psutil.Process(process.pid).children()
    os.killpg(command.pid, signal)


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
