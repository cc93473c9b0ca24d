import numpy as np
from seeds import generator

from skvine._rows.order import column_order


def test_rounding_in_tied_values_does_not_reorder_the_columns():
    rng = generator(0)
    matrix = rng.integers(-3, 4, size=(40, 8)) / 7
    blurred = matrix + 1e-16 * rng.normal(size=matrix.shape)
    assert column_order(blurred) == column_order(matrix)
    flipped = column_order(-matrix[:, ::-1])
    assert np.array_equal(7 - np.array(flipped), column_order(matrix))
