"""Which nodes of a survey are stacked."""

import numpy as np

from sfcrs.methods.common.lattice import AREA_STEPS, lattice_for, node_shares


def test_only_dense_nodes_take_turns_and_no_weight_is_lost():
    apm = np.repeat([2.0, 3.5, 4.5, 7.0], 2)  # 2, 3.5, 2.25 and 3.5 strides
    lattice = lattice_for(apm, 4, None, AREA_STEPS)
    x = (np.arange(4) + 1j * np.arange(4)[:, None]).ravel()
    shares = node_shares(lattice, apm, x)
    assert np.all(shares[:, [0, 1, 4, 5]] == 1)
    assert np.all(shares[:, 2] * shares[:, 3] == 0) and np.all(shares[:, 2] + shares[:, 3] == 2)
    assert shares[[0, 1, 4, 5], 2].tolist() == [2, 0, 0, 2]
    assert shares[[0, 2, 8, 10], 6].tolist() == [2, 0, 0, 2]  # at a stride of 2
