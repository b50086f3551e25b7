"""The batch script on two real Slurm nodes, each with its own network, host name and processes."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

import sweeps

from .hosts import BIN, DRIVER, ROOT, Host, wait_until
from .studies import SCENARIOS, assert_matches_a_local_run, write_study

pytestmark = pytest.mark.slurm

NODES = {"node1": "10.9.0.1", "node2": "10.9.0.2"}
SETTINGS = """
ClusterName=test
SlurmctldHost=node1
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/slurmctld.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdSpoolDir={folder}/%n
SlurmdPidFile={folder}/%n.pid
SlurmdLogFile={folder}/%n.log
NodeName=node[1-2] CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
"""
PATIENCE_SECONDS = 400


class Slurm:
    """A cluster, seen from its first node, in a folder that both nodes share."""

    def __init__(self, hosts):
        self.hosts, self.folder = hosts, hosts[0].folder

    def ask(self, *command):
        return self.hosts[0].must_run(*command).stdout.strip()

    def submit(self, *arguments, nodes=2):
        script = ROOT / "examples/slurm.sbatch"
        return self.ask("sbatch", "--parsable", f"--nodes={nodes}", "--cpus-per-task=1", script, *arguments)

    def fact(self, job, name):
        return re.search(rf"\b{name}=(\S+)", self.ask("scontrol", "show", "job", job))[1]

    def wait_for(self, job, *states):
        wait_until(lambda: self.fact(job, "JobState") in states, PATIENCE_SECONDS, pause=1)

    def output(self, job):
        return (self.folder / f"slurm-{job}.out").read_text()

    def ray_processes(self):
        return [words for host in self.hosts for words in host.orphans() if "/ray/" in " ".join(words)]


@pytest.fixture(scope="module")
def slurm():
    assert shutil.which("slurmd"), "install Slurm, as with `apt-get install slurm-wlm`"
    assert os.geteuid() == 0, "Slurm's nodes must run as root"
    with Host() as first, Host(beside=first) as second:
        folder = first.temp
        (folder / "slurm.conf").write_text(SETTINGS.format(folder=folder))
        names = {"localhost": "127.0.0.1", **NODES}
        (folder / "hosts").write_text("".join(f"{address} {name}\n" for name, address in names.items()))
        # The real command, but for workers that can be made to wait.
        (folder / "sweeps").write_text(f'#!/bin/sh\nexec {" ".join(DRIVER)} command_held "$@"\n')
        (folder / "sweeps").chmod(0o755)
        first.ip(f"link add eth0 type veth peer name eth0 netns {second.pid}")
        for host, (name, address) in zip((first, second), NODES.items(), strict=True):
            host.environment["SLURM_CONF"] = str(folder / "slurm.conf")
            host.environment["PATH"] = f"{folder}:{BIN}:{os.environ['PATH']}"
            host.ip(f"address add {address}/24 dev eth0")
            host.ip("link set eth0 up")
            host.must_run("hostname", name)
            host.must_run("mount", "--bind", folder / "hosts", "/etc/hosts")
        first.must_run("slurmctld")
        for host in (first, second):
            host.must_run("slurmd")
        cluster = Slurm((first, second))
        wait_until(lambda: cluster.ask("sinfo", "--noheader", "--format=%t %D") == "idle 2", pause=1)
        yield cluster


@pytest.fixture
def study(slurm, tmp_path):
    slurm.folder = slurm.hosts[0].folder = tmp_path
    before = set(Path("/tmp").glob("ray.*"))
    yield write_study(tmp_path, SCENARIOS)
    wait_until(lambda: not slurm.ray_processes(), 60)
    assert set(Path("/tmp").glob("ray.*")) <= before


def done_in(cube):
    with suppress(sweeps.InputError):
        return sweeps.status(cube)["done"]
    return 0


def test_a_job_resumes_when_it_is_preempted_and_when_its_time_is_up(slurm, study):
    cube, done = slurm.folder / "a cube.zarr", 0
    job = slurm.submit(study, "--out", cube, "--overwrite")
    signs = [slurm.folder / name / "waiting" for name in NODES]
    for interruption in (["requeue", job], ["update", f"JobId={job}", "TimeLimit=2"]):
        wait_until(lambda: all(sign.exists() for sign in signs), PATIENCE_SECONDS)
        wait_until(lambda before=done: done_in(cube) > before)
        slurm.ask("scontrol", *interruption)
        slurm.wait_for(job, "PENDING")
        done = done_in(cube)
        assert not slurm.ray_processes()
        for sign in signs:
            sign.unlink()
        slurm.ask("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now")

    wait_until(lambda: all(sign.exists() for sign in signs), PATIENCE_SECONDS)
    for sign in signs:
        sign.with_name("go").touch()
    slurm.wait_for(job, "COMPLETED", "FAILED")
    assert (slurm.fact(job, "ExitCode"), slurm.fact(job, "Restarts")) == ("0:0", "2"), slurm.output(job)
    assert "The time limit is near" in slurm.output(job)
    assert 0 < sweeps.status(cube)["computed_in_last_run"] == 240 - done < 240
    assert_matches_a_local_run(cube, study)


def test_a_job_that_fails_leaves_another_on_the_same_node_running(slurm, study):
    job, sign = slurm.submit(study, "--out", "cube.zarr", nodes=1), slurm.folder / "node1/waiting"
    wait_until(sign.exists, PATIENCE_SECONDS)
    failing = slurm.submit("absent.toml", "--out", "other.zarr")
    slurm.wait_for(failing, "COMPLETED", "FAILED")
    assert slurm.fact(failing, "ExitCode") == "2:0"
    assert "absent.toml" in slurm.output(failing)

    sign.with_name("go").touch()
    slurm.wait_for(job, "COMPLETED", "FAILED")
    assert slurm.fact(job, "ExitCode") == "0:0", slurm.output(job)
    assert_matches_a_local_run(slurm.folder / "cube.zarr", study)
