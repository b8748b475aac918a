"""Results as pandas frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import import_extra

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(data: object, columns: Sequence[str] | None = None) -> "DataFrame":
    frame: DataFrame = import_extra("pandas", "pandas").DataFrame(data, columns=columns)
    return frame
