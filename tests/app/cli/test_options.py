"""Usage, help and configs."""

import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import pytest

from helpers import attempt, refusal, segment
from support.program import POTTERS, potters, summary

CONFIG = '# Forêt\nmax-sweeps = 3\nspatial = "scalar"\nprobabilities = true\n\n[trust]\n"*" = 5\n"2" = 0.5\n'


def test_every_command_has_help_with_an_example():
    commands = re.findall(r"^  (\w+)  +[A-Z]", potters("--help"), re.M)
    assert len(commands) == 22
    for command in commands:
        assert f"Example:\n  potters {command} " in potters(command, "--help")
    assert re.fullmatch(r"potters \d+\.\d+\.\d+\n", potters("--version"))


@pytest.mark.parametrize(
    "options, cause",
    [
        (["--frobnicate"], "--frobnicate"),
        (["--epsilon", "2"], "--epsilon: 2 is not between"),
        (["--trust", "x"], "not a number"),
        (["--trust", "Heath=1"], 'no class "Heath"; the classes are 1, 2, 3, 4'),
        (["--spatial", "all"], "not one of"),
        (["--tile-size", "0"], "--tile-size"),
        (["--max-sweeps", "nan"], "whole number"),
        (["--gain", "1", "2"], "each of the 4"),
    ],
)
def test_bad_usage_is_named(sim, options, cause):
    assert cause in refusal("segment", "--model", sim.model, "--image", sim.target, "--out", "out", *options)
    assert not Path("out").exists()


def test_what_is_missing_is_named():
    assert "--labels is required" in refusal("train", "--image", "a", "--model", "m", ranks=2)
    assert "not a command" in refusal("segmnet")


@pytest.mark.parametrize(
    "saved",
    [
        CONFIG.encode(),
        CONFIG.replace("\n", "\r\n").encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.replace("max-sweeps", "max_sweeps").encode("cp1252"),
    ],
)
def test_a_config_sets_options_and_the_command_line_wins(sim, saved):
    Path("c.toml").write_bytes(saved)
    settings = summary(segment(sim.model, sim.target, "--config", "c.toml", "--spatial", "none", "--trust", "3=7"))[
        "settings"
    ]
    assert [settings[key] for key in ("max_sweeps", "spatial", "probabilities", "trust", "class_trust")] == [
        3,
        "none",
        True,
        5,
        {"2": 0.5, "3": 7},
    ]


def test_a_config_can_hold_required_options_and_several_commands():
    Path("c.toml").write_text('seed = 3\n[simulate]\nout = "s"\nsize = "9x7"\n[train]\nrho = 2\n')
    potters("simulate", "--config", "c.toml")
    assert Path("s/target.tif").exists()


@pytest.mark.parametrize(
    "text, cause",
    [
        ("\nmax-sweep = 3", 'line 2: "max-sweep" is not an option of `potters segment`; the nearest is "max-sweeps"'),
        ("[trsut]\na = 1", 'nearest is "trust"'),
        ("epsilon = 0,5", "line 1"),
        ('epsilon = "high"', "not a number"),
        ('truth = "C:\\maps\\x.tif"', "single quotes"),
        ("epsilon = [1, 2]", "expected text"),
    ],
)
def test_a_faulty_config_is_refused(sim, text, cause):
    Path("c.toml").write_text(text)
    message = refusal("segment", "--model", sim.model, "--image", sim.target, "--out", "o", "--config", "c.toml")
    assert "c.toml" in message and cause in message


def test_progress_is_a_bar_on_a_terminal_and_lines_in_a_log(sim):
    arguments = ["segment", "--model", sim.model, "--image", sim.target, "--out", "out"]
    log = attempt(*arguments).stderr
    assert re.search(r"^sweep 1  ELBO \S+  \S+ Mpixel/s$", log, re.M) and "\x1b" not in log
    reader, terminal = pty.openpty()
    subprocess.run([POTTERS, *arguments], stderr=terminal, stdout=subprocess.DEVNULL, check=True)
    assert re.search(rb"\r\[[# ]+\] sweeps: \d+% of the job done, about \d+ s left", os.read(reader, 65536))
    assert attempt(*arguments, "--quiet").stderr == ""


@pytest.mark.parametrize(
    "options",
    [
        ["--seed", 1, "--seed", 2],
        ["--trust", 1, "--trust", "*=2"],
        ["--trust", "1=1", "1=2"],
        ["--config", "a.toml", "--config", "b.toml"],
    ],
)
def test_two_values_for_one_option_are_refused(sim, options):
    Path("a.toml").write_text("max_sweeps = 3")
    Path("b.toml").write_text("max-sweeps = 4")
    assert "is given twice" in refusal("segment", "--model", sim.model, "--image", sim.target, "--out", "o", *options)


@pytest.mark.slow
def test_the_summary_and_a_plans_script_carry_every_option_of_segment(sim):
    Path("c.toml").write_text('[segment]\nseed = 3\none-zone = true\n[segment.trust]\n"*" = 0.25\n2 = 7')
    options = [
        "--config",
        "c.toml",
        "--gain",
        1,
        1,
        1,
        1.5,
        "--offset=-0.01",
        "--spatial",
        "none",
        "--truth",
        sim.truth,
    ]
    options += [
        "--recode",
        "5=5",
        "--target-labels",
        sim.truth,
        "--unlabelled",
        2,
        "--layout",
        "parts",
        "--tile-size",
        64,
    ]
    direct = summary(segment(sim.model, sim.target, *options, out="direct"))["settings"]
    flags = set(re.findall(r"^  --([\w-]+)", potters("segment", "--help"), re.M)) - {
        "baseline",
        "lambda",
        "config",
        "help",
    }
    assert len(flags) > 35 and flags <= {key.replace("_", "-") for key in direct}

    potters("plan", "--model", sim.model, "--image", sim.target, *options, "--out", "planned", "--script", "job")
    call = Path("job").read_text().split("\npotters_until_done segment")[1]
    subprocess.run(f"{POTTERS} segment {call}", shell=True, check=True, cwd="/", capture_output=True)
    planned = summary(Path("planned"))["settings"]
    assert {key for key in direct if direct[key] != planned[key]} == {"out"}


def test_an_interactive_step_of_several_tasks_runs_one_process():
    step = {"SLURM_STEP_NUM_TASKS": "8"}
    assert attempt("--version", env=step).returncode == 0
    simulate = ["simulate", "--out", ".", "--size", "20x20"]
    assert "srun --mpi=pmix" in refusal(*simulate, env=step)
    assert attempt(*simulate, env={**step, "SLURM_PTY_PORT": "1"}).returncode == 0


def test_a_job_with_no_checkpoints_tidies_up_before_sigterm_ends_it(sim):
    endless = "--tolerance", "0", "--max-sweeps", "1e9"
    words = POTTERS, "trust", "--model", sim.model, "--image", sim.target, "--out", "out", *endless
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as job:
        next(line for line in job.stderr if line.startswith("sweep"))
        job.terminate()
        job.stderr.read()
    assert job.returncode == -signal.SIGTERM and not Path("out/.trust.partial").exists()
