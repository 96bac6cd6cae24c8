"""Land-cover maps, with their uncertainty, from imagery that has no labels of its own.

    result = potters.train(image, labels).segment(target)
    result.classes, result.confidence

An image is a path, a list of paths, a NumPy or masked array of bands × rows × columns, or an xarray object. Labels
are a path, an array or a GeoDataFrame.
Every option of a command is a keyword of its function, with underscores for dashes.
"""

from . import commands
from ._potters import version as __version__
from .assessment import Assessment, assess
from .composites import composite, search
from .errors import InputError, PottersWarning
from .maps import LandClass, Map, open_map, smooth
from .models import Model, audit, load, segment, train
from .points import Points
from .yearly import Series, series

__all__ = [
    "Assessment",
    "InputError",
    "LandClass",
    "Map",
    "Model",
    "Points",
    "PottersWarning",
    "Series",
    "__version__",
    "assess",
    "audit",
    "commands",
    "composite",
    "load",
    "open_map",
    "search",
    "segment",
    "series",
    "smooth",
    "train",
]
