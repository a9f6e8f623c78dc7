"""Drawing pictures once, and side by side."""

import io
import os
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from sfcrs.plots.figure import save
from sfcrs.report.drawings import Drawing, drawing_on
from sfcrs.runtime.forks import CAN_FORK


def signed(number, size):
    return bytes([number]) * size + str(os.getpid()).encode()


@pytest.mark.skipif(not CAN_FORK, reason="only on Linux do copies of a process draw")
def test_other_processes_draw_and_each_picture_keeps_its_place():
    size = 200_000  # more than a pipe holds
    with drawing_on(2):
        drawings = [Drawing(partial(signed, k, size)) for k in range(5)]
    assert [each.content[:size] for each in drawings] == [bytes([k]) * size for k in range(5)]
    assert len({each.content[size:] for each in drawings} - {str(os.getpid()).encode()}) == 2


def test_the_error_of_a_picture_reaches_the_caller(capfd):
    with pytest.raises(ValueError, match="in range"), drawing_on(2):
        for k in (1, 256, 1):
            Drawing(partial(signed, k, 1))
    assert capfd.readouterr().err == ""


def test_drawing_once_gives_the_pixels_of_savefig():
    def figure():
        made = Figure((3, 2), layout="constrained")
        made.colorbar(made.add_subplot(title="Title", xlabel="x").imshow(np.eye(9), aspect="auto"))
        return made

    ours, theirs = io.BytesIO(), io.BytesIO()
    save(figure(), ours, "png", 120)
    figure().savefig(theirs, format="png", dpi=120)
    assert ours.getvalue() == theirs.getvalue()
