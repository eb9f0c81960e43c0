"""The self-contained HTML report, and the verdict for the terminal."""

import base64
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import yaml

from mkl01.host.files import write_text
from mkl01.plurals import counted
from mkl01_study.bundle import ROOT
from mkl01_study.data.dataset import summary_line
from mkl01_study.figures.catalogue import FIGURES, has_kernels
from mkl01_study.fitting.noise import conditions
from mkl01_study.report import contrasts
from mkl01_study.report.advice import advice, files_with_rows, recipes
from mkl01_study.report.alerts import alerts, failure_table
from mkl01_study.report.boards import boards
from mkl01_study.report.cautions import cautions
from mkl01_study.report.kept_columns import kept_columns
from mkl01_study.report.leftovers import remove_leftovers
from mkl01_study.report.private import config_without_folders, shareable, without_values
from mkl01_study.report.protocol import methods_paragraph
from mkl01_study.report.published import PUBLISHED
from mkl01_study.report.splits import held_out_scores, splits_phrase
from mkl01_study.report.terminal import terminal_text
from mkl01_study.report.verdict import findings
from mkl01_study.report.views import view_weights
from mkl01_study.tables import display, wording
from mkl01_study.tables.store import Results


class Picture(NamedTuple):
    """A figure as the page embeds it. `png` is in base 64."""

    title: str
    caption: str
    png: str
    unfolded: bool


def write_report(folder: Path) -> None:
    """Write `report.html` and `verdict.txt`, and remove figures and models that no longer apply."""
    results = Results(folder)
    verdict: dict[str, Any] = {
        "findings": findings(results),
        "alerts": alerts(results),
        "boards": list(boards(results)),
        "held_out": list(held_out_scores(results)),
        "advice": advice(results),
        "views": list(view_weights(results)),
        "kept_columns": list(kept_columns(results)),
    }
    page = _template().render(**verdict, **_rest_of_the_page(results))
    write_text(folder / "verdict.txt", terminal_text(results, **verdict))
    write_text(folder / "report.html", page)
    remove_leftovers(results)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(counted=counted, summary_line=summary_line)
    environment.filters.update(shareable=shareable, without_values=without_values)
    return environment.get_template("report.html.j2")


def _rest_of_the_page(results: Results) -> dict[str, Any]:
    config = results.config
    single_datasets, n_comparisons = contrasts.single_dataset_table(results)
    summary = display.summary_table(results.table("summary"), results.methods)
    kinds = dict.fromkeys(kind for kind, share in conditions(config) if share > 0)
    return {
        "study": results.study,
        "config": config,
        "methods": results.methods,
        "splits": splits_phrase(results),
        "has_kernels": has_kernels(results.study),
        "metric_name": display.metric_name(results.metric),
        "metric_title": display.metric_title(results.metric),
        "files_with_rows": files_with_rows(results),
        "recipes": recipes(results),
        "failures": failure_table(results),
        "loss": contrasts.effect_table("zero_one_loss", results),
        "kernels": contrasts.effect_table("several_kernels", results),
        "noise_kinds": {wording.noise_name(kind): wording.noise_definition(kind) for kind in kinds},
        "detection": contrasts.detection_table(results),
        "single_datasets": single_datasets,
        "n_comparisons": n_comparisons,
        "cautions": cautions(results),
        "published": PUBLISHED[config["published"]](results) if config["published"] else None,
        "summary": summary.without_empty_columns(),
        "pictures": _pictures(results),
        "methods_paragraph": methods_paragraph(results),
        "latex": (results.folder / "tables" / "leaderboard.tex").read_text(encoding="utf-8"),
        "config_text": yaml.safe_dump(
            config_without_folders(config),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    }


def _pictures(results: Results) -> dict[str, list[Picture]]:
    """The study's figures, by the part of the page that shows them."""
    pictures: dict[str, list[Picture]] = {entry.part: [] for entry in FIGURES.values()}
    for name, entry in FIGURES.items():
        if entry.applies(results.study):
            caption = (ROOT / "workflow" / "captions" / f"{name}.rst").read_text(encoding="utf-8")
            png = base64.b64encode((results.folder / "figures" / f"{name}.png").read_bytes())
            pictures[entry.part].append(Picture(entry.title, caption, png.decode(), entry.unfolded))
    return pictures
