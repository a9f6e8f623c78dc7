"""One run of a program: its parameters, its files, and the way from a method to its outputs."""

import gc
import sys
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Generic, Self, TypeVar

import numpy as np

from sfcrs.cli.arguments import Common, Filter
from sfcrs.cli.files import Files
from sfcrs.cli.progress import print_above_bar, progress
from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.dataset import Product, table_of
from sfcrs.core.errors import ERROR, REMARK, WARNING, InputError, Remark, cause_of
from sfcrs.core.header import Header
from sfcrs.core.parameters import Limit, OutputFile, Varying, changed, declared
from sfcrs.core.text import printable, spelled
from sfcrs.geometry.line import Line
from sfcrs.io.head_file import name_in_header
from sfcrs.io.input_parameters import PrestackInput, PrestackOutput
from sfcrs.io.prestack import line_of
from sfcrs.io.reader import RsfInput, path_of
from sfcrs.io.writer import RsfOutput, header_text
from sfcrs.runtime.resources import Resources

if TYPE_CHECKING:
    from sfcrs.methods.common.prestack_output import WantedTraces
    from sfcrs.runtime.method import Method, Results
    from sfcrs.runtime.spool import Spool

Options = TypeVar("Options", bound=Common)


class Job(Generic[Options]):
    """A context: the outputs appear when it ends well, and are removed when it does not."""

    def __init__(self, name: str, given: Options) -> None:
        self.name, self.given = name, given
        self.files = Files(given.datapath if isinstance(given, Filter) else None, given.tmpdatapath)
        self._source: Header | None = None
        self._log: list[str] = []
        unrecorded = {*declared(Filter), *declared(Resources)}
        values = {name: getattr(given, name) for name in declared(type(given)) if name not in unrecorded}
        self._record = {name: value for name, value in values.items() if value is not None}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        whole = False
        try:
            if kind is None:
                self._commit()
                whole = True
        finally:
            if not whole:
                self.files.discard()
        if self.given.log and isinstance(error, InputError | OSError | MemoryError):
            self._log.append(ERROR + cause_of(error))
            with suppress(InputError, OSError):  # the first error is the one to tell
                self._commit()

    def _commit(self) -> None:
        if self.given.log:
            text = "".join(f"{printable(line)}\n" for line in self._log)
            self.files.plain_output(self.given.log).write(text.encode(errors="replace"))
        self.files.commit()

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Takes the place of `warnings.showwarning`."""
        self._log.append(f"{REMARK if isinstance(message, Remark) else WARNING}{message}")
        if not self.given.log:
            print_above_bar(f"{self.name}: {WARNING}{printable(str(message))}")

    @property
    def asked(self) -> tuple[str, ...]:
        """The optional outputs that the user has named a file for."""
        known = declared(type(self.given))
        return tuple(name for name, each in known.items() if each.kind is OutputFile and getattr(self.given, name))

    def tell(self, message: str) -> None:
        """Print a line if `verb=y`."""
        self._log.append(message)
        if self.given.verb:
            print_above_bar(f"{self.name}: {printable(message)}")

    def announce(self, message: str) -> None:
        """Print a line, unless there is a `log=` to take it."""
        self._log.append(message)
        if self.given.verb or not self.given.log:
            print_above_bar(f"{self.name}: {printable(message)}")

    def tell_chosen(self, chosen: Mapping[str, object]) -> None:
        self.tell(" ".join(f"{name}={spelled(value)}" for name, value in chosen.items()))

    def read_input(self) -> RsfInput:
        """The standard input. Other files are opened only after it, since the program before may be writing them."""
        data = self.files.stdin()
        self._source = data.header
        self.read_tables()
        return data

    def read_tables(self) -> None:
        """Replace each file that was given in place of a number by its values."""
        for name, each in declared(type(self.given)).items():
            value = getattr(self.given, name)
            if each.kind in (Varying, Limit) and isinstance(value, str):
                self.given = changed(self.given, **{name: table_of(self.files.rsf_input(value, name))})

    def read_optional(self, key: str) -> RsfInput | None:
        """The file that a parameter names, if it is given."""
        name = getattr(self.given, key)
        return self.files.rsf_input(name, key) if name else None

    def read_wanted_traces(self) -> "WantedTraces | None":
        """The table that `ohead=` names, if it is given."""
        from sfcrs.methods.common.prestack_output import WantedTraces

        assert isinstance(self.given, PrestackOutput)
        table = self.read_optional("ohead")
        return WantedTraces(table, self.given, self.given.ohead or "") if table else None

    def read_line(self) -> Line:
        """The standard input as prestack data."""
        data = self.read_input()
        assert isinstance(self.given, PrestackInput)
        return line_of(data, self.given, self.files.rsf_input, getattr(self.given, "dropbad", False))

    def output(self, key: str | None, product: Product, chosen: Mapping[str, object] | None = None) -> RsfOutput:
        """The file that a parameter names, or else the standard output."""
        assert isinstance(self.given, Filter)
        if table := product.keys.get("head"):
            path = Path(getattr(self.given, key)).resolve() if key else path_of(sys.stdout.buffer)
            product = replace(product, keys={**product.keys, "head": name_in_header(str(table), path and path.parent)})
        text = header_text(self.name, self._source, product, {**self._record, **(chosen or {})})
        if key:
            output = self.files.rsf_output(getattr(self.given, key), text, product)
        else:
            output = self.files.stdout(self.given.out, text, product)
        if not self.given.dryrun:
            output.reserve()
        return output

    def save(
        self, key: str | None, product: Product, samples: Singles | Integers, chosen: Mapping[str, object] | None = None
    ) -> None:
        """Write a whole output at once."""
        assert isinstance(self.given, Filter)
        output = self.output(key, product, chosen)
        if not self.given.dryrun:
            output.write(np.arange(samples.size // product.shape[-1]), samples)

    def table_file(self, key: str) -> BinaryIO | None:
        """The CSV file that a parameter names, if it is given. Open it before the work, which it might fail."""
        name = getattr(self.given, key)
        return self.files.plain_output(name) if name and not getattr(self.given, "dryrun", False) else None

    def compute(self, method: "Method", stage: str) -> "Results":
        """Run a method whose results stay in memory."""
        from sfcrs.runtime.run import joined

        assert isinstance(self.given, Resources)
        with progress(f"{self.name}, {stage}", method.count, False) as report:
            return joined(method, self.given, report)

    def store(self, method: "Method", stage: str) -> "Spool":
        """Run a method whose traces wait in a temporary file."""
        from sfcrs.runtime.spool import Spool

        assert isinstance(self.given, Resources)
        with progress(f"{self.name}, {stage}", method.count, False) as report:
            return Spool(method, self.given, self.files.scratch, report)

    def run(self, method: "Method") -> None:
        """Write the method's first product to the standard output, and the others where they were asked for."""
        from sfcrs.runtime.run import run_blocks

        assert isinstance(self.given, Filter) and isinstance(self.given, Resources)
        self.tell(str(method))
        self.tell_chosen(method.chosen)
        main = next(iter(method.products))
        files = {
            name: self.output(None if name == main else name, product, method.chosen)
            for name, product in method.products.items()
        }
        if self.given.dryrun:
            return
        gc.freeze()  # the imports are done, and the collector need not look at their objects again
        gc.set_threshold(700)  # Python's default, which `Program` had raised
        with (
            progress(self.name, method.count, self.given.verb) as report,
            closing(run_blocks(method, self.given, report, self.tell)) as blocks,
        ):
            for outputs, results in blocks:
                for name, file in files.items():
                    file.write(method.products[name].row_numbers(outputs), results.pop(name))
