"""Fixtures for the whole suite."""

import functools

import pytest


@pytest.fixture(scope="session")
def real_data():
    """Load a real data set by name, as in ``real_data("verlaat")``, with no download.

    The test is skipped unless the file is in the folder FWSTATS_DATA or in the cache.
    """
    from fwstats import datasets
    from fwstats.datasets import _files

    def load(name, **options):
        source = _files.SOURCES[name]
        if _files.find(source) is None:
            pytest.skip(f"{source.name} is neither in FWSTATS_DATA nor in the download cache")
        return getattr(datasets, f"load_{name}")(**options)

    return load


@pytest.fixture(scope="session")
def real_task():
    """Load a prediction task by name, or skip if its files would have to be downloaded."""
    from fwstats import datasets
    from fwstats.datasets import _files
    from fwstats.datasets._tasks.sources import FILES

    if not all(map(_files.find, FILES.values())):
        pytest.skip("the tasks' files are neither in FWSTATS_DATA nor in the download cache")
    return functools.cache(datasets.load_task)
