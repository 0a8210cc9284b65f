"""Save results with their report, and read them back."""

import json
from functools import cache
from pathlib import Path

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.data.files.output import Writer, write_all, write_csv
from pathdtr.data.files.settings import check_format, validate
from pathdtr.report.tables.blips import blip_frame
from pathdtr.report.text.notes import warnings_of
from pathdtr.results.stored import FORMAT, Results
from pathdtr.results.stored.migration import migrated

RESULTS, BLIPS = "results.json", "blips.csv"
REPORT, MANUSCRIPT = "report.xlsx", "manuscript.docx"
_FIGURES = (
    *("blips", "rules", "balance", "overlap"),
    *("sensitivity", "contrasts", "trajectory", "flow"),
)
OUTPUTS = (
    RESULTS,
    BLIPS,
    REPORT,
    MANUSCRIPT,
    *(f"figures/{n}.{e}" for n in _FIGURES for e in ("png", "svg")),
)


def save_all(results: Results, folder: Path) -> None:
    """results.json goes first: if anything later fails, the report can be rebuilt from it."""
    from pathdtr.report.documents.manuscript import write_manuscript
    from pathdtr.report.documents.workbook import figure_writers, write_report
    from pathdtr.report.figures.forests import forest_rows
    from pathdtr.report.figures.pictures import pictures
    from pathdtr.report.figures.trajectory import has_trajectory

    drawn = cache(lambda: pictures(results))
    writers: dict[str, Writer] = {
        RESULTS: lambda path: path.write_text(_as_json(results), encoding="ascii"),
        BLIPS: lambda path: write_csv(blip_frame(results.estimates), path),
        REPORT: lambda path: write_report(results, drawn(), path),
        MANUSCRIPT: lambda path: write_manuscript(results, drawn(), path),
    }

    def figure(name: str) -> Writer:
        return lambda path: figure_writers(drawn())[name](path)

    optional = {
        "sensitivity": results.description.variants,
        "contrasts": forest_rows(results),
        "trajectory": has_trajectory(results),
    }
    unused = [n for n in OUTPUTS if not optional.get(Path(n).stem, True)]
    write_all(folder, writers | {n: figure(n) for n in OUTPUTS if n not in [*writers, *unused]})
    for name in unused:  # An earlier run's would pass for this one's.
        (folder / name).unlink(missing_ok=True)


def _as_json(results: Results) -> str:
    content = results.model_dump(mode="json")
    # For whoever vets the file without pathdtr. It is the notes that are read back.
    content["description"]["warnings"] = warnings_of(results)
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def read_results(path: Path) -> Results:
    if path.is_dir():
        path /= RESULTS
    if not path.is_file():
        raise PathdtrError(f"There is no file {path}. Give the results.json that a run wrote.")
    limits.within(f"bytes in {path.name}", path.stat().st_size, limits.RESULTS_BYTES)
    try:
        content = json.loads(path.read_bytes())
        check_format(content["estimates"] and content.get("format"), FORMAT, path.name)
        content = migrated(content)
        content["description"].pop("warnings", None)
    except PathdtrError:
        raise
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError, StopIteration):
        raise PathdtrError(
            f"{path.name} is not a whole results file. Give the results.json that a run wrote."
        ) from None
    return validate(Results, content, path.name)
