"""The report: one self-contained HTML page."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from jaxinfl.inference.chains.inefficiency import LAGS
from jaxinfl.inference.diagnostics import MAX_PARETO_K, MAX_R_HAT, MIN_ESS
from jaxinfl.models.findings import Findings, Table
from jaxinfl.priors.families import is_fixed, prior_text, quantile
from jaxinfl.priors.settings import is_variance
from jaxinfl.report.convergence import convergence_line, is_maximum
from jaxinfl.report.estimation import mixing_table
from jaxinfl.report.files import WORKBOOK, address, chart_files, narrow, pngs
from jaxinfl.report.parameters import priors_and_posteriors, traces
from jaxinfl.report.published import RULE
from jaxinfl.report.tables import workbook


@dataclass(frozen=True)
class Contents:
    findings: Findings
    cautions: list[str]
    diagnostics: dict[str, Any]
    summary: pd.DataFrame
    posterior: xr.DataTree
    priors: dict[str, Any]
    changed_priors: dict[str, str]  # how each came to differ from its default
    comparison: Table | None  # with the published figures
    sources: list[dict[str, Any]]
    notes: list[str]
    seed: int


def _template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("jaxinfl.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"files": chart_files, "narrow": narrow, "address": address}
    environment.globals["workbook_name"] = WORKBOOK
    return environment.get_template(name)


def render_findings(findings: Findings, converged: bool) -> str:
    """A page with no run behind it. Unless it has `converged`, the first caution heads it."""
    page = _template("findings.html")
    values = {"converged": converged, "cautions": findings.cautions, "version": version("jaxinfl")}
    return page.render(values, findings=findings, workbook=workbook(findings, findings.cautions, findings.exports))


def render(contents: Contents, book: bytes) -> str:
    maximum = is_maximum(contents.diagnostics)
    return _template("page.html").render(
        vars(contents),
        **({} if maximum else _of_draws(contents)),
        maximum=maximum,
        workbook=book,
        converged=contents.diagnostics["converged"],
        version=contents.posterior["posterior"].attrs["inference_library_version"],
        convergence=convergence_line(contents.diagnostics),
        limits={"r_hat": MAX_R_HAT, "ess": MIN_ESS, "lags": LAGS, "pareto_k": MAX_PARETO_K},
        parameters=_estimates(contents.summary) if maximum else _parameters(contents.summary, contents.diagnostics),
        rule=RULE,
        series=_sources(contents.sources),
    )


def _of_draws(contents: Contents) -> dict[str, Any]:
    group, slowest = contents.posterior["posterior"], contents.diagnostics["min_ess_bulk_at"]
    free = [name for name, setting in contents.priors.items() if not is_fixed(setting)]
    draws = {name: group[name].to_numpy().ravel() for name in contents.summary.index if name in free}
    name, _, date = slowest.partition(" in ")
    trace = traces(slowest, (group[name].sel(date=date) if date else group[name]).to_numpy())
    first, *others = (address(x, "png") for x in pngs([trace, *priors_and_posteriors(draws, contents.priors)]))
    return {
        "trace": first,
        "densities": others,
        "mixing": _mixing(contents.posterior.children["convergence"]),
        "prior_table": _priors(contents),
    }


def _estimates(summary: pd.DataFrame) -> Table:
    columns = {"Estimate": summary["mean"], "Standard error": summary["sd"]}
    cells = pd.DataFrame({name: x.map("{:#.3g}".format, na_action="ignore") for name, x in columns.items()})
    caption = "Standard errors are from the outer product of the gradients. They mean little for an estimate at a bound"
    return Table(caption, cells.fillna("not identified").reset_index(names="Parameter"))


def _parameters(summary: pd.DataFrame, diagnostics: dict[str, Any]) -> Table:
    rows = [
        {
            "Parameter": name,
            "Median": f"{row.q50:#.3g}",
            "68% interval": f"{row.q16:#.3g} to {row.q84:#.3g}",
            "90% interval": f"{row.q05:#.3g} to {row.q95:#.3g}",
        }
        for name, row in summary.iterrows()
    ]
    return Table("Quasi-posterior" if "quasi" in diagnostics else "Posterior", pd.DataFrame(rows))


def _priors(contents: Contents) -> Table:
    def shown(points: np.ndarray) -> str:
        return ", ".join(f"{x:z.3g}" for x in points)

    rows = []
    for name, setting in contents.priors.items():
        points = quantile(setting, [0.05, 0.5, 0.95])
        rows.append(
            {
                "Of": name if name in contents.summary.index else f"{name}, first value",
                "Prior": prior_text(setting)
                + f" ({contents.changed_priors.get(name)})" * (name in contents.changed_priors),
                "5%, 50%, 95%": shown(points),
                "As a standard deviation": shown(np.sqrt(points)) if is_variance(name) else "",
            }
        )
    caption = "Priors and their quantiles: within any bounds shown, and before the model's own restrictions"
    return Table(caption, pd.DataFrame(rows).loc[:, lambda table: (table != "").any()], words=4)


def _mixing(convergence: xr.DataTree) -> Table:
    rows, table = [], mixing_table(convergence)
    for row in table.itertuples():
        factors = ", ".join(
            f"{x:z.1f}" for x in (row.inefficiency_q25, row.inefficiency, row.inefficiency_q75) if np.isfinite(x)
        )
        factors = factors or ("does not vary" if table["inefficiency"].count() else "too few draws")
        cells = {"R-hat": f"{row.r_hat:.3f}", "Bulk ESS": f"{int(row.ess_bulk):,}", "Inefficiency factor": factors}
        rows.append({"Quantity": row.quantity} | cells)
    return Table("For a path: the worst R-hat and ESS, and the quartiles of the factor, over dates", pd.DataFrame(rows))


def _sources(sources: list[dict[str, Any]]) -> Table:
    rows = [
        {
            "Column": source["column"],
            "Observed": f"{source['first']} to {source['last']}",
            "Source": source["description"],
            "Files": ", ".join(source["files"]),
        }
        for source in sources
    ]
    return Table("Series", pd.DataFrame(rows), words=4)
