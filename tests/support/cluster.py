"""A real one-node SLURM on loopback, with its state in a folder of its own."""

import os
import socket
import subprocess
import time


def wait_until(condition, seconds=90, pause=0.05):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)


def free_ports(number):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(number)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


class Cluster:
    def __init__(self, folder):
        self.daemons = []
        host = socket.gethostname().split(".")[0]
        controller_port, node_port = free_ports(2)
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        # A requeued job waits until its credential expires. Started any sooner, it can fail as revoked.
        (folder / "slurm.conf").write_text(
            f"""
            ClusterName=potters
            SlurmctldHost={host}(127.0.0.1)
            SlurmctldPort={controller_port}
            SlurmdPort={node_port}
            SlurmUser=root
            AuthInfo=socket={folder}/munge,cred_expire=5
            StateSaveLocation={folder}
            SlurmdSpoolDir={folder}
            SlurmctldPidFile={folder}/controller.pid
            SlurmdPidFile={folder}/node.pid
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SlurmdParameters=config_overrides
            SchedulerParameters=sched_interval=1,batch_sched_delay=0
            MailProg=/bin/true
            NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
            PartitionName=main Nodes=ALL Default=YES
            PartitionName=other Nodes=ALL
            """
        )
        self.folder = folder
        self.environment = {
            **os.environ,
            "SLURM_CONF": str(folder / "slurm.conf"),
            "OMPI_MCA_mpi_yield_when_idle": "1",
            "PATH": os.environ["PATH"] + ":/usr/sbin",
        }

    def start(self):
        folder = self.folder
        self.launch(
            "munged",
            "--foreground",
            "--force",
            f"--socket={folder}/munge",
            f"--key-file={folder}/key",
            f"--pid-file={folder}/munge.pid",
            f"--seed-file={folder}/seed",
        )
        wait_until((folder / "munge").exists)
        self.launch("slurmctld", "-D")
        self.launch("slurmd", "-D")
        wait_until(lambda: self.run("sinfo", "-h", "-o", "%T", check=False).startswith("idle"))

    def launch(self, *command):
        with open(self.folder / f"{command[0]}.log", "w") as log:
            self.daemons.append(
                subprocess.Popen(command, env=self.environment, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
            )

    def run(self, *command, check=True, **environment):
        done = subprocess.run(
            [str(word) for word in command],
            env={**self.environment, **environment},
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done.stdout

    def job(self, number):
        return dict(
            word.split("=", 1) for word in self.run("scontrol", "-o", "show", "job", number).split() if "=" in word
        )

    def logs(self):
        return "".join(path.read_text() for path in self.folder.glob("slurm*.log"))

    def stop(self):
        if len(self.daemons) > 1:
            self.run("scancel", "--user=root", check=False)
        for daemon in reversed(self.daemons):
            daemon.terminate()
            daemon.wait(30)
