"""What the readers of a table's cells share."""

from collections.abc import Sequence

NO_VALUE = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"}
)


class CellError(Exception):
    """Cells of one column cannot be read. The table reader adds the file, the line and the heading."""

    def __init__(self, rows: Sequence[int], cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.rows = rows
        """Indices into the column. The cause speaks of the first."""
        self.cause = cause
        self.remedy = remedy
