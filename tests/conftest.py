from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Tests run in parallel processes, which threaded libraries would only slow down."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def public_table():
    """Read one of the public tables that are kept beside the checkout."""

    def read(name):
        if not DATA.is_dir():
            pytest.skip("the public tables are not in ../shared/data")
        return pytest.importorskip("pandas").read_csv(DATA / f"{name}.csv")

    return read
