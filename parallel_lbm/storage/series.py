"""series.csv: one row of observables for each sampled step."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .files import write_text

Row = Mapping[str, float]


class SeriesFile:
    """Keeps its text, which goes into checkpoints: a resumed run then has no missing or doubled row."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.lines = path, text.splitlines(keepends=True)

    @property
    def text(self) -> str:
        return "".join(self.lines)

    def restore(self) -> None:
        if self.lines:
            write_text(self.path, self.text)

    def append(self, row: Row) -> None:
        line = ",".join("" if math.isnan(value) else repr(value) for value in row.values()) + "\n"
        if not self.lines:
            self.lines = [",".join(row) + "\n", line]
            self.restore()
            return
        self.lines.append(line)
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(line)
        except OSError as error:
            error.filename = str(self.path)
            raise


def parse_series(text: str) -> dict[str, np.ndarray]:
    """Columns by name. A last line that is still being written is left out."""
    lines = text[: text.rfind("\n") + 1].splitlines()
    if not lines:
        return {}
    names, *rows = filter(None, csv.reader(lines))
    table = np.array([[float(cell or "nan") for cell in row] for row in rows]).reshape(len(rows), len(names))
    return {
        name: column.astype(int) if name == "step" else column
        for name, column in zip(names, table.T, strict=True)
    }
