"""Results as pandas frames. No integer is rounded on the way."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import import_extra

if TYPE_CHECKING:
    from pandas import DataFrame

_EXACT_IN_A_FLOAT = 2**53


def data_frame(columns: Mapping[str, object]) -> "DataFrame":
    """From arrays or lists, each of one type."""
    frame: DataFrame = import_extra("pandas", "pandas").DataFrame(columns)
    return frame


def _dtype(cells: Sequence[object]) -> str | None:
    """The type that keeps a column whole, where pandas would choose floats."""
    present = [x for x in cells if x is not None]
    integers = [int(x) for x in present if isinstance(x, int | np.integer) and type(x) is not bool]
    if any(abs(x) > _EXACT_IN_A_FLOAT for x in integers):
        return None if len(integers) == len(cells) and max(map(abs, integers)) < 2**63 else "object"
    return "Int64" if 0 < len(integers) == len(present) < len(cells) else None


def frame_of_rows(names: Sequence[str], rows: Iterable[Sequence[object]]) -> "DataFrame":
    """From cells of any types. None is a missing value."""
    series = import_extra("pandas", "pandas").Series
    columns = [*zip(*rows, strict=True)] or [()] * len(names)
    return data_frame(
        {name: series(list(x), dtype=_dtype(x)) for name, x in zip(names, columns, strict=True)}
    )
