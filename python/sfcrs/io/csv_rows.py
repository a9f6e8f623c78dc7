"""Cutting the lines of a CSV table into columns, some thousands of rows at a time."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat

import numpy as np

from sfcrs.core.arrays import Indices
from sfcrs.core.errors import InputError

_BLOCK_LINES = 2048  # enough to be quick, and few enough to stay in the processor's cache

Columns = Sequence[Sequence[str]]


def cells_of(line: str, separator: str) -> list[str]:
    """Those of one line."""
    try:
        cells = next(
            csv.reader([line.strip() if separator == " " else line], delimiter=separator, skipinitialspace=True)
        )
    except (csv.Error, StopIteration):
        return [line]
    return [each.strip() for each in cells]


@dataclass(frozen=True)
class RowReader:
    """Empty rows, comments and repeated headings are left out."""

    name: str
    separator: str
    headings: list[str]  # as they are written

    def blocks(self, lines: Iterator[str], lines_above: int) -> Iterator[tuple[Indices, Columns]]:
        """The number of the line on which each row ends, and the cells of each column."""
        while block := list(islice(lines, _BLOCK_LINES)):
            if columns := self._plain_columns(block):
                yield lines_above + 1 + np.arange(len(block)), columns
                lines_above += len(block)
                continue
            rows, lines_read = self._rows(block, lines, lines_above)
            if rows:
                yield np.array(list(rows), np.intp), list(zip(*rows.values(), strict=True))
            lines_above += lines_read

    def _plain_columns(self, block: list[str]) -> Columns | None:
        """The quick way, for lines that are all whole rows without quotes. None for any others."""
        width, separator = len(self.headings), self.separator
        text = separator.join(block)
        if separator == " " or '"' in text or "#" in text:
            return None
        if set(map(str.count, block, repeat(separator))) != {width - 1}:
            return None
        cells = text.split(separator)
        has_padding = not text.isprintable() or " " in text
        if has_padding:
            cells = list(map(str.strip, cells))
        columns = [cells[place::width] for place in range(width)]
        first = next(place for place, heading in enumerate(self.headings) if heading)
        has_other_rows = "" in columns[first] or self.headings[first] in columns[first]
        return None if has_other_rows else columns

    def _rows(self, block: list[str], rest: Iterator[str], lines_above: int) -> tuple[dict[int, list[str]], int]:
        """The rows by line number, and how many lines they took: a quoted cell may go on beyond the block."""
        lines = map(str.strip, chain(block, rest)) if self.separator == " " else chain(block, rest)
        texts = (" \n" if each.startswith("#") else each + "\n" for each in lines)
        reader = csv.reader(texts, delimiter=self.separator, skipinitialspace=True, strict=False)
        rows, width = {}, len(self.headings)
        try:
            for row in reader:
                number, cells = lines_above + reader.line_num, list(map(str.strip, row))
                if any(cells[width:]):
                    raise InputError(
                        f"line {number} of {self.name} has {len(cells)} cells for {width} columns; "
                        "if it has decimal commas, separate the cells with semicolons"
                    )
                cells = cells[:width] + [""] * (width - len(cells))
                if any(cells) and cells != self.headings:
                    rows[number] = cells
                if reader.line_num >= len(block):
                    break
        except csv.Error as error:
            raise InputError(f"{self.name} is not a valid CSV table: {error}") from None
        return rows, reader.line_num
