"""The text of headers and parameters."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sfcrs_programs.Mcrszo import Options

from sfcrs import InputError
from sfcrs.cli.arguments import parse
from sfcrs.core.parameters import declared
from sfcrs.core.text import pairs_in, spelled
from sfcrs.io.reader import RsfInput

keys = st.from_regex(r"[a-z][a-z0-9_]{0,6}", fullmatch=True)
plain = st.text(st.characters(exclude_categories=["Cc", "Cs"], exclude_characters='"'), max_size=30)
numbers = st.floats(1e-6, 1e9)
junk = st.text('0123456789.,-+eE_ynaif"= #\n', max_size=8) | st.text(max_size=8)


@given(st.lists(st.tuples(keys, plain)), st.sampled_from([" ", "\t", "\n", "\r\n", "\r", "\nsfspike a/b: me@here\n"]))
def test_the_last_quoted_value_of_each_key_is_read(pairs, between):
    assert pairs_in(between.join(f'{key}="{value}"' for key, value in pairs)) == dict(pairs)


@given(st.text() | st.text('"\\\n\r\f\x04 =n1#'))
def test_written_text_never_becomes_a_key(text):
    written = f"n1=5 title={spelled(text)} n2=6\n"
    assert set(pairs_in(written)) == {"n1", "title", "n2"} and pairs_in(written)["n1"] == "5"
    assert "\f" not in written and written.count("\n") == 1


@settings(max_examples=300)
@given(
    st.dictionaries(st.sampled_from(["n1", "n2", "d1", "o1", "in", "data_format", "esize"]), junk),
    st.binary(max_size=20),
)
@pytest.mark.filterwarnings("ignore:only the first part")
def test_any_header_is_read_or_refused_in_one_line(changes, tail):
    Path("d@").write_bytes(bytes(24))
    text = "n1=3 n2=2 d1=1 data_format=native_float in=d@\n" + " ".join(f"{k}={v}" for k, v in changes.items())
    Path("d.rsf").write_bytes(text.encode() + tail)
    try:
        file = RsfInput.open("d.rsf")
        assert file.rows(np.arange(1)).shape == (1, file.header.axis(1).n)
    except InputError as error:
        assert "d.rsf" in str(error)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.sampled_from(sorted(declared(Options))), junk), max_size=3))
def test_any_arguments_give_finite_values_or_a_refusal(pairs):
    with suppress(InputError):
        options = parse(Options, ["v0=2", *(f"{key}={value}" for key, value in pairs if "\0" not in value)])
        values = (getattr(options, name) for name in declared(Options))
        assert all(np.isfinite(value).all() for value in values if isinstance(value, float | tuple))


@given(numbers, numbers, st.lists(numbers, min_size=1), st.booleans())
def test_values_arrive_and_the_last_wins(first, last, apm, in_file):
    words = [f"v0={first!r}", "apm=" + ",".join(map(repr, apm)), "opt=n", f"v0={last!r}"]
    Path("p").write_text("# for several programs\nnv=9 title='a b'\n" + "\n".join(words))
    options = parse(Options, ["par=p"] if in_file else words)
    assert (options.v0, options.apm, options.opt) == (last, tuple(apm), False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_par_files_as_editors_save_them(encoding):
    Path("p").write_bytes('# línea\r\nv0=2 apm="1,2"\tndip=3  # dips\r\nsmooth=n'.encode(encoding))
    options = parse(Options, ["ndip=1", "par=p", "v0=3"])
    assert (options.v0, options.apm, options.ndip, options.smooth) == (3, (1, 2), 3, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("apm = 3", "no spaces"),
        ("apm=3, 4", "no spaces"),
        ("Apm=3", "must be written apm="),
        ("par=p", "includes itself"),
        ("apm=", "no value"),
        ("ndip=1.5", "whole number"),
        ("opt=maybe", "y or n"),
        ("search=all", "pragmatic, global"),
        ("taper=1_0", "plain number"),
        ("taper=1e999", "finite"),
        ("x" * (1 << 21), "short text file"),
    ],
    ids=lambda each: each[:12],
)
def test_broken_settings(text, cause):
    Path("p").write_text(text)
    with pytest.raises(InputError, match=cause):
        parse(Options, ["v0=2", "par=p"])
