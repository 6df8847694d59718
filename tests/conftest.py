import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder with the authors' runs and the sample networks, which cannot be shipped."""
    folder = os.environ.get("TRON_NLP_TEST_DATA")
    if not folder:
        pytest.skip("TRON_NLP_TEST_DATA is unset, so the outside data is not available")
    return Path(folder)
