"""The HTML around the page: Panel's own, with what a phone and a browser's tab need."""

from pathlib import Path
from urllib.parse import quote

from panel.io.resources import BASE_TEMPLATE

_ICON = quote(Path(__file__).with_name("icon.svg").read_text("utf-8"))

TEMPLATE = BASE_TEMPLATE.environment.from_string(f"""
{{% extends base %}}
{{% block preamble %}}
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:image/svg+xml,{_ICON}">
{{% endblock %}}
""")
