"""From `key=value` words to checked parameters."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from sfcrs.core.errors import InputError
from sfcrs.core.parameters import (
    Group,
    InputFile,
    Limit,
    Numbers,
    Parameter,
    Parameters,
    Varying,
    Volume,
    check_names,
    declared,
    parameter,
)
from sfcrs.core.text import decoded, lines_of, number_in, unquoted, words

LARGEST_PAR_FILE = 1 << 20  # bytes

_DEEPEST_NESTING = 32  # of par= files; deeper nesting is taken for a loop
_BOOLEANS = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(("n", "no", "false", "0"), False)
_DASHED = {"--out": "out", "--dryrun": "dryrun"}
_KEY = re.compile(r"(--)?[A-Za-z_]\w*")


class Common(Parameters):
    """What every program takes."""

    verb: bool = parameter("print the geometry, the values that are used, and the progress", default=False)
    log: str | None = parameter(
        "a text file for what verb=y prints and for any error; warnings then go there, not to the terminal",
        default=None,
    )
    par: InputFile | None = parameter("a file of further parameters; unknown keys in it are ignored", default=None)
    tmpdatapath: str | None = parameter(
        "prefix of temporary files", default=None, derived="TMPDATAPATH, else that of the binary files"
    )


class Filter(Common):
    """What every program that writes RSF takes."""

    datapath: str | None = parameter(
        "prefix of the binary files", default=None, derived="./.datapath, DATAPATH, ~/.datapath, or beside the header"
    )
    out: str | None = parameter("binary file of the output, or stdout; also --out=", default=None)
    dryrun: bool = parameter("write only the headers; also --dryrun=", default=False)


def parse(group: type[Group], arguments: Sequence[str]) -> Group:
    """The last value of a key wins, and a `par=` file counts where it stands."""
    known = declared(group)
    texts = dict(_settings([(word, "") for word in arguments], known, ()))
    check_names(group, texts)
    return group(**{key: _value(known[key], text) for key, text in texts.items()})


def _settings(
    given: list[tuple[str, str]], known: dict[str, Parameter], open_files: tuple[Path, ...]
) -> Iterator[tuple[str, str]]:
    """`given` holds each word with the place that it comes from, which is empty for the command line."""
    for word, place in given:
        key, equals, text = word.partition("=")
        if not equals or not _KEY.fullmatch(key):
            raise InputError(f"{word[:60]!r}{place} is not key=value; {_cure_for(word, place)}")
        key = _DASHED.get(key, key)
        is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
        if place or is_quoted:
            text = unquoted(text)
        if key == "par":
            path = Path(text).resolve()
            if path in open_files or len(open_files) > _DEEPEST_NESTING:
                raise InputError(f"par={text} includes itself; remove that line")
            yield from _settings(list(_words_in(text, known)), known, (*open_files, path))
        elif key in known or not place:
            yield key, text


def _cure_for(word: str, place: str) -> str:
    if place:
        return "write no spaces around = or in a list, and start a comment with #"
    if word.endswith((".rsf", ".sgy", ".segy", ".su")):
        return f"give a file with its key, or as < {word}"
    return "write no spaces around = or in a list, or see --help"


def _words_in(name: str, known: dict[str, Parameter]) -> Iterator[tuple[str, str]]:
    """The settings of a file. Free text is skipped, as Madagascar does, unless it looks like a broken setting."""
    try:
        with Path(name).open("rb") as stream:
            raw = stream.read(LARGEST_PAR_FILE + 1)
    except OSError as error:
        raise InputError(f"par={name} cannot be read: {error.strerror}") from None
    text = decoded(raw)
    if len(raw) > LARGEST_PAR_FILE or "\0" in text:
        raise InputError(f"par={name} is not a short text file of key=value words")
    spellings = {each.lower(): each for each in known}
    for number, line in enumerate(lines_of(text), 1):
        found = list(words(re.sub("[\u00a0\u202f\ufeff\x1a]", " ", line)))
        for before, word in zip(["", *found], found, strict=False):
            key = word.partition("=")[0]
            if key not in known and key.lower() in spellings and "=" in word and not key.isupper():
                raise InputError(f"{key}= on line {number} of par={name} must be written {spellings[key.lower()]}=")
            is_setting = "=" in word and bool(_KEY.fullmatch(key))
            has_space_before_equals = word.startswith("=") and before in known
            follows_setting = "=" in before and before.partition("=")[0] in known
            is_rest_of_list = follows_setting and "=" not in word and word[0] in "0123456789,.-"
            if is_setting or has_space_before_equals or is_rest_of_list:
                yield word, f" on line {number} of par={name}"


def _value(declaration: Parameter, text: str) -> object:
    name, kind = declaration.name, declaration.kind
    if not text.strip() and kind is not str:
        raise InputError(f"{name}= has no value; give one right after the =")
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise InputError(f"{name}={text} must be y or n")
        return _BOOLEANS[text.lower()]
    if kind not in (int, float, Numbers, Varying, Limit, Volume):
        return text
    numbers = [number_in(each) for each in text.split(",")]
    if None in numbers:
        if kind in (Varying, Limit, Volume):
            return text  # the name of a file
        raise InputError(f"{name}={text} must be a plain number" + (", or a list of them" if kind is Numbers else ""))
    if kind is Numbers or (kind is Limit and len(numbers) > 1):
        return numbers
    if len(numbers) > 1:
        raise InputError(f"{name}={text} must be one number, not a list; for a decimal comma, write a point")
    return numbers[0]
