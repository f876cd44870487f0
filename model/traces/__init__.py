"""Measured traces."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import StochwireError
from ..files import decode_text


@dataclass(frozen=True, eq=False)
class Trace:
    values: Floats
    name: str
    summary: str


def read_trace(path: str | Path, *, column: str | None = None) -> Trace:
    """Reads plain numeric columns."""
    path = Path(path)
    lines = decode_text(path.read_bytes(), str(path)).replace(",", " ").splitlines()
    try:
        table = np.loadtxt(lines, ndmin=2)
    except ValueError as error:
        raise StochwireError(f"{path} is not a table of plain numbers: {error}") from None
    number = int(column) if column and column.isdigit() else 1 if table.shape[1] == 1 else 0
    if not 1 <= number <= table.shape[1]:
        raise StochwireError(f"{path} has {table.shape[1]} columns. Choose one by number with --column.")
    if not np.isfinite(table).all():
        raise StochwireError(f"{path} holds values that are not finite.")
    return Trace(table[:, number - 1], path.name, f"column {number}, {len(table):,} rows")
