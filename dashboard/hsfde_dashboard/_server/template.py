"""The HTML around the page: Panel's own, with what a phone and a browser's tab need."""

from pathlib import Path
from urllib.parse import quote

from panel.io.resources import BASE_TEMPLATE

from hsfde_dashboard._server.seats import FULL

_VIEWPORT = '<meta name="viewport" content="width=device-width, initial-scale=1">'
_ICON = quote(Path(__file__).with_name("icon.svg").read_text("utf-8"))

PAGE = BASE_TEMPLATE.environment.from_string(f"""
{{% extends base %}}
{{% block preamble %}}
{_VIEWPORT}
<link rel="icon" href="data:image/svg+xml,{_ICON}">
{{% endblock %}}
""")

# For a full server. It loads no script, so it takes no time from the visitors who are inside.
REFUSAL = BASE_TEMPLATE.environment.from_string(f"""<!DOCTYPE html>
<html lang="en"><meta charset="utf-8">{_VIEWPORT}<meta http-equiv="refresh" content="30"><title>hsfde</title>
<link rel="icon" href="data:image/svg+xml,{_ICON}">
<p style="margin: 3em 1.5em; font: 1.3em system-ui; text-align: center">{FULL} This page will do so by itself.
""")
