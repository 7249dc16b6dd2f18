"""Writes the report: one page that needs no other file, and beside it its tables, figures and schedules."""

import base64
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.backends.backend_pdf import PdfPages

from scheduler_jobs.analysis.data.coverage import campaign_notes, limits
from scheduler_jobs.analysis.data.groups import groups
from scheduler_jobs.analysis.data.references import Reference
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.measures import findings, schedules
from scheduler_jobs.analysis.tables.forms import as_csv, as_latex
from scheduler_jobs.analysis.tables.table import Table, counted
from scheduler_jobs.report import figures, sections
from scheduler_jobs.report.folder import Draft, report_folder
from scheduler_jobs.report.papers.section import paper_sections
from scheduler_jobs.report.provenance import MOMENT
from scheduler_jobs.report.sections import Listing, Plot, Study
from solvers.files.drawing.canvas import as_figure
from solvers.files.drawing.gantt import gantt_chart
from solvers.files.drawing.svg import as_svg
from solvers.problems.summary import objective_name

_OPEN_CHARTS = 4
_TRACEBACKS = 10
_MEDIA = {".csv": "text/csv", ".tex": "application/x-tex", ".pdf": "application/pdf"}


def write_report(selection: Selection, reference: Reference, by: Sequence[str], folder: Path) -> Path:
    """The page's path comes back."""
    study = Study(selection, reference, groups(selection), sections.chosen_groups(selection, by))
    with report_folder(folder) as draft, figures.style():
        writer = _Writer(draft, selection)
        failures, contradictions = findings.failure_table(selection), findings.contradiction_table(selection)
        records = schedules.best_table(selection, only_new=True)
        content = {
            "title": ", ".join(selection.campaigns),
            "extent": _extent(selection),
            "reference": reference,
            "campaign_notes": campaign_notes(selection, only_warnings=True),
            "complete": all(status.done == status.runs for status in selection.campaigns.values()),
            "failures": writer.listing_if_any("failed-runs", "Failed runs", failures),
            "errors": list(
                dict.fromkeys(row["error"] for row in failures.rows if "\n" in (row["error"] or ""))
            )[:_TRACEBACKS],
            "contradictions": writer.listing_if_any(
                "contradictions", "A proof or a bound is wrong", contradictions
            ),
            "records": writer.listing_if_any("new-best-known", "New best known", records),
            "sections": {
                **{heading: writer.parts(parts) for heading, parts in paper_sections(selection)},
                "Quality": writer.parts(sections.quality_section(study)),
                "Optimality": writer.parts(sections.optimality_section(study)),
                "Statistics": writer.parts(sections.statistics_section(study)),
                "Plots": writer.parts(sections.plots_section(study)),
                "Schedules": writer.schedules(),
                "Provenance": writer.parts(sections.provenance_section(study)),
            },
            "made": f"{datetime.now().astimezone():{MOMENT}}",
            "version": metadata.version("makespan"),
        }
        template = resources.files("scheduler_jobs.report").joinpath("page.html").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        draft.write("index.html", environment.from_string(template).render(content))
    return folder / "index.html"


class _Writer:
    """Writes the files of each part, and returns what the page shows of it."""

    def __init__(self, draft: Draft, selection: Selection) -> None:
        self._draft = draft
        self._selection = selection

    def parts(self, parts: Iterable[Listing | Plot]) -> list[dict[str, Any]]:
        return [self._plot(part) if isinstance(part, Plot) else self._listing(part) for part in parts]

    def listing_if_any(self, name: str, heading: str, table: Table) -> dict[str, Any] | None:
        return self._listing(Listing(name, heading, table)) if table.rows else None

    def schedules(self) -> list[dict[str, Any]]:
        selection = self._selection
        runs = schedules.best_runs(selection)
        if not runs:
            return []
        files = {instance: f"schedules/{stem}.json" for instance, stem in schedules.file_stems(runs).items()}
        parts = [
            self._listing(
                Listing(
                    "best",
                    "The best of each instance",
                    schedules.best_table(selection, files=files),
                    folded=True,
                )
            )
        ]
        with PdfPages(self._draft.path("figures/schedules.pdf")) as pages:
            for page, (instance, run) in enumerate(runs.items(), 1):
                schedule = schedules.load_schedule(selection, run)
                self._draft.write(files[instance], schedule.as_json())
                title = f"{instance.label}: {objective_name(schedule.problem)} {run.objective:f}"
                pages.savefig(
                    as_figure(gantt_chart(schedule.problem, schedule.starts, title, schedule.machines))
                )
                parts.append(
                    {
                        "kind": "chart",
                        "title": title,
                        "run": run,
                        "new": schedules.is_new(selection, instance, run),
                        "svg": Markup(
                            as_svg(gantt_chart(schedule.problem, schedule.starts, "", schedule.machines))
                        ),
                        "folded": page > _OPEN_CHARTS,
                    }
                )
        return parts

    def _listing(self, listing: Listing) -> dict[str, Any]:
        table = listing.table
        alone = Table(
            table.title,
            table.columns,
            table.rows,
            table.notes + campaign_notes(self._selection, only_warnings=True),
        )
        downloads = {
            "CSV": self._download(f"tables/{listing.name}.csv", as_csv(table).encode()),
            "LaTeX": self._download(f"tables/{listing.name}.tex", as_latex(alone).encode()),
        }
        columns, cells = table.for_people()
        rows = list(zip(table.rows, cells, strict=True))
        return {"kind": "table", **vars(listing), "columns": columns, "rows": rows, "downloads": downloads}

    def _plot(self, plot: Plot) -> dict[str, Any]:
        pdf = self._download(f"figures/{plot.name}.pdf", figures.figure_file(plot.figure, "pdf"))
        plot.figure.set_layout_engine("none")  # it is laid out now
        document = figures.figure_file(plot.figure, "svg").decode()
        svg = re.sub(r' (width|height)="[^"]*"', "", document[document.index("<svg") :], count=2)
        return {
            "kind": "plot",
            "name": plot.name,
            "heading": plot.heading,
            "caption": plot.caption,
            "svg": Markup(svg),
            "downloads": {"PDF": pdf},
        }

    def _download(self, name: str, content: bytes) -> dict[str, str]:
        """Writes a file. The link that comes back holds its content, so it works wherever the page goes."""
        self._draft.write(name, content)
        address = f"data:{_MEDIA[Path(name).suffix]};base64,{base64.b64encode(content).decode()}"
        return {"href": address, "download": Path(name).name}


def _extent(selection: Selection) -> str:
    cells = [row for rows in selection.results.values() for row in rows.values()]
    done, every = sum(row.done for row in cells), sum(status.runs for status in selection.campaigns.values())
    part = f" This is a selection from {every:,} runs." if sum(row.runs for row in cells) < every else ""
    parts = [counted(len(selection.facts), "instance"), counted(len(selection.results), "configuration")]
    each = " or ".join(dict.fromkeys(map(limits, selection.campaigns.values())))
    return f"{', '.join(parts)}, {counted(done, 'run')} done.{part} The limit of a run is {each}"
