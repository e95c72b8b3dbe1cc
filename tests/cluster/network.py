"""Hosts on one machine: each has its own network, processes and /tmp/ray, and no route out."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[2]
_OWN = ["--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
# As process 1, a shell collects the orphans. When it dies, so does every process of its host.
_FIRST_PROCESS = "mkdir -p /tmp/ray; mount -t tmpfs ray /tmp/ray; ip link set lo up; echo; read _"


def require_namespaces():
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    if not tools or subprocess.run(["unshare", *_OWN, "true"], capture_output=True).returncode:
        pytest.skip("needs iproute2, and the right to make namespaces")


def wait_until(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.1)
    return found


def clean_environment():
    """Nothing of a Ray that this process may have started, and no proxy."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not (name.startswith("RAY_") or name.lower().endswith("_proxy"))
    }
    return kept | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": os.urandom(16).hex(),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }


class Host:
    """It ends with the process that made it, at the latest: its first process reads from that."""

    def __init__(self, environment):
        self.environment, self.address = environment, None
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._holder = subprocess.Popen(["unshare", *_OWN, "sh", "-ec", _FIRST_PROCESS], **pipes)
        assert self._holder.stdout.readline()
        (self._first,) = psutil.Process(self._holder.pid).children()
        self.pid, self._started = self._first.pid, []

    def start(self, *command, **options):
        enter = ["nsenter", "--target", str(self.pid), "--net", "--mount", "--pid", "--"]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
        process = subprocess.Popen([*enter, *map(str, command)], env=self.environment, **options)
        self._started.append(process)
        return process

    def run(self, *command):
        process = self.start(*command)
        output = process.communicate(timeout=240)[0]
        assert process.returncode == 0, output
        return output

    def processes(self):
        """The command line of each live one, apart from the first and from this `ps`."""
        rows = [
            row.split(None, 2) for row in self.run("ps", "-ewwo", "pid=,stat=,args=").splitlines()
        ]
        return [text for pid, state, text in rows if pid != "1" and state[0] != "Z"][:-1]

    def listening(self):
        """The addresses on which TCP sockets listen."""
        return {row.split()[3].rpartition(":")[0] for row in self.run("ss", "-Hltn").splitlines()}

    def kill(self):
        """kill -9 of all its processes at once."""
        with contextlib.suppress(psutil.NoSuchProcess):
            self._first.kill()
        for process in (*self._started, self._holder):
            process.communicate()
        self._started, self.kill = [], lambda: None


class Network:
    """Hosts on one bridge."""

    def __init__(self):
        require_namespaces()
        self.environment = clean_environment()
        self._switch, self._hosts = Host(self.environment), []
        self._switch.run("sh", "-ec", "ip link add lan type bridge; ip link set lan up")

    def add_host(self):
        host, number = Host(self.environment), len(self._hosts) + 1
        self._hosts.append(host)
        host.address, host.port = f"10.77.0.{number}", f"port{number}"
        # Entering the switch's network alone keeps this process's view of the host's pid.
        cable = f"ip link add {host.port} master lan up type veth peer name eth0 netns {host.pid}"
        enter = ["nsenter", "--target", str(self._switch.pid), "--net"]
        subprocess.run([*enter, *cable.split()], check=True)
        host.run("sh", "-ec", f"ip address add {host.address}/24 dev eth0; ip link set eth0 up")
        assert "default" not in host.run("ip", "route")
        return host

    def cut_off(self, host):
        """Its packets vanish, and nobody is told."""
        self._switch.run("ip", "link", "set", host.port, "nomaster")

    def close(self):
        for host in (*self._hosts, self._switch):
            host.kill()
