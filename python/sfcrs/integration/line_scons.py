"""SCons as sfcrsline starts it.

The arguments are a file for the complaints of SCons, the descriptor of a fork server or nothing, and those of SCons.
"""

import signal
import socket
import sys
from pathlib import Path
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    import SCons.Script

    # Before SCons puts the flow's folder ahead of all others on sys.path.
    from sfcrs.integration import flows, pipes  # noqa: F401
    from sfcrs.integration.fork_server import ForkServer

    complaints, server = sys.argv.pop(1), sys.argv.pop(1)
    if server:
        pipes.start_programs_by(ForkServer(socket.socket(fileno=int(server))))
    _remember_each_step()
    # SCons only repeats that a program has failed, so its own complaints go to a file. The programs keep the terminal.
    sys.stderr = Path(complaints).open("w", errors="replace")  # noqa: SIM115
    SCons.Script.main()


def _remember_each_step() -> None:
    """SCons would save what it has built only at its end, so a killed flow would forget its finished steps.

    While steps run together, that can be saved only where SCons itself takes note of a finished one.
    """
    import SCons.SConsign
    from SCons.Script.Main import BuildTask

    take_note = BuildTask.postprocess

    def take_note_and_save(task: Any) -> None:
        take_note(task)
        SCons.SConsign.write()

    BuildTask.postprocess = take_note_and_save


if __name__ == "__main__":
    main()
