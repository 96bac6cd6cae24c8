"""A series of yearly maps that agree with each other."""

from pathlib import Path
from typing import Any, Mapping, Optional, Sequence, Union

from ._frames import read_table
from ._jobs import Job, is_path
from .maps import File, Map, open_map


class Series:
    """The folder that `potters series` has written. `series[name]` reads one year's map."""

    def __init__(self, folder: File, years: list[dict[str, Any]], comm: Any) -> None:
        self.folder, self._comm = Path(folder), comm
        self.years = [year["name"] for year in years]  #: Their names, oldest first.
        #: The share of the land whose class differs from the year before's.
        self.changed_share = {year["name"]: year["changed_share"] for year in years[1:]}

    def __repr__(self) -> str:
        return f"<Series of {len(self)} years in {self.folder}>"

    def __len__(self) -> int:
        return len(self.years)

    def __getitem__(self, year: Union[str, int]) -> Map:
        """By name, or by place from 0."""
        if isinstance(year, str) and year not in self.years:
            raise KeyError(f"{year!r} is none of the years {self.years}")
        return open_map(self.folder / (year if isinstance(year, str) else self.years[year]), comm=self._comm)

    @property
    def areas(self) -> Any:
        """Hectares by year and class, as a data frame."""
        return read_table(self.folder / "areas.csv")

    @property
    def transitions(self) -> Any:
        """Likewise from each class of a year to each of the next."""
        return read_table(self.folder / "transitions.csv")


def series(
    maps: Union[Sequence[object], Mapping[object, object]],
    out: File,
    *,
    images: Optional[Sequence[object]] = None,
    truth: object = None,
    comm: Any = None,
    **options: object,
) -> Series:
    """Makes maps of one place agree, as `potters series` does, and writes them to the folder `out`.

    `maps` come oldest first, in a list or in a dictionary by their years' names. Each is a `Map`, a path, or an array
    of classes or probabilities. `images` has the image of each, or None for a year that has none.
    """
    given = list(maps.values() if isinstance(maps, Mapping) else maps)
    if isinstance(maps, Mapping):
        options["names"] = [str(name) for name in maps]
    elif not all(is_path(own) for own in given):
        options.setdefault("names", [str(place + 1) for place in range(len(given))])
    job = Job("series", comm, {**options, "out": out})
    for place, own in enumerate(given):
        if isinstance(own, Map):
            job.options.setdefault("input", []).append(job.add_folder(own._rasters, f"maps[{place}]").encode())
        else:
            job.add("input", f"maps[{place}]", own, are_labels=getattr(own, "ndim", 0) == 2)
    for place, image in enumerate(images or []):
        if image is None:
            job.options.setdefault("images", []).append(b"none")
        else:
            job.add("images", f"images[{place}]", image)
    if truth is not None:
        job.add("truth", "truth", truth)
    return Series(out, job.command()["years"], comm)
