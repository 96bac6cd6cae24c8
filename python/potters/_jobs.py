"""One call of the library: its arguments on the way in, and its warnings and errors on the way out."""

import contextlib
import errno
import json
import os
import re
import sys
import tempfile
import traceback
import warnings
import zlib
from pathlib import Path
from types import FrameType
from typing import Any, Iterator, Mapping, Optional

import numpy as np

from . import _potters
from ._frames import is_frame, write_frame
from ._sources import Legend, to_arrays, to_classes, write_legend
from .errors import InputError, PottersWarning
from .points import Points

COMMANDS = {
    "`potters suggest --random`": "Map.suggest(random=True)",
    "`potters suggest`": "Map.suggest()",
    "`potters areas`": "Map.areas()",
    "`potters train`": "potters.train()",
}


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


def is_users(frame: FrameType) -> bool:
    return frame.f_back is None or frame.f_globals.get("__name__", "").split(".")[0] not in (__package__, "contextlib")


def default_communicator() -> Any:
    """All the ranks under mpirun or srun, and otherwise None."""
    if "mpi4py.MPI" not in sys.modules and not {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"} & os.environ.keys():
        return None
    from mpi4py import MPI

    return MPI.COMM_WORLD if MPI.Is_initialized() and not MPI.Is_finalized() else None


def texts_of(value: object) -> list[bytes]:
    """A value as it would be typed. A dictionary gives entries such as `water=2`."""
    if isinstance(value, (str, bytes, os.PathLike)):
        return [os.fsencode(value)]
    if isinstance(value, Mapping):
        return [f"{key}={entry}".encode() for key, entry in value.items()]
    if isinstance(value, (list, tuple, np.ndarray)):
        return [text for entry in value for text in texts_of(entry)]
    return [(str(value).lower() if isinstance(value, (bool, np.bool_)) else str(value)).encode()]


class Job:
    """`comm` is None for the usual ranks, or False for this process alone."""

    def __init__(self, function: str, comm: Any, options: Mapping[str, object]) -> None:
        self.function = function
        self.comm = default_communicator() if comm is None else comm
        self.options = {"quiet": [b"true"]}
        self.arrays: dict[str, _potters.Array] = {}
        self.arguments: dict[str, str] = {}  # Python's names for options, where they differ.
        self.legend: Legend = {}
        self.files: dict[str, str] = {}  # The arguments that temporary files stand for, by path.
        self.folder: Optional[tempfile.TemporaryDirectory[str]] = None
        self.progress: Any = None
        self.raised: Optional[BaseException] = None  # By that function.
        for name, value in options.items():
            if name == "progress":
                self.progress = value
            elif name == "legend" and isinstance(value, Mapping):
                self.legend = value
            elif name in ("fix", "forbid") and isinstance(value, Mapping):
                self.add_rules(name, value)
            elif is_frame(value) or (name in ("ancillary", "categorical") and value is not None):
                self.add(name.replace("_", "-"), name, value)
            elif value is not None:
                self.options[name.replace("_", "-")] = texts_of(value)

    def scratch(self, name: str) -> Path:
        """A path in a folder that lasts as long as the job."""
        self.folder = self.folder or tempfile.TemporaryDirectory(prefix="potters")
        return Path(self.folder.name, name)

    def add(self, option: str, name: str, value: Any, are_labels: bool = False) -> None:
        """Gives an option the paths or arrays of the argument `name`."""
        self.arguments[option] = name.split("[")[0]
        paths = self.options.setdefault(option, [])
        if isinstance(value, (list, tuple)):
            for index, entry in enumerate(value):
                self.add(option, f"{name}[{index}]", entry, are_labels)
        elif is_path(value):
            path = os.fsdecode(value)
            if not os.path.exists(path) and ":" not in path and not path.startswith("/vsi"):  # GDAL's own names.
                raise FileNotFoundError(errno.ENOENT, f"{name}: {os.strerror(errno.ENOENT)}", path)
            if are_labels and self.legend:
                raise TypeError(f"legend: a dictionary describes arrays, but {name} is a file; give a CSV file")
            paths.append(os.fsencode(path))
        elif is_frame(value) or (isinstance(value, Points) and option == "truth"):
            stem = self.scratch(str(len(self.files)))
            path = str(value.to_table(name, stem) if isinstance(value, Points) else write_frame(name, value, stem))
            self.files[path] = name
            paths.append(os.fsencode(path))
            if are_labels and self.legend:
                self.options["legend"] = [os.fsencode(write_legend(self.legend, self.scratch("legend.csv")))]
        else:
            arrays = {name: value.to_array(name)} if isinstance(value, Points) else to_arrays(name, value)
            for key, array in arrays.items():
                if are_labels and self.legend and not array.classes:
                    array.classes = to_classes(self.legend)
                self.arrays[f"<{key}>"] = array
                paths.append(f"<{key}>".encode())

    def add_rules(self, option: str, rules: Mapping[object, object]) -> None:
        """Each class has its land: a path with or without a range, an array, a frame, or a list of those."""
        for name, land in rules.items():
            first = len(self.options.get(option, []))
            self.add(option, f"{option}[{name!r}]", land)
            self.options[option][first:] = [f"{name}=".encode() + path for path in self.options[option][first:]]

    def add_folder(self, rasters: Mapping[str, _potters.Array], name: str = "map") -> str:
        """Lets a map's rasters stand in for a run's folder, and returns its path."""
        self.arrays.update({f"<{name}>/{file}": array for file, array in rasters.items()})
        if name != "map":
            self.files[f"<{name}>"] = name
        return f"<{name}>"

    def in_python_terms(self, message: str) -> str:
        for command, call in COMMANDS.items():
            message = message.replace(command, call)
        for path, name in self.files.items():
            message = message.replace(path, name)
        for path in self.arrays:
            message = message.replace(path, "the map" if path.startswith("<map>") else path[1:-1])
        return re.sub(
            r"(?<![^\s(])--([a-z][a-z-]*)", lambda m: self.arguments.get(m[1], m[1].replace("-", "_")), message
        ).replace("<map>", "the map")

    def check_ranks_agree(self) -> None:
        """Ranks that each brought an image of their own would get one map of pieces of them all."""
        own = {path: zlib.crc32(np.ascontiguousarray(array.values).data) for path, array in self.arrays.items()}
        shared = {name: texts for name, texts in self.options.items() if name not in ("threads", "scratch", "quiet")}
        arguments = repr((own, shared)).replace(self.folder.name, "") if self.folder else repr((own, shared))
        if len(set(self.comm.allgather(arguments))) > 1:
            raise InputError(
                f"{self.function}(): the ranks have different arguments; give all the same, or pass comm=MPI.COMM_SELF"
            )

    def command(self) -> dict[str, Any]:
        """Runs the command of the job's name, and returns its result."""
        with self.running() as call:
            return dict(json.loads(call.command(self.function)))

    def tell(self, stage: str, done: float, seconds_left: float) -> bool:
        try:
            if self.raised is None:
                self.progress(stage, done, seconds_left)
        except BaseException as error:
            self.raised = error
        return self.raised is None

    @contextlib.contextmanager
    def running(self) -> Iterator[_potters.Call]:
        handle: Optional[int] = None
        if self.comm and self.comm.Get_size() > 1:
            self.check_ranks_agree()
            handle = self.comm.py2f()
        call = _potters.Call(self.options, self.arrays, handle, self.progress and self.tell)
        try:
            yield call
            if self.raised:
                raise self.raised
        except KeyError as unknown:
            name = unknown.args[0].replace("-", "_")
            raise TypeError(f"{self.function}() got an unexpected keyword argument '{name}'") from None
        except _potters.JobError as error:
            if self.raised:
                raise self.raised from None
            status, message = error.args
            raise (InputError if status == 2 else RuntimeError)(self.in_python_terms(message)) from None
        finally:
            depth = next(n for n, (frame, _) in enumerate(traceback.walk_stack(sys._getframe()), 1) if is_users(frame))
            for message in call.warnings():
                warnings.warn(self.in_python_terms(message), PottersWarning, stacklevel=depth)
