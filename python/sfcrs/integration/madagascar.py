"""Making the programs part of the Madagascar installation at RSFROOT, and taking them out again.

Madagascar knows a program by two things: a file in its bin folder, and an entry in `rsf.doc.progs`, which the modules
listed in `rsf/prog.py` fill. Run this module with `install`, `uninstall`, or `files FOLDER`.
"""

import inspect
import os
import re
import shlex
import sys
from pathlib import Path

from sfcrs.cli.catalogue import programs
from sfcrs.cli.selfdoc import default_text, type_name
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import declared
from sfcrs.core.version import VERSION
from sfcrs.io.pending import PendingFile

_DOC_MODULE = "sfcrs.py"  # the name that Madagascar expects of its folder user/crs
_REGISTRATION = "import rsf.sfcrs\n"


def launchers() -> dict[str, str]:
    """For each program, a script that runs it in this Python, whatever environment SCons passes on."""
    python = shlex.quote(sys.executable)
    return {each.name: f'#!/bin/sh\nexec {python} -P -m {module} "$@"\n' for module, each in programs().items()}


def doc_module() -> str:
    """The source of the module that describes the programs to Madagascar."""
    lines = ["import rsf.doc"]
    for module, each in programs().items():
        summary, _, comments = inspect.cleandoc(each.text).partition("\n")
        source = f"user/crs/{module.rpartition('.')[2]}.py"
        lines += ["", f"prog = rsf.doc.progs[{each.name!r}] = rsf.doc.rsfprog{each.name, source, summary}"]
        for name, parameter in declared(each.parameters).items():
            facts = type_name(parameter).replace("/file", ""), default_text(parameter), "", parameter.meaning
            lines.append(f"prog.par({name!r}, rsf.doc.rsfpar{facts})")
        notes = f"{comments.strip()}\n\nExample: {each.example}"
        lines += [f"prog.version('sfcrs {VERSION}')", f"prog.synopsis{f'{each.name} {each.synopsis}', notes}"]
    return "\n".join(lines) + "\n"


def install(root: Path) -> None:
    registry = _registry(root)
    for name in launchers():
        if (root / "bin" / name).exists() and not _ours(root / "bin" / name):
            raise InputError(f"{root / 'bin' / name} is another program; move it away first")
    write_files(root / "bin", registry.parent)
    if _REGISTRATION not in (text := registry.read_text()):
        _replace(registry, text + _REGISTRATION)


def uninstall(root: Path) -> None:
    registry = _registry(root)
    _replace(registry, re.sub(f"(?m)^{_REGISTRATION}", "", registry.read_text()))
    for path in (registry.with_name(_DOC_MODULE), *registry.parent.glob("__pycache__/sfcrs.*")):
        path.unlink(missing_ok=True)
    for name in launchers():
        if (root / "bin" / name).exists() and _ours(root / "bin" / name):
            (root / "bin" / name).unlink()


def write_files(programs_folder: Path, doc_folder: Path) -> None:
    for name, text in launchers().items():
        _replace(programs_folder / name, text)
        (programs_folder / name).chmod(0o755)
    _replace(doc_folder / _DOC_MODULE, doc_module())


def _ours(path: Path) -> bool:
    """Whether a program is one of our launchers, which name the package in their first lines."""
    return b"sfcrs" in path.read_bytes()[:4096]


def _registry(root: Path) -> Path:
    found = sorted({path.resolve() for path in root.glob("**/python*/*-packages/rsf/prog.py")})
    if not found or not (root / "bin").is_dir():
        raise InputError(f"RSFROOT={root} is not a Madagascar installation: it has no rsf/prog.py; source its env.sh")
    return found[-1]


def _replace(path: Path, text: str) -> None:
    mode = path.stat().st_mode if path.exists() else 0o644
    file = PendingFile(path)
    file.stream.write(os.fsencode(text))
    file.commit()
    path.chmod(mode)


def _main(action: str, *arguments: str) -> None:
    if action == "files":
        write_files(Path(arguments[0]), Path(arguments[0]))
    elif not os.environ.get("RSFROOT"):
        raise InputError("RSFROOT is not set; source Madagascar's env.sh first")
    else:
        {"install": install, "uninstall": uninstall}[action](Path(os.environ["RSFROOT"]))


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except (InputError, OSError) as error:
        sys.exit(f"sfcrs: {error}")
