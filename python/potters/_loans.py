"""Notices when a copy of a map's classes is edited, which does not change the map."""

import warnings
import weakref
from typing import Any

import numpy as np

from ._sources import Values
from .errors import PottersWarning


class Loans:
    def __init__(self, original: Values) -> None:
        self._original, self._edited = original, False
        self._latest: Any = None  # Held, since `result.classes[0] = 1` drops its copy at once.
        self._earlier: list["weakref.ref[Any]"] = []

    def note(self, copy: Any) -> Any:
        if self._latest is not None:
            self._edited = self._edited or self._differs(self._latest)
            self._earlier = [*(ref for ref in self._earlier if ref() is not None), weakref.ref(self._latest)]
        self._latest = copy
        return copy

    def warn_of_edits(self) -> None:
        copies = [self._latest, *(ref() for ref in self._earlier)]
        if self._edited or any(self._differs(copy) for copy in copies if copy is not None):
            warnings.warn(
                "`classes` is a copy, so the changes made to it are not in the map; use Map.relabel() or "
                "target_labels, or write the array yourself",
                PottersWarning,
                stacklevel=3,
            )

    def _differs(self, copy: Any) -> bool:
        return not np.array_equal(np.asarray(copy), self._original)
