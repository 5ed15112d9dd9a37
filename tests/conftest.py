import pytest

_LONGEST = ("browser/", "test_notebooks", "test_classroom", "test_paper")
# New processes, large samples and fuzzing: `make test-engine` leaves these to `make test`.
_SLOW = (
    "test_cache",
    "test_dask",
    "test_pools",
    "against_the_step",
    "intervals_cover",
    "heavy_tails",
    "fuzz",
    "random_",
    "strong_order",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The longest files go first, so that the workers finish together."""
    items.sort(key=lambda item: not any(part in item.nodeid for part in _LONGEST))
    for item in items:
        if any(part in item.nodeid.partition("[")[0] for part in _SLOW):
            item.add_marker("slow")
