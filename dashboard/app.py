"""The dashboard, for `panel serve dashboard/app.py`."""

from hsfde_dashboard._page.page import open_page

open_page()
