#!/usr/bin/python3
"""Makes a scaling study of a run of `potters segment`, whose options follow `--`.

    scaling.py strong --ranks 1 2 4 8 --out study -- --model model.h5 --image region.vrt
    scaling.py weak --ranks 8 16 32 --threads 8 --slurm --no-wait --out study -- --model model.h5 --image country.vrt
    scaling.py strong --cores 128 --threads 1 8 32 --slurm --out shapes -- --model model.h5 --image region.vrt
    scaling.py collect --out study

A strong study maps the whole image at each size, and a weak one a part in proportion to the cores. Without options for
`segment`, it makes a scene of its own. It writes study.html, scaling.csv with a row a run, and medians.csv.

Where the ranks outnumber this machine's cores, it measures the critical path instead of the time. That is a bound.
"""

import argparse
import importlib.util
import os
import sys
from pathlib import Path

from support.study import figures, inputs, runners
from support.study.record import Size, Study


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is less than 1")
    return int(text)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("kind", choices=["strong", "weak", "collect"], help="`collect` presents the runs that have ended so far")
    add("--out", type=lambda text: Path(text).resolve(), required=True, help="the study's folder")
    add("--ranks", type=positive, nargs="+", help="the first is the reference; by default 1 and 2")
    add("--cores", type=positive, nargs="+", help="in their place: as many ranks as fill so many cores")
    add("--threads", type=positive, nargs="+", help="of each rank; every count is tried at every size")
    add("--repeat", type=positive, help="the runs of each size; by default 3, or 1 of the script's own scene")
    add("--bound", action="store_true", help="measure the critical path, even where there are cores enough")
    add("--keep-maps", action="store_true", help="keep each run's map, and not only its summary")
    add = parser.add_argument_group("through SLURM").add_argument
    add("--slurm", action="store_true", help="submit all runs, with the settings in slurm/site.sh")
    add("--sbatch", action="append", help="a further option, as in --sbatch=--exclusive")
    add("--no-wait", action="store_true", help="end once they are submitted; `collect` them later")
    add = parser.add_argument_group("the script's own scene").add_argument
    add("--size", type=positive, help="its edge, or that of each rank's share if weak; by default 4096")
    add("--real", action="store_true", help="the project's real imagery, mirrored to and fro")
    add("--zones", action="store_true", help="with another radiometry in each million pixels")
    add("--drift", action="store_true", help="which grows across each of them")
    add("--sweeps", type=positive, help="without those or a bound, it times the published model for so many; 20")
    return parser


def sizes_of(given: argparse.Namespace) -> list[Size]:
    threads = given.threads or [1]
    if not given.cores:
        return [Size(ranks, each) for ranks in given.ranks or [1, 2] for each in threads]
    for cores in given.cores:
        for each in threads:
            if cores % each:
                raise ValueError(f"--cores {cores} is no multiple of --threads {each}")
    return [Size(cores // each, each) for cores in given.cores for each in threads]


def refuse_idle_options(given: argparse.Namespace, options: list[str], bound: bool) -> None:
    """Raises for one that would have no effect."""
    names = [name for name, value in vars(given).items() if value and name not in ("kind", "out")]
    if given.kind == "collect" and options:
        raise ValueError("`collect` runs nothing, so it takes no options for `segment`")
    for applies, idle, reason in (
        (given.kind == "collect", names, "on `collect`"),
        (options, ["size", "real", "zones", "drift", "sweeps"], "on your own image"),
        (given.cores, ["ranks"], "beside --cores"),
        (not given.slurm, ["sbatch", "no_wait"], "without --slurm"),
        (given.slurm, ["bound"], "with --slurm, where the runs are timed"),
        (not given.zones, ["drift"], "without --zones"),
        (bound or given.real or given.zones, ["sweeps"], "on a default run, which sweeps until it settles"),
        (bound and given.threads != [1], ["threads"], "on a bound, which is for ranks of one thread"),
    ):
        for name in idle:
            if applies and name in names:
                raise ValueError(f"--{name.replace('_', '-')} would have no effect {reason}")
    for word in options:
        if word.partition("=")[0] in ("--out", "--threads", "--resume", "--help"):
            raise ValueError(f"{word} after -- would have no effect: the study sets up each run anew")


def begin(given: argparse.Namespace, options: list[str], sizes: list[Size], bound: bool) -> Study:
    """Prepares the inputs, and then runs or submits all that is asked."""
    study = Study.begin(given.out, given.kind, bound, options)
    runner: runners.Runner = runners.Slurm(given.sbatch or []) if given.slurm else runners.Local(bound)
    jobs = inputs.of_own_run(study, sizes, options) if options else inputs.of_made_scene(study, sizes, given, runner)
    if bound:
        study.planned = {size.name: inputs.planned_seconds(size, jobs[size]) for size in sizes}
    if not given.slurm and not bound and max(size.cores for size in sizes) > len(os.sched_getaffinity(0)):
        study.caveat = "Some runs had more threads than this machine has cores, so their times say little."
    study.add_runs(sizes, given.repeat or (3 if options else 1))
    # One of each size in turn, so that a slow spell of the machine does not fall on one alone.
    for run in sorted(study.runs, key=lambda each: each.repeat):
        runner.start(study, run, jobs[run.size], given.keep_maps)
        study.save()
    return study


def present(study: Study) -> None:
    from support.study import page  # It needs matplotlib, which submitting does not.

    findings = figures.Findings(study, runners.queued_jobs(study))
    for run, reason in findings.missing:
        print(f"{run.name}: {reason}", file=sys.stderr)
    if not findings.runs:
        raise RuntimeError(f"{study.folder}: no run has finished")
    figures.write_table(findings.runs, study.folder / "scaling.csv")
    figures.write_table(findings.medians, study.folder / "medians.csv")
    study.costs = findings.costs()
    study.save()
    page.write(study, findings)
    if study.bound:
        print("These are bounds from the critical path, and no timings.")
    print(*map(figures.describe, findings.medians), *findings.limits(), sep="\n")
    print(f"See {study.folder / 'study.html'}")


def main() -> None:
    words = sys.argv[1:] + ["--"] * ("--" not in sys.argv)
    parser = make_parser()
    given, options = parser.parse_args(words[: words.index("--")]), words[words.index("--") + 1:]
    try:
        sizes = list(dict.fromkeys(sizes_of(given)))
        outnumber = max(size.ranks for size in sizes) > len(os.sched_getaffinity(0))
        bound = given.bound or (outnumber and not given.slurm)
        refuse_idle_options(given, options, bound)
    except ValueError as error:
        parser.error(str(error))
    if not given.no_wait and not importlib.util.find_spec("matplotlib"):
        parser.exit(1, "The plots need matplotlib: install python3-matplotlib.\n")
    try:
        study = Study.open(given.out) if given.kind == "collect" else begin(given, options, sizes, bound)
        if given.slurm and any(run.job for run in study.runs):
            print(f"Submitted. To present what has ended, at any time: {parser.prog} collect --out {given.out}")
            if given.no_wait:
                return
            runners.wait_for(study)
        present(study)
    except (RuntimeError, OSError) as error:
        parser.exit(1, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"Interrupted. `{parser.prog} collect` presents the runs that end.\n")


if __name__ == "__main__":
    main()
