import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def private_library(tmp_path, monkeypatch):
    """No test may touch the library of the person who runs it."""
    monkeypatch.setenv("MIXER_DB", str(tmp_path / "default-library.db"))


@pytest.fixture(scope="session")
def music():
    """The folder of real music beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "music"
    if not folder.is_dir():
        if os.environ.get("MIXER_REQUIRE_MUSIC"):
            pytest.fail(f"{folder} is missing")
        pytest.skip("needs real music in ../shared/music")
    return folder
