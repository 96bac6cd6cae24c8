"""Training, keeping and applying a model."""

import json
import os
from typing import Any, Optional, Sequence, Union

from . import _potters
from ._jobs import Job, is_path
from .maps import Map

Path = Union[str, "os.PathLike[str]"]
# The options that only training takes, and those that mapping takes too.
TRAINING = "components rho gaussians spatial_weight".split()
SHARED = "comm legend encoding unlabelled nodata alpha complete_pixels grid aoi seed threads memory quiet".split()
SHARED += ["ancillary", "categorical"]
OF_LABELS = {"field": "label_field", "layer": "label_layer", "legend": "legend"}


def add_map(job: Job, option: str, classes: Any) -> None:
    """Gives an option a map: labels in any form, a run's folder, or a `Map` with its confidence beside it."""
    if isinstance(classes, Map):
        job.options[option] = [f"{job.add_folder(classes._rasters)}/classes.tif".encode()]
    elif is_path(classes) and os.path.isfile(inside := os.path.join(os.fsdecode(classes), "classes.tif")):
        job.add(option, option, inside, are_labels=True)
    else:
        job.add(option, option, classes, are_labels=True)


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

    def segment(
        self,
        target: object,
        *,
        target_labels: object = None,
        prior: object = None,
        prior_image: object = None,
        comm: Any = None,
        **options: object,
    ) -> Map:
        """Maps an image, as `potters segment` does. Files, and the report, are written only if `out` names a folder.

        `target_labels` is a path, an array, labelled `Points`, or a list of those, of which a later one wins.
        `prior` is a path, an array or a `Map`, and `prior_image` the image that it was made from.
        """
        comm = self._comm if comm is None else comm
        truth = options.pop("truth", None)
        job = Job("segment", comm, options)
        job.add("image", "target", target)
        for option, name, labels in (("target-labels", "target_labels", target_labels), ("truth", "truth", truth)):
            if labels is not None:
                job.add(option, name, labels, are_labels=True)
        if prior is not None:
            add_map(job, "prior", prior)
        if prior_image is not None:
            job.add("prior-image", "prior_image", prior_image)
        with job.running() as call:
            return Map(call.segment(self._held), target, comm)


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
        add_map(job, "labels", labels)
    for index, (own_image, own_labels) in enumerate(scenes or []):
        job.add("scene", f"scenes[{index}][0]", own_image)
        job.add("scene", f"scenes[{index}][1]", own_labels, are_labels=True)
        job.options["scene"].append(b"%%")  # The end of a group.
    with job.running() as call:
        return Model(call.train(), comm)


def segment(target: object, *, target_labels: object = None, prior: object = None, **options: Any) -> Map:
    """Maps an image with no external one, as `potters run` does: from its own labels, or else from its prior map."""
    if target_labels is None and prior is None:
        raise TypeError("segment() takes target_labels or a prior; with labels of another image, use train()")
    training = {name: options.pop(name) for name in TRAINING if name in options}
    training.update({name: options[name] for name in SHARED if name in options})
    teacher = "target" if target_labels is not None else "prior"
    for own, usual in ((f"{teacher}_{word}", usual) for word, usual in OF_LABELS.items()):
        if own in options:
            training[usual] = options[own]
    model = train(target, prior if target_labels is None else target_labels, **training)
    return model.segment(target, target_labels=target_labels, prior=prior, **{"align": "never", **options})


def audit(image: object, labels: object, out: Path, *, comm: Any = None, **options: object) -> Any:
    """Ranks points or polygons as `potters audit` does, into the folder `out`. Returns them, the most suspect first."""
    import geopandas

    job = Job("audit", comm, {**options, "out": out})
    job.add("image", "image", image)
    job.add("labels", "labels", labels, are_labels=True)
    job.command()
    return geopandas.read_file(os.path.join(out, "labels.gpkg")).sort_values("suspicion", ascending=False)


def load(path: Path, *, comm: Any = None) -> Model:
    """Reads a model of any release."""
    os.stat(path)
    with Job("load", comm, {}).running() as call:
        return Model(call.load(os.fsencode(path)), comm)
