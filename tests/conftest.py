import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def _empty_compile_cache(tmp_path_factory):
    """Set FASTGAMMA_CACHE_DIR yourself to keep compiled code between runs."""
    os.environ.setdefault("FASTGAMMA_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
