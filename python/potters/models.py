"""Training, keeping and applying a model."""

import json
import os
from typing import Any, Optional, Sequence, Union

from . import _potters
from ._jobs import Job
from .maps import Map

Path = Union[str, "os.PathLike[str]"]


class Model:
    """From `train` or `load`."""

    def __init__(self, held: _potters.Model, comm: Any) -> None:
        self._held, self._comm = held, comm
        self.info: dict[str, Any] = json.loads(held.json())  #: What `potters info --json` prints.

    def __repr__(self) -> str:
        return f"<Model of {len(self.info['classes'])} classes and {len(self.info['bands'])} bands>"

    def save(self, path: Path) -> None:
        """Writes the file that `potters train` would."""
        with Job("save", self._comm, {}).running() as call:
            call.save(self._held, os.fsencode(path))

    def segment(self, target: object, *, target_labels: object = None, comm: Any = None, **options: object) -> Map:
        """Maps an image, as `potters segment` does. Files, and the report, are written only if `out` names a folder.

        `target_labels` is a path, an array, labelled `Points`, or a list of those, of which a later one wins.
        """
        comm = self._comm if comm is None else comm
        truth = options.pop("truth", None)
        job = Job("segment", comm, options)
        job.add("image", "target", target)
        for option, name, labels in (("target-labels", "target_labels", target_labels), ("truth", "truth", truth)):
            if labels is not None:
                job.add(option, name, labels, are_labels=True)
        with job.running() as call:
            return Map(*call.segment(self._held), target, comm)


def train(
    image: object = None,
    labels: object = None,
    *,
    scenes: Optional[Sequence[tuple[object, object]]] = None,
    comm: Any = None,
    **options: object,
) -> Model:
    """Learns classes, and which border which, as `potters train` does: from one image, or from several `scenes`.

    `labels` is a file in any form that the program takes, or codes in an array of rows × columns. For an array,
    `legend` may be a dictionary such as {1: "Wood", 2: ("Water", "#2f6fd0")}.
    """
    if (scenes is None) == (image is None) or (image is None) != (labels is None):
        raise TypeError("train() takes an image and its labels, or else scenes=[(image, labels), ...]")
    job = Job("train", comm, options)
    if scenes is None:
        job.add("image", "image", image)
        job.add("labels", "labels", labels, are_labels=True)
    for index, (own_image, own_labels) in enumerate(scenes or []):
        job.add("scene", f"scenes[{index}][0]", own_image)
        job.add("scene", f"scenes[{index}][1]", own_labels, are_labels=True)
        job.options["scene"].append(b"%%")  # The end of a group.
    with job.running() as call:
        return Model(call.train(), comm)


def load(path: Path, *, comm: Any = None) -> Model:
    """Reads a model of any release."""
    os.stat(path)
    with Job("load", comm, {}).running() as call:
        return Model(call.load(os.fsencode(path)), comm)
