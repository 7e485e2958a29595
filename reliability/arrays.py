"""Names for the array types of the numerics, and the largest element of each group."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Singles = NDArray[np.float32]
Floats = NDArray[np.floating]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Values = Array | float


def largest_of_each(group: np.ndarray, values: np.ndarray) -> Indices:
    """Return the position of each group's largest value, in the order of the groups. Of equals, the first counts."""
    order = np.lexsort((-values, group))
    return order[np.unique(group[order], return_index=True)[1]]
