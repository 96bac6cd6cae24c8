from typing import Any, Callable, Optional, Sequence

from numpy.typing import NDArray

version: str

class JobError(Exception): ...

class Band:
    name: str
    scale: float
    def __init__(self, name: str, scale: float, offset: float) -> None: ...

class Class:
    def __init__(self, code: int, name: str, colour: int) -> None: ...

class Array:
    values: NDArray[Any]
    bands: list[Band]
    nodata: Optional[float]
    transform: Sequence[float]
    crs: str
    classes: list[Class]
    def __init__(self, values: NDArray[Any]) -> None: ...

class MapArrays:
    rasters: dict[str, Array]
    summary: str

def label_key(text: str) -> str: ...

class Option:
    name: str
    help: str
    is_required: bool

class Command:
    name: str
    summary: str
    options: list[Option]

def commands() -> list[Command]: ...

class Model:
    def json(self) -> str: ...

class Call:
    def __init__(
        self,
        options: dict[str, list[bytes]],
        arrays: dict[str, Array],
        comm: Optional[int],
        on_progress: Optional[Callable[[str, float, float], bool]],
    ) -> None: ...
    def warnings(self) -> list[str]: ...
    def train(self) -> Model: ...
    def load(self, path: bytes) -> Model: ...
    def save(self, model: Model, path: bytes) -> None: ...
    def segment(self, model: Model) -> MapArrays: ...
    def smooth(self) -> MapArrays: ...
    def save_map(self, map: MapArrays, folder: bytes) -> None: ...
    def load_map(self, folder: bytes) -> MapArrays: ...
    def command(self, name: str) -> str: ...
    def assess(self) -> tuple[str, str]: ...
    def suggest(self) -> list[tuple[int, int, str, float, str, str, float]]: ...
