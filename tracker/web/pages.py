"""Templates, with users' text escaped."""

from pathlib import Path

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
)


def render_page(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)
