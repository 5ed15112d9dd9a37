_LONGEST = ("browser/", "test_notebooks", "test_classroom", "test_paper")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the workers finish together."""
    items.sort(key=lambda item: not any(part in item.nodeid for part in _LONGEST))
