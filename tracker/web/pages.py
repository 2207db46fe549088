"""Templates, with users' text escaped."""

import re
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters["words"] = lambda text: Markup(re.sub("`([^`]*)`", r"<code>\1</code>", str(escape(text))))
_TEMPLATES.filters["counted"] = lambda count, noun: f"{count:,} {noun}{'s' * (count != 1)}"


def render_page(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)
