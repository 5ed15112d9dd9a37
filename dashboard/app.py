"""The dashboard, for `panel serve dashboard/app.py`."""

from hsfde_dashboard._page.page import build_page

build_page().servable()
