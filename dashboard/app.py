"""The dashboard, for `panel serve dashboard/app.py`. HSFDE_LESSONS lists lesson files, as PATH does."""

import os

from hsfde_dashboard._page.entrance import open_page

open_page(lesson_files=[file for file in os.environ.get("HSFDE_LESSONS", "").split(os.pathsep) if file])
