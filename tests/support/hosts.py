"""Several hosts on this machine: network namespaces joined by a bridge, which lies in one more of them.

Each has its own host name, and its own disk at one path, as a cluster's nodes have.
"""

import contextlib
import os
import signal
import subprocess

from support.program import POTTERS, call

# It stands in for ssh: the host's name, then a command.
AGENT = """#!/bin/sh
host=$1; shift
exec ip netns exec "$host" unshare --uts --mount sh -c \
  "hostname $host && mount --bind {folder}/$host {folder}/scratch && export TMPDIR={folder}/scratch && $*"
"""


class Hosts:
    def __init__(self, folder, number):
        self.folder, self.switch = folder, f"potters{os.getpid()}-switch"
        self.names = [f"potters{os.getpid()}-{letter}" for letter in "abcdefgh"[:number]]
        self.made = []

    def add_namespace(self, name):
        call("ip", "netns", "add", name)
        self.made.append(name)
        call("ip", "-n", name, "link", "set", "lo", "up")

    def start(self):
        self.add_namespace(self.switch)
        call("ip", "-n", self.switch, "link", "add", "bridge0", "up", "type", "bridge")
        for n, name in enumerate(self.names, 1):
            self.add_namespace(name)
            call("ip", "-n", name, "link", "add", "eth0", "type", "veth", "peer", f"port{n}", "netns", self.switch)
            call("ip", "-n", self.switch, "link", "set", f"port{n}", "master", "bridge0", "up")
            call("ip", "-n", name, "address", "add", f"10.77.0.{n}/24", "dev", "eth0")
            call("ip", "-n", name, "link", "set", "eth0", "up")
            (self.folder / name).mkdir()
        (self.folder / "scratch").mkdir()
        (self.folder / "agent").write_text(AGENT.format(folder=self.folder))
        (self.folder / "agent").chmod(0o755)

    def launch(self, *arguments, hosts=None):
        """potters on one rank a host, started from the first."""
        names = hosts or self.names
        words = ["mpirun", "--allow-run-as-root", "--bind-to", "none", "--host", ",".join(names)]
        for key, value in [
            ("plm_rsh_agent", self.folder / "agent"),
            ("plm_rsh_no_tree_spawn", 1),
            ("pml", "ob1"),
            ("btl", "tcp,self"),
            ("mpi_yield_when_idle", 1),
            ("if_base_do_not_resolve", 1),
            # A host that falls silent is given up after 3 + 3 × 1 seconds, not after minutes; see docs/cluster.md.
            ("oob_tcp_keepalive_time", 3),
            ("oob_tcp_keepalive_intvl", 1),
            ("oob_tcp_keepalive_probes", 3),
        ]:
            words += ["--mca", key, value]
        command = [self.folder / "agent", names[0], *words, POTTERS, *arguments]
        return subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments, hosts=None):
        process = self.launch(*arguments, hosts=hosts)
        output, errors = process.communicate(timeout=200)
        assert process.returncode == 0, errors
        return output, errors

    def kill(self, name):
        """Its cable goes first, so that the others hear nothing of it."""
        subprocess.run(["ip", "-n", name, "link", "set", "eth0", "down"], capture_output=True)
        for pid in call("ip", "netns", "pids", name).split():
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)

    def stop(self):
        for name in self.made:
            self.kill(name)
            call("ip", "netns", "delete", name)
