"""Data frames on their way into the library and out of it. Neither pandas nor geopandas is needed otherwise."""

import sys
from pathlib import Path
from typing import Any

from .errors import InputError

TEXT_COLUMNS = ("region", "class", "from", "to")


def is_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(
        value, (sys.modules["pandas"].DataFrame, sys.modules["pandas"].Series)
    )


def write_frame(name: str, frame: Any, stem: Path) -> Path:
    """A GeoDataFrame or GeoSeries as a GeoPackage, or a table with columns of coordinates as a CSV file."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.empty:
        raise InputError(f"{name}: has no rows")
    labelled = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = (frame.reset_index(labelled) if labelled else frame).reset_index(drop=True)
    shapes = [column for column in frame.columns if frame[column].dtype.name == "geometry"]
    if not shapes:
        frame.to_csv(stem.with_suffix(".csv"), index=False)
        return stem.with_suffix(".csv")
    import geopandas

    geometry = frame.geometry if hasattr(frame, "_geometry_column_name") else frame[shapes[0]]
    # Labels are read as text in any case, and that has room for categories, dates and missing values alike.
    texts = {
        f"{column}_"
        if str(column).lower() in ("fid", "geom")
        else str(column): ["" if absent else str(value) for value, absent in zip(frame[column], frame[column].isna())]
        for column in frame.columns
        if column not in shapes
    }
    geopandas.GeoDataFrame(texts, geometry=geometry.values).to_file(stem.with_suffix(".gpkg"), driver="GPKG")
    return stem.with_suffix(".gpkg")


def read_table(path: Path) -> Any:
    """One of potters' own CSV files, without the apostrophes that guard its text from spreadsheets."""
    import pandas

    table = pandas.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(TEXT_COLUMNS):
        table[column] = table[column].fillna("").str.replace(r"^'(?=[=+@\t\r-])", "", regex=True)
    return table


def records_frame(records: list[dict[str, Any]]) -> Any:
    """An estimate becomes two columns, its value and its margin."""
    import pandas

    return pandas.json_normalize(records, sep="_").rename(columns=lambda name: name.removesuffix("_value"))
