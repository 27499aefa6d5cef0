"""Names for types. Two-dimensional arrays are areas × periods unless they say otherwise."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
Texts = NDArray[np.object_]

PathLike = str | os.PathLike[str]
