"""From a place and dates to one cloud-free image."""

import os
from pathlib import Path
from typing import Any, Union

from ._jobs import Job

File = Union[str, "os.PathLike[str]"]


def search(bbox: object, dates: object, out: File, *, comm: Any = None, **options: object) -> Path:
    """Finds scenes in a catalogue, as `potters search` does, and returns the file of their items."""
    Job("search", comm, {**options, "bbox": bbox, "dates": dates, "out": out}).command()
    return Path(out)


def composite(scenes: object = None, *, out: File, comm: Any = None, **options: object) -> Path:
    """Makes a median for each season, as `potters composite` does, of folders of `scenes` or a file of `items`.

    `season` may be a dictionary such as {"summer": "2024-06-01/2024-08-31"}. Returns the image's file.
    """
    Job("composite", comm, {**options, "scenes": scenes, "out": out}).command()
    return Path(out)
