import pytest
import scipy.linalg  # noqa: F401 (only the libraries that are loaded can be limited)
from hypothesis import HealthCheck, Phase, settings
from threadpoolctl import threadpool_limits

from validation.harness import served

threadpool_limits(1)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking one failure can take five minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """A client of `lifegof serve` with two compute processes."""
    with served(tmp_path_factory.mktemp("served"), workers=2) as (_, client):
        yield client
