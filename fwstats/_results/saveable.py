"""The `save` method that every kind of results has."""

from __future__ import annotations

import os

from fwstats._results.seam import reports


class Saveable:
    """Results that `fwstats.load` can read back."""

    __slots__ = ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write these results to one file, which `fwstats.load` reads in any later version.

        The file holds no pickle and no training rows. If saving fails or is interrupted, an
        earlier file at `path` stays as it was.

        Parameters
        ----------
        path : str or Path
            It is used as given. The usual extension is ``.fwstats``.
        """
        reports.storage.files.save(self._recorded(), path)

    def _recorded(self) -> Saveable:
        """Return these results as they will be after loading: with no training rows."""
        return self
