"""Write the pages that come from the code, and the chart of speeds: python docs/generate.py. Also the site's hook."""

import inspect
import re
from pathlib import Path
from typing import Any

import jaxinfl as ji
from jaxinfl.models import model_spec
from jaxinfl.studies.papers.file import read_paper

NOTICE = "<!-- Written by docs/generate.py. Change the code, and run that. -->"
LISTED = "<!-- docs/generate.py writes the rest of this section, from models/papers. -->"
PAPERS = {
    "trend": "Stevens and Wauters (2021)",
    "persistence": "Dossche and Everaert (2005)",
    "dsge": "Smets and Wouters (2007), Slobodyan and Wouters (2017)",
    "anchoring": "Grishchenko, Mouabbi and Renne (2017)",
    "ucsv": "Stock and Watson (2007)",
}


def entry(name: str, member: Any, level: int, called: bool) -> list[str]:
    text = re.sub(r"^(Args|Attributes):$", r"\1:\n", inspect.getdoc(member) or "", flags=re.MULTILINE)
    parts = [f"{'#' * level} {name}"]
    if called:
        given = [
            x.replace(annotation=x.empty) for x in inspect.signature(member).parameters.values() if x.name != "self"
        ]
        parts.append(f"```text\n{name}{inspect.Signature(given)}\n```")
    return [*parts, re.sub(r"^    (\w+): ", r"- `\1`: ", text, flags=re.MULTILINE)]


def api() -> str:
    parts = [
        "# API reference",
        NOTICE,
        "These names of `jaxinfl` are the whole public interface. Submodules are internal.",
    ]
    for name in sorted(ji.__all__, key=lambda name: name[0].isupper()):
        member = getattr(ji, name)
        parts += entry(name, member, 2, name.islower() or name == "System")
        for own in vars(member) if inspect.isclass(member) else ():
            if not own.startswith("_") and inspect.isroutine(method := getattr(member, own)):
                parts += entry(f"{name}.{own}", method, 3, True)
    return "\n\n".join(parts) + "\n"


def _plain(text: str) -> str:
    return re.sub(r"<([ijx])>", r"\1", text)


def glossary() -> str:
    parts = [
        "# Glossary",
        NOTICE,
        "From each paper's symbols to our names. `model.parameters(data)` gives those of one run.",
    ]
    for model, paper in PAPERS.items():
        rows = [
            f"| ${_plain(symbol)}$ | `{name}` | {_plain(meaning)} |"
            for name, (symbol, meaning) in model_spec(model).glossary.items()
        ]
        parts += [f"## {model}", f"{paper}.", "\n".join(["| Symbol | Name | Meaning |", "|---|---|---|", *rows])]
    return "\n\n".join(parts) + "\n"


def on_page_content(html: str, page: Any, **_: Any) -> str:
    """The glossary's symbols as MathML, so that the site fetches no script."""
    from latex2mathml.converter import convert

    if page.file.src_uri != "glossary.md":
        return html
    symbols = iter(re.findall(r"^\| \$(.*?)\$", page.markdown, flags=re.MULTILINE))
    return re.sub(r"<td>\$.*?\$</td>", lambda _: f"<td>{convert(next(symbols))}</td>", html)


def draw_speeds(folder: Path) -> None:
    """From the first table of speed.md."""
    from matplotlib.figure import Figure

    table = (folder / "speed.md").read_text(encoding="utf-8").split("|---", 1)[1].split("\n\n")[0]
    rows = [[cell.strip().replace("`", "") for cell in line.split("|")[1:4]] for line in table.splitlines()[1:]]
    axes = Figure(figsize=(7, 3.4), layout="constrained").subplots()
    for column, label, colour in ((1, "First run", "#9dbcdc"), (2, "Code cached", "#17457a")):
        timed = {i + 0.4 * column - 0.6: int(row[column]) for i, row in enumerate(rows) if row[column]}
        axes.bar_label(axes.barh(list(timed), list(timed.values()), 0.38, color=colour, label=label), padding=3)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows])
    axes.set_title("Seconds from the files to the page, on two cores", loc="left")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    axes.figure.savefig(folder / "speed.png", dpi=110)


def replication() -> str:
    """The page as it stands, with its list of tables and figures made anew from the papers' files."""
    here, parts = Path(__file__).parent, []
    for paper in map(read_paper, sorted(here.parent.glob("models/papers/*.toml"), reverse=True)):
        lacks = any(exhibit.needs for exhibit in paper.exhibits)
        parts += [
            f"### {paper.paper}\n",
            "| | Shows | Command |" + " The original needs |" * lacks,
            "|---" * (3 + lacks) + "|",
        ]
        for x in paper.exhibits:
            parts.append(f"| {x.name} | {x.title} | `{x.command.removeprefix('jaxinfl ')}` |" + f" {x.needs} |" * lacks)
        parts.append("")
    before, rest = (here / "replication.md").read_text(encoding="utf-8").split(LISTED)
    return f"{before}{LISTED}\n\n" + "\n".join(parts) + rest[rest.index("\n## ") :]


PAGES = {"api.md": api, "glossary.md": glossary, "replication.md": replication}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
    draw_speeds(Path(__file__).parent)
