"""HTML: the reports and the upload page. Each is one file that needs no network."""

from contextlib import suppress
from functools import partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from lifegof_core.analyses.wording import counted
from lifegof_core.errors import InputError
from lifegof_core.families import FAMILIES
from lifegof_service.files.options import ROLES, FileOptions, choices
from lifegof_service.views import canvas, plots

_TEMPLATES = Environment(
    loader=PackageLoader("lifegof_service.views"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "number": canvas.number,
    "counted": counted,
    "family": lambda name: FAMILIES[name].title,
}

_EXAMPLES = {
    "edf_hydropower": "Hydropower components, 96% still running (Privé, Gaudoin and Remy 2016)",
    "carbon_fibre_10mm": "Carbon fibre strengths (M. Priest, in Ebner et al. 2023)",
}


def _inline(draw: plots.Draw, result: Any) -> Markup:
    svg = canvas.render(draw, result, "svg").decode()
    return Markup(svg[svg.index("<svg") :])


def _report(template: str, drawn: list[plots.Draw], result: Any) -> bytes:
    pictures = []
    for draw in drawn:
        with suppress(InputError):  # this result has nothing for that plot
            pictures.append(_inline(draw, result))
    return _TEMPLATES.get_template(template).render(r=result, pictures=pictures).encode()


def upload_page(needs_key: bool) -> str:
    samples = files("lifegof_service") / "samples"
    examples = {title: (samples / f"{name}.csv").read_text() for name, title in _EXAMPLES.items()}
    about = {name: field.description for name, field in FileOptions.model_fields.items()}
    roles = {role: about[f"{role}_column"] for role in ROLES}
    options = [(name, text, choices(name)) for name, text in about.items()]
    page = _TEMPLATES.get_template("page.html")
    return page.render(
        needs_key=needs_key, families=FAMILIES, examples=examples, roles=roles, options=options
    )


_ASSESSMENT_PLOTS = "probability", "qq", "survival", "failure_rate", "modes"
REPORTS = {
    "assessments": partial(
        _report, "assessment.html", [plots.PLOTS["assessments"][p] for p in _ASSESSMENT_PLOTS]
    ),
    "fleets": partial(_report, "fleet.html", []),
    "monitors": partial(_report, "monitor.html", [*plots.PLOTS["monitors"].values()]),
    "forecasts": partial(_report, "forecast.html", [*plots.PLOTS["forecasts"].values()]),
}
