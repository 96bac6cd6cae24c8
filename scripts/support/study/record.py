"""A study's folder: study.json, which lists its runs, and a folder for each of them."""

import dataclasses
import datetime
import json
import re
import shutil
from pathlib import Path
from typing import Optional

FORMAT = "potters study"


@dataclasses.dataclass(frozen=True)
class Size:
    ranks: int
    threads: int

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    @property
    def name(self) -> str:
        return f"{self.ranks}x{self.threads}"


@dataclasses.dataclass
class Run:
    ranks: int
    threads: int
    repeat: int
    job: str = ""  # SLURM's number for it,
    refusal: str = ""  # or why it has none.

    @property
    def size(self) -> Size:
        return Size(self.ranks, self.threads)

    @property
    def name(self) -> str:
        return f"{self.size.name}-{self.repeat}"


@dataclasses.dataclass
class Study:
    folder: Path
    kind: str
    bound: bool
    date: str
    options: list[str]  # For showing: without the credentials of any address.
    scene: str = ""  # What was mapped, if the script has made it.
    by_sweeps: bool = False  # Whether `speed_up` and `efficiency` are those of the sweeps alone.
    caveat: str = ""
    runs: list[Run] = dataclasses.field(default_factory=list)
    planned: dict[str, Optional[float]] = dataclasses.field(default_factory=dict)  # `plan`'s computing, by size.
    costs: dict[str, float] = dataclasses.field(default_factory=dict)  # For `potters plan --study`.

    @classmethod
    def begin(cls, folder: Path, kind: str, bound: bool, options: list[str]) -> "Study":
        """It takes the place of any earlier study there."""
        if (folder / "study.json").exists():
            earlier = cls.open(folder)
            for run in earlier.runs:
                shutil.rmtree(earlier.folder_of(run), ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        shown = [re.sub(r"(?<=://)[^/]*@|\?.*", "", word) if "://" in word else word for word in options]
        return cls(folder, kind, bound, datetime.date.today().isoformat(), shown)

    @classmethod
    def open(cls, folder: Path) -> "Study":
        path = folder / "study.json"
        try:
            stored = json.loads(path.read_text())
            if (stored.pop("format"), stored.pop("format_version")) != (FORMAT, 1):
                raise ValueError("it is of another format")
            stored["runs"] = [Run(**run) for run in stored["runs"]]
            if not all(re.fullmatch(r"\d+x\d+-\d+", run.name) for run in stored["runs"]):
                raise ValueError("a run has no proper size")
            return cls(folder, **stored)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise RuntimeError(f"{path}: cannot be read as a study: {error}") from error

    def add_runs(self, sizes: list[Size], repeats: int) -> None:
        self.runs = [Run(size.ranks, size.threads, repeat + 1) for size in sizes for repeat in range(repeats)]
        for run in self.runs:
            self.folder_of(run).mkdir(parents=True)
        self.save()

    def folder_of(self, run: Run) -> Path:
        return self.folder / "runs" / run.name

    def save(self) -> None:
        stored = {"format": FORMAT, "format_version": 1, **dataclasses.asdict(self)}
        del stored["folder"]
        partial = self.folder / ".study.json"
        partial.write_text(json.dumps(stored, indent=2) + "\n")
        partial.replace(self.folder / "study.json")
