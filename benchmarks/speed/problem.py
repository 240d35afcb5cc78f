"""A problem as raw files in a folder, which R and any NumPy can both read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Problem:
    """One regression. Multinomial y holds class codes from 0; Cox y has columns (time, event)."""

    X: Any
    y: np.ndarray
    family: str
    Z: np.ndarray | None = None
    lambdas: np.ndarray | None = None
    l1_ratio: float = 1.0
    #: The first columns of Z are signed effects, this many of them.
    n_effects: int = 0

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.X)

    @property
    def nbytes(self) -> int:
        X = self.X
        return X.data.nbytes + X.indices.nbytes + X.indptr.nbytes if self.is_sparse else X.nbytes

    def write(self, folder: Path) -> Path:
        """Write matrices column by column. A memory-mapped X stays where it is."""
        folder.mkdir(parents=True, exist_ok=True)
        X, storage = self.X, "dense"
        arrays = {"y": self.y, "Z": self.Z, "lambdas": self.lambdas}
        if self.is_sparse:
            storage, arrays["data"] = "sparse", X.data
            X.indices.astype(np.int32).tofile(folder / "indices")
            X.indptr.astype(np.int32).tofile(folder / "indptr")
        elif isinstance(X, np.memmap):
            storage = "mapped"
            (folder / "X.npy").symlink_to(X.filename)
        else:
            arrays["X"] = X
        for name, array in arrays.items():
            if array is not None:
                np.asarray(array, dtype=float).T.tofile(folder / name)
        about = *X.shape, self.family, storage, self.l1_ratio, self.n_effects
        (folder / "about").write_text(" ".join(map(str, about)) + "\n")
        return folder

    @classmethod
    def read(cls, folder: Path) -> Problem:
        rows, columns, family, storage, l1_ratio, n_effects = (folder / "about").read_text().split()
        n, p = int(rows), int(columns)

        def matrix(name: str, rows: int) -> np.ndarray:
            return np.fromfile(folder / name).reshape(-1, rows).T

        if storage == "sparse":
            index = (np.fromfile(folder / name, np.int32) for name in ("indices", "indptr"))
            X = sparse.csc_matrix((np.fromfile(folder / "data"), *index), shape=(n, p))
        else:
            X = np.load(folder / "X.npy", mmap_mode="r") if storage == "mapped" else matrix("X", n)
        return cls(
            X,
            matrix("y", n).squeeze(),
            family,
            matrix("Z", p) if (folder / "Z").exists() else None,
            np.fromfile(folder / "lambdas") if (folder / "lambdas").exists() else None,
            float(l1_ratio),
            int(n_effects),
        )
