"""A vector of parameters, made of named blocks."""

import numpy as np

from divrate.common.arrays import Array


class Blocks:
    """Where each block lies in the vector. A block may be empty."""

    def __init__(self, **sizes: int) -> None:
        ends = np.cumsum(list(sizes.values())).tolist()
        self._slices = {
            name: slice(end - size, end)
            for (name, size), end in zip(sizes.items(), ends, strict=True)
        }
        self.size: int = ends[-1]

    def __getitem__(self, name: str) -> slice:
        return self._slices[name]

    def indices(self, name: str) -> range:
        return range(self.size)[self[name]]

    def join(self, **parts: Array) -> Array:
        """Lay the parts side by side along their last axis; a block left out is zero."""
        whole = np.zeros((*next(iter(parts.values())).shape[:-1], self.size))
        for name, part in parts.items():
            whole[..., self[name]] = part
        return whole
