"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Records = NDArray[Any]
"""With named fields, which compiled code reads as attributes."""
Numbers = NDArray[Any]
"""Real or complex, whichever the caller gives."""
