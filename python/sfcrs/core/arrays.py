"""Names for the array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]
Floats = NDArray[np.floating]
Integers = NDArray[np.int32]
Indices = NDArray[np.intp]
Points = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
