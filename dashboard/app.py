"""The dashboard, for `panel serve dashboard/app.py`."""

from hsfde_dashboard._app import open_page

open_page()
