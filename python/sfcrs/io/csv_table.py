"""Tables as spreadsheets save them: in any encoding, with any separator and decimal mark, and under any title."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.errors import InputError
from sfcrs.core.text import decoded, printable
from sfcrs.io.csv_numbers import first_grouped, has_marks, plain, sure_decimal_mark, values_of
from sfcrs.io.csv_rows import RowReader, cells_of

LARGEST_TABLE = 256 << 20  # bytes

_SEPARATORS = ";\t,| "
_TITLE_LINES = 50  # that may stand above the names of the columns
_BLOCK_CHARACTERS = 1 << 20
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_UNITS = "m|km|ft|feet|metres|meters|s|ms"  # that are known without brackets
_SUFFIX_UNIT = re.compile(rf"(.*?)(?:[ _/]| in )({_UNITS})")
# East Asian keyboards type digits, signs and brackets in a second, wide form.
_WIDE_TO_ASCII = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?[0-9]")


def table_text(path: str, name: str) -> str:
    """A text file in any common encoding, with \\n between its lines. `name` is for messages."""
    text = decoded(_content(path, name)).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not text; save it as CSV in UTF-8")
    if not text or text.isspace():
        raise InputError(f"{name} is empty; copy it again")
    if not text.isascii():
        text = re.sub("[\udc80-\udcff]", lambda match: printable(match[0]), text).replace("\ufeff", "")
        text = re.sub("[\uff01-\uff5e]+", lambda match: match[0].translate(_WIDE_TO_ASCII), text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _content(path: str, name: str) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            raw = stream.read(LARGEST_TABLE + 1)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook; save it as CSV")
    if len(raw) > LARGEST_TABLE:
        raise InputError(f"{name} is over {LARGEST_TABLE >> 20} MB long; is it a table?")
    return raw


def table_lines(path: str, name: str) -> list[str]:
    """The lines of a text file. `name` is for messages."""
    return table_text(path, name).split("\n")


def blocks_of_lines(text: str) -> Iterator[list[str]]:
    """The lines of a long text, some at a time, since all of them at once take several times its memory."""
    start = 0
    while (end := text.find("\n", start + _BLOCK_CHARACTERS)) >= 0:
        yield text[start:end].split("\n")
        start = end + 1
    yield text[start:].split("\n")


def write_table(stream: BinaryIO | None, table: NDArray[Any]) -> None:
    """A structured array whose texts need no quotes. Nothing is written without a stream."""
    rows = ([f"{cell + 0.0:.12g}" if isinstance(cell, float) else str(cell) for cell in row] for row in table.tolist())
    if stream:
        stream.write("".join(",".join(row) + "\n" for row in (table.dtype.names or (), *rows)).encode())


def table_of_columns(**columns: ArrayLike) -> NDArray[Any]:
    """A structured array."""
    return np.asarray(np.rec.fromarrays([np.asarray(each) for each in columns.values()], names=list(columns)))  # type: ignore[call-overload]


class Cells(Mapping[str, list[str]]):
    """The texts of each column. They are kept in blocks, with a cell on each line, and split on demand."""

    def __init__(self, blocks: dict[str, list[str]]) -> None:
        self.blocks = blocks
        self._split: dict[str, list[str]] = {}

    def __getitem__(self, column: str) -> list[str]:
        if column not in self._split:
            self._split[column] = "\n".join(self.blocks[column]).split("\n")
        return self._split[column]

    def __contains__(self, column: object) -> bool:
        return column in self.blocks

    def __iter__(self) -> Iterator[str]:
        return iter(self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)


@dataclass(frozen=True)
class CsvTable:
    """The columns that the reader knows, by their standard names."""

    name: str
    cells: Cells
    units: dict[str, str]  # as in "x (km)"; empty where the heading has none
    lines: Indices  # of each row in the file
    separator: str

    @classmethod
    def of(cls, lines: Iterable[str], name: str, headings: Mapping[str, Collection[str]]) -> "CsvTable":
        """`headings` are the spellings of each column, in lower case and without spaces or underscores."""
        standard = {spelling: column for column, spellings in headings.items() for spelling in (column, *spellings)}
        rest = iter(lines)
        top = list(islice(rest, 2 * _TITLE_LINES))
        found = _row_of_headings(top, standard)
        if found is None:
            raise InputError(f"{name} has no row that names its columns, such as {','.join(list(headings)[:4])}")
        start, separator = found
        as_written = cells_of(top[start].lstrip("#"), separator)
        titles = [_heading(cell) for cell in as_written]
        places: dict[str, int] = {}
        for place, (title, _) in enumerate(titles):
            if title in standard and places.setdefault(standard[title], place) != place:
                raise InputError(f"{name} has two columns for {standard[title]}; remove one")

        units_below = _units_in("".join(top[start + 1 : start + 2]), separator)
        lines_above = start + 2 if units_below else start + 1
        blocks: dict[str, list[str]] = {column: [] for column in places}
        line_numbers = []
        reader = RowReader(name, separator, as_written)
        for numbers, columns in reader.blocks(chain(top[lines_above:], rest), lines_above):
            line_numbers.append(numbers)
            for column, place in places.items():
                blocks[column].append(_joined(columns[place]))
        if not line_numbers:
            raise InputError(f"{name} has no row below its headings")
        units = {
            column: titles[place][1] or "".join(units_below[place : place + 1]) for column, place in places.items()
        }
        return cls(name, Cells(blocks), units, np.concatenate(line_numbers), separator)

    def numbers(self, column: str, needed: bool = True) -> Doubles:
        """An empty cell is NaN, unless it is needed."""
        blocks = [plain(each) for each in self.cells.blocks[column]]
        decimal = self._decimal_mark(column, blocks)
        values = np.concatenate([values_of(each, decimal) for each in blocks])
        is_wrong = ~np.isfinite(values) if needed else np.isinf(values)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            text = self.cells[column][row]
            raise self.error(row, f"{column} is {f'{text[:30]!r}, not a number' if text else 'empty'}; correct it")
        return values

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"on line {self.lines[row]} of {self.name}, {problem}")

    def _decimal_mark(self, column: str, blocks: list[str]) -> str:
        """1,250 can be read two ways. Other numbers of the column, or else of the table, must say which."""
        if not any(map(has_marks, blocks)):
            return "."
        whole_table = (plain(each) for each in chain.from_iterable(self.cells.blocks.values()))
        if mark := sure_decimal_mark(blocks) or sure_decimal_mark(whole_table):
            return mark
        cells = "\n".join(blocks)
        # Spreadsheets that separate with semicolons may also group thousands with a point.
        grouping_marks = ",." if self.separator == ";" else ","
        for mark in grouping_marks:
            if (row := first_grouped(cells, mark)) is not None:
                raise self.error(
                    row,
                    f"{column} is {self.cells[column][row]}, which may hold decimals or thousands; "
                    "save it without grouping, or with other than three decimals",
                )
        return "."


def _heading(cell: str) -> tuple[str, str]:
    """A heading's plain spelling, and its unit."""
    text = cell.strip().lower()
    found = _UNIT.fullmatch(text) or _SUFFIX_UNIT.fullmatch(text)
    return re.sub(r"[\W_]", "", found[1] if found else text), found[2] if found else ""


def _row_of_headings(top: list[str], known: Collection[str]) -> tuple[int, str] | None:
    """Its index and its separator. A title may also hold the names of columns, but it has no numbers below them."""
    merits = {}
    for at, line in enumerate(top[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            is_known = [_heading(cell)[0] in known for cell in cells_of(line.lstrip("#"), separator)]
            if sum(is_known) < 2:
                continue
            rows = (each for each in top[at + 1 :] if each.strip(_SEPARATORS) and each[0] != "#")
            next_row = next((each for each in rows if not _units_in(each, separator)), "")
            below = (cell for cell, named in zip(cells_of(next_row, separator), is_known, strict=False) if named)
            has_numbers_below = any(map(_STARTS_AS_NUMBER.match, below))
            merits[at, separator] = (has_numbers_below, sum(is_known), sum(is_known) / len(is_known))
    return max(merits, key=merits.__getitem__, default=None)


def _units_in(line: str, separator: str) -> list[str]:
    """Those in a row of units below the headings; none if the line is another row."""
    cells = cells_of(line, separator)
    units = [cell.lower().strip("()[]-\u2013 ") for cell in cells]
    is_of_units = any(cells) and all(re.fullmatch(_UNITS, unit) for unit in units if unit)
    return units if is_of_units else []


def _joined(cells: Sequence[str]) -> str:
    """A cell on each line."""
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        return "\n".join(cell.replace("\n", " ") for cell in cells)
    return text
