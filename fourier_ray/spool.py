"""A store that takes coefficients by batches of modes and gives them back level by level."""

from typing import IO

import numpy as np
from numpy.typing import NDArray


class Spool:
    """Rows of single-precision complex numbers in `file`, appended some columns at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._blocks: list[tuple[int, int]] = []

    def append(self, block: NDArray[np.complex64]) -> None:
        """Add columns; `block` is C-contiguous, and its leading axes are flattened into rows."""
        self._blocks.append((self._file.tell(), block.shape[-1] * block.itemsize))
        self._file.write(block.data)

    def row(self, index: int) -> NDArray[np.complex64]:
        pieces = []
        for start, size in self._blocks:
            self._file.seek(start + index * size)
            pieces.append(self._file.read(size))
        return np.frombuffer(b"".join(pieces), dtype=np.complex64)
