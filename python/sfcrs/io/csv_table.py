"""Tables as spreadsheets save them: in any encoding, with any separator and decimal mark, and under any title."""

import csv
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sfcrs.core.arrays import Doubles
from sfcrs.core.errors import InputError
from sfcrs.core.text import decoded, lines_of, number_in, printable

LARGEST_TABLE = 256 << 20  # bytes

_SEPARATORS = ";\t,| "
_TITLE_LINES = 50  # that may stand above the names of the columns
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_SUFFIX_UNIT = re.compile(r"(.*?)[ _](m|km|ft|s|ms)")
_GROUPING = re.compile("(?<=[0-9])[ '\u00a0\u202f\u2019](?=[0-9]{3}(?![0-9]))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}


def table_lines(path: str, name: str) -> list[str]:
    """The lines of a text file. `name` is for messages."""
    try:
        with Path(path).open("rb") as stream:
            raw = stream.read(LARGEST_TABLE + 1)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook; save it as CSV")
    if len(raw) > LARGEST_TABLE:
        raise InputError(f"{name} is over {LARGEST_TABLE >> 20} MB long; is it a table?")
    text = decoded(raw).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not text; save it as CSV in UTF-8")
    return lines_of(re.sub("[\udc80-\udcff]", lambda match: printable(match[0]), text).replace("\ufeff", ""))


def write_table(stream: BinaryIO | None, table: NDArray[Any]) -> None:
    """A structured array whose texts need no quotes. Nothing is written without a stream."""
    rows = ([f"{cell + 0.0:.12g}" if isinstance(cell, float) else str(cell) for cell in row] for row in table.tolist())
    if stream:
        stream.write("".join(",".join(row) + "\n" for row in (table.dtype.names or (), *rows)).encode())


def table_of_columns(**columns: ArrayLike) -> NDArray[Any]:
    """A structured array."""
    return np.asarray(np.rec.fromarrays([np.asarray(each) for each in columns.values()], names=list(columns)))  # type: ignore[call-overload]


@dataclass(frozen=True)
class CsvTable:
    """The columns that the reader knows, by their standard names."""

    name: str
    cells: dict[str, list[str]]
    units: dict[str, str]  # as in "x (km)"; empty where the heading has none
    lines: list[int]  # of each row in the file
    separator: str

    @classmethod
    def of(cls, lines: list[str], name: str, headings: Mapping[str, Collection[str]]) -> "CsvTable":
        """`headings` are the spellings of each column, in lower case and without spaces or underscores."""
        standard = {spelling: column for column, spellings in headings.items() for spelling in (column, *spellings)}
        tried = [(at, each) for at in range(min(len(lines), _TITLE_LINES)) for each in _SEPARATORS]
        known = {
            (at, each): sum(_heading(cell)[0] in standard for cell in _cells(lines[at].lstrip("#"), each))
            for at, each in tried
        }
        start, separator = max(tried, key=lambda each: known[each])
        if known[start, separator] < 2:
            raise InputError(f"{name} has no row that names its columns, such as {','.join(list(headings)[:4])}")
        titles = [_heading(cell) for cell in _cells(lines[start].lstrip("#"), separator)]
        places: dict[str, int] = {}
        for place, (title, _) in enumerate(titles):
            if title in standard and places.setdefault(standard[title], place) != place:
                raise InputError(f"{name} has two columns for {standard[title]}; remove one")
        rows = _rows(lines, start, separator, name, len(titles))
        cells = {column: [row[place] for row in rows.values()] for column, place in places.items()}
        return cls(name, cells, {column: titles[place][1] for column, place in places.items()}, list(rows), separator)

    def numbers(self, column: str, needed: bool = True) -> Doubles:
        """An empty cell is NaN, unless it is needed."""
        texts = [_plain(each) for each in self.cells[column]]
        decimal = self._decimal_mark(column, texts)
        grouping, values = "," if decimal == "." else ".", np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            whole, mark, fraction = text.partition(decimal)
            whole = whole.replace(grouping, "") if _GROUPED[grouping].fullmatch(whole) else whole
            number = None if grouping in whole else number_in(whole + "." * bool(mark) + fraction)
            if (number is None or not np.isfinite(number)) and (text or needed):
                raise self.error(row, f"{column} is {f'{text[:30]!r}, not a number' if text else 'empty'}; correct it")
            values[row] = number
        return values

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"on line {self.lines[row]} of {self.name}, {problem}")

    def _decimal_mark(self, column: str, texts: list[str]) -> str:
        """1,250 can be read two ways. Other numbers of the column, or else of the table, must say which."""
        for among in (texts, [_plain(each) for cells in self.cells.values() for each in cells]):
            if marks := {mark for text in among if (mark := _sure_decimal_mark(text))}:
                return max(marks)
        for row, text in enumerate(texts):
            if _GROUPED[","].fullmatch(text) or (self.separator == ";" and _GROUPED["."].fullmatch(text)):
                raise self.error(
                    row,
                    f"{column} is {text}, which may hold decimals or thousands; "
                    "save it without grouping, or with other than three decimals",
                )
        return "."


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.strip() if separator == " " else line], delimiter=separator, skipinitialspace=True)
        )
    except (csv.Error, StopIteration):
        return [line]
    return [each.strip() for each in cells]


def _heading(cell: str) -> tuple[str, str]:
    """A heading's plain spelling, and its unit."""
    text = cell.strip().lower()
    found = _UNIT.fullmatch(text) or _SUFFIX_UNIT.fullmatch(text)
    return re.sub(r"[\W_]", "", found[1] if found else text), found[2] if found else ""


def _rows(lines: list[str], start: int, separator: str, name: str, width: int) -> dict[int, list[str]]:
    """By line number. Empty rows, comments and repeated headings are left out."""
    rows, headings = {}, _cells(lines[start], separator)
    texts = (f"{each.strip() if separator == ' ' else each}\n" for each in lines[start + 1 :])
    reader = csv.reader(
        ("\n" if each.startswith("#") else each for each in texts),
        delimiter=separator,
        skipinitialspace=True,
        strict=False,
    )
    try:
        for cells in ([cell.strip() for cell in each] for each in reader):
            number = start + 1 + reader.line_num
            if any(cells[width:]):
                raise InputError(
                    f"line {number} of {name} has {len(cells)} cells for {width} columns; "
                    "if it has decimal commas, separate the cells with semicolons"
                )
            if any(cells) and cells != headings:
                rows[number] = cells + [""] * (width - len(cells))
    except csv.Error as error:
        raise InputError(f"{name} is not a sound CSV table: {error}") from None
    if not rows:
        raise InputError(f"{name} has no row below its headings")
    return rows


def _plain(text: str) -> str:
    return _GROUPING.sub("", text.replace("\u2212", "-"))


def _sure_decimal_mark(text: str) -> str:
    """The decimal mark of a number that can be read only one way."""
    marks = re.findall("[.,]", text)
    if not marks or not re.fullmatch("[-+0-9.,eE]+", text):
        return ""
    if _GROUPED[marks[0]].fullmatch(text):
        return "" if len(marks) == 1 else ".,".replace(marks[0], "")
    return str(marks[-1])
