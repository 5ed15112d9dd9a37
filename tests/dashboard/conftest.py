import logging

import pytest

from hsfde_dashboard._page.cache import SHARED
from tests.dashboard.session import Session


@pytest.fixture(autouse=True)
def nothing_shared():
    SHARED.clear()


@pytest.fixture
def session(caplog):
    """Opens pages without a browser. Afterwards, none may have logged an error."""
    sessions = []

    def open_page(query="model=volatility", **options):
        sessions.append(Session(query, **options))
        return sessions[-1]

    yield open_page
    for one in sessions:
        one.close()
    assert [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []
