"""A run's draws, and what is computed from them. Users hold it in a `Fit`."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxinfl._files import remove, write_text
from jaxinfl.data import build_table
from jaxinfl.data.build import ALL
from jaxinfl.data.files.rows import COUNTED
from jaxinfl.errors import InputError, unknown
from jaxinfl.inference.diagnostics import r_hat_and_ess, tail_ess
from jaxinfl.inference.standard_errors import Estimate
from jaxinfl.models.abilities import Readings, Tables
from jaxinfl.models.aim import Aim, aim_of
from jaxinfl.models.base import Analysis, Implementation, Posterior
from jaxinfl.models.conflict import conflicts
from jaxinfl.models.findings import Chart, Findings, Table, bands, normal_bands
from jaxinfl.models.indicators import Indicators
from jaxinfl.models.one_sided import label, one_sided, then_and_now
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.sensitivity import sensitivity, sensitivity_section
from jaxinfl.models.truth import truth_of, truth_sections, with_truth
from jaxinfl.report.convergence import convergence_cautions, convergence_line
from jaxinfl.report.estimation import mixing_table, prior_table, recursive_means
from jaxinfl.report.tables import as_csv, chart_data, workbook
from jaxinfl.report.targets import subjects_of, target_cautions
from jaxinfl.studies.fit import folder as files
from jaxinfl.studies.fit import posterior as netcdf
from jaxinfl.studies.fit.conditional import conditional
from jaxinfl.studies.fit.estimate import scaling_notes
from jaxinfl.studies.fit.scenario import scenario_section
from jaxinfl.studies.fit.settings import Settings, read_run_file
from jaxinfl.studies.fit.swap import settle
from jaxinfl.studies.verdicts import comparison

if TYPE_CHECKING:
    from jaxinfl.inference.chains.plan import Earlier


class Results:
    def __init__(self, settings: Settings, data: pd.DataFrame, posterior: xr.DataTree) -> None:
        self.settings, self.data, self.posterior = settings, data, posterior
        run = {"model": settings.model, "variant": settings.variant, "sampler": settings.sampler}
        self.diagnostics: dict[str, Any] = run | json.loads(posterior.attrs["diagnostics"])
        self.aim = aim_of(settings.target)
        self.given: list[Any] = []  # a scenario for the page
        self.kept: Path | None = None  # a folder whose tables may be read, in place of being computed again

    @classmethod
    def load(cls, folder: Path, definitions: Iterable[Definition] = ()) -> "Results":
        settle(folder)
        if missing := [name for name in (files.RUN_FILE, files.DATA, files.POSTERIOR) if not (folder / name).is_file()]:
            if missing == [files.POSTERIOR]:
                raise InputError(
                    f"The run in {folder} is unfinished. Run `jaxinfl fit {folder / files.RUN_FILE} --resume`."
                )
            raise InputError(f"{folder} has no {missing[0]}. Name the folder of a saved run.")
        tree = netcdf.read(folder / files.POSTERIOR)
        settings = read_run_file(folder / files.RUN_FILE)
        spec = settings.spec.table_for(settings.options)
        table = files.with_provenance(
            build_table(spec, folder / files.DATA, start=ALL, columns=settings.columns), settings
        )
        if tree.attrs["inputs"] not in (files.digest(settings, table), files.run_key(settings, table)):
            raise InputError(
                f"{files.DATA} or {files.RUN_FILE} has changed since the run in {folder} was made. "
                "Restore it, or estimate again into another folder."
            )
        return cls(settings.completed(table).with_code(definitions), table, tree)

    @cached_property
    def model(self) -> Implementation:
        return self.settings.built()

    @cached_property
    def pooled(self) -> Posterior:
        group = self.posterior["posterior"]
        draws = {str(name): x.to_numpy().reshape(-1, *x.shape[2:]) for name, x in group.data_vars.items()}
        dates = pd.PeriodIndex(group["date"].values, freq=self.data.index.freq, name="date")
        bases = self.settings.outline(self.data).bases
        paths = [name for name in bases if name in draws and draws[name].ndim == 2]
        missing = {name: bases[name].lacks(self.data, dates) for name in paths}
        return Posterior(draws, self.data, dates, self.diagnostics, missing=missing)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Empty unless the run is a maximum."""
        group = self.posterior.children.get("estimates")
        return {} if group is None else {str(name): Estimate(*x.to_numpy()) for name, x in group.data_vars.items()}

    @cached_property
    def summary(self) -> pd.DataFrame:
        group = self.posterior["posterior"]
        names = pd.Index([name for name, x in self.pooled.draws.items() if x.ndim == 1], name="parameter")
        if self.estimates:
            estimates = Estimate(*np.transpose([self.estimates[name] for name in names]))
            table = normal_bands(estimates, names)
            table.insert(1, "sd", estimates.standard_error)
            return table.assign(ess_bulk=np.nan, ess_tail=np.nan, r_hat=np.nan)
        draws = np.column_stack([self.pooled.draws[name] for name in names])
        table = bands(draws, names)
        table.insert(1, "sd", draws.std(0, ddof=1))
        chains = draws.reshape(group.sizes["chain"], -1, len(names))
        r_hat, ess = r_hat_and_ess(chains, self.diagnostics.get("superchains"))
        return table.assign(ess_bulk=ess, ess_tail=tail_ess(chains), r_hat=r_hat)

    def states(self, one_sided: bool = False) -> pd.DataFrame:
        if one_sided:
            table = long_table(self.one_sided, "state")
            table.attrs["note"] = f"{label(self.model)}."
            return table
        paths = {name: x for name, x in self.pooled.draws.items() if x.ndim == 2}
        dates, estimates = self.pooled.dates, self.estimates
        tables = {
            name: normal_bands(estimates[name], dates) if estimates else bands(x, dates) for name, x in paths.items()
        }
        return long_table(tables, "state")

    @cached_property
    def one_sided(self) -> dict[str, pd.DataFrame]:
        return one_sided(self.model, self.pooled)

    @cached_property
    def analysis(self) -> Analysis:
        return self.model.analysis(self.pooled, self.aim) if isinstance(self.model, Tables) else Analysis({})

    @cached_property
    def truth(self) -> pd.DataFrame:
        return truth_of(self.settings.spec.table_for(self.settings.options), self.data)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        return sensitivity(self.model, self.pooled)

    def common_tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """Those that do not depend on the model, each made when it is asked for."""
        made = {"priors": lambda: prior_table(json.loads(self.posterior.attrs["priors"]))}
        if not self.estimates:
            made["convergence"] = lambda: mixing_table(self.posterior.children["convergence"])
            made["sensitivity"] = lambda: self.sensitivity
        return made | ({"truth": self.truth.reset_index} if len(self.truth) else {})

    def table(self, name: str) -> pd.DataFrame:
        if name in (common := self.common_tables()):
            return common[name]()
        if self.kept and name in self.settings.spec.exports and (file := self.kept / f"{name}.csv").is_file():
            rows = pd.read_csv(file)
            return rows.assign(date=pd.PeriodIndex(rows["date"], freq=self.data.index.freq)) if "date" in rows else rows
        if name not in self.analysis.tables:
            raise unknown("table", name, [*self.analysis.tables, *common])
        return self.analysis.tables[name]

    @cached_property
    def findings(self) -> Findings:
        findings = self.model.findings(self.pooled, self.analysis, self.aim)
        first, *others = findings.sections
        added = (
            then_and_now(self.model, self.pooled, self.one_sided) if self.settings.outline(self.data).watched else []
        )
        if self.given:
            futures = conditional(self.model, self.pooled, self.given, None, np.random.default_rng(0), baseline=True)
            added.insert(0, scenario_section(futures, self.aim))
        settling = [] if self.estimates else [recursive_means(self.posterior.children["posterior"])]
        return replace(
            findings,
            title=": ".join(filter(None, [" and ".join(self.subjects), findings.title])),
            source=". ".join([findings.source, *self.exclusions]),
            sections=[first, *truth_sections(self.pooled, self.truth), *added, *others, *settling],
        ).with_charts(self.labelled)

    @property
    def exclusions(self) -> list[str]:
        """What the sample leaves out, or that it has 2020."""
        spans = [x.partition(" is excluded:")[0] for x in self.data.attrs["notes"] if " is excluded: " in x]
        pandemic = self.data[self.data.index.year == 2020].notna().any(axis=None) and not any(
            "2020" in x for x in spans
        )
        return [f"The sample leaves out {', '.join(spans)}"] * bool(spans) + ["The sample includes 2020"] * bool(
            pandemic
        )

    @property
    def subjects(self) -> list[str]:
        return [self.settings.title] if self.settings.title else subjects_of(self.data.attrs["sources"])

    def subject(self, title: str) -> str:
        """Of a chart. One whose title names an area is of that area alone."""
        return " and ".join([x for x in self.subjects if title.startswith(x.partition(" (")[0])] or self.subjects)

    def labelled(self, chart: Chart) -> Chart:
        """With what every chart of the run must say."""
        failed = () if self.diagnostics["converged"] else ("NOT CONVERGED",)
        counted = (COUNTED,) * any(COUNTED in note for note in self.data.attrs["notes"])
        counted *= not chart.name.startswith("response")
        chart = with_truth(chart, self.truth) if len(self.truth) else chart
        return replace(chart, subject=self.subject(chart.title), caveats=(*failed, *counted, *chart.caveats))

    def as_earlier(self, later: Settings) -> "Earlier | None":
        """For a run on more data to reweight, if it has the same priors."""
        from jaxinfl.inference.chains.plan import Earlier

        if later.priors != self.settings.priors:
            return None
        draws = {str(name): x.to_numpy() for name, x in self.posterior["posterior"].data_vars.items() if x.ndim == 2}
        return Earlier(draws, self.model.padded(self.data, str(later.sampler)), self.diagnostics)

    def comparison(self) -> Table | None:
        return self._comparison

    @cached_property
    def _comparison(self) -> Table | None:
        return comparison(self)

    def indicators(self, target: Aim) -> Indicators:
        """Each ends with its own data, since after them it only looks recent."""
        assert isinstance(self.model, Readings)
        indicators = self.model.indicators(self.pooled, target)
        end = self.data.filter([indicators.prices, f"{indicators.prices}_partial"]).last_valid_index()
        others = {topic: item.informed() for topic, item in indicators.others.items()}
        return indicators._replace(level=indicators.level[:, : int((self.pooled.dates <= end).sum())], others=others)

    def cautions(self) -> list[str]:
        settings, sources = self.settings, self.data.attrs["sources"]
        mixing = convergence_cautions(self.diagnostics, fixed=settings.draws is not None)
        grave = 0 if self.diagnostics["converged"] else 1
        scaled = settings.spec.scaling(self.data, str(settings.variant), settings.options)
        conflict = conflicts(self.pooled, settings.outline(self.data), scaled)
        index = target_cautions(sources, self.aim.at(self.pooled.dates[-1]))
        return mixing[:grave] + conflict + mixing[grave:] + self.data.attrs["warnings"] + self.findings.cautions + index

    def tables(self) -> dict[str, pd.DataFrame]:
        """All that a workbook holds."""
        charts = {chart.name: chart for section in self.findings.sections for chart in section.charts}
        made = {"states": self.states()}
        made |= {"states_one_sided": self.states(one_sided=True)} if "one_sided" in vars(self) else {}
        made |= {name: chart_data(charts[name]) for name in charts if name.startswith(("forecast", "scenario"))}
        made |= {
            "summary": self.summary.reset_index(),
            "data": self.data.reset_index(names="date"),
            "sources": self.sources(),
        }
        return (
            made
            | self.analysis.tables
            | {x: make() for x, make in self.common_tables().items() if x in ("sensitivity", "truth")}
        )

    def sources(self) -> pd.DataFrame:
        entries = pd.DataFrame(self.data.attrs["sources"]).drop(columns="histograms", errors="ignore")
        return entries.assign(files=entries["files"].map(", ".join))

    def workbook(self) -> bytes:
        notes = [
            convergence_line(self.diagnostics),
            *self.cautions(),
            f"One-sided states: {label(self.model).lower()}.",
        ]
        return workbook(self.findings, notes, self.tables())

    def write_results(self, folder: Path) -> None:
        netcdf.write(self.posterior, folder / files.POSTERIOR)
        remove(folder / files.CHECKPOINT)
        write_text(folder / files.SUMMARY, as_csv(self.summary.reset_index()))
        write_text(folder / files.STATES, as_csv(self.states()))
        write_text(folder / files.DIAGNOSTICS, json.dumps(self.diagnostics, indent=2) + "\n")
        for name, table in self.analysis.tables.items():
            write_text(folder / f"{name}.csv", as_csv(table))
        if self.settings.one_sided:
            write_text(folder / files.ONE_SIDED, as_csv(self.states(one_sided=True)))
        write_text(folder / files.REPORT, self.page())

    def page(self) -> str:
        from jaxinfl.report.page import Contents, render

        settings, scaled = self.settings, self.settings.scaled_names(self.data)
        _, notes = settings.spec.choose_variant(self.data, settings.variant, settings.options)
        outline, sections = settings.outline(self.data), list(self.findings.sections)
        if not self.estimates:
            sections.insert(-1, sensitivity_section(self.sensitivity, list(outline.watched) or outline.states[:1]))
        contents = Contents(
            findings=replace(self.findings, sections=sections),
            cautions=self.cautions(),
            diagnostics=self.diagnostics,
            summary=self.summary,
            posterior=self.posterior,
            priors=json.loads(self.posterior.attrs["priors"]),
            changed_priors=dict.fromkeys(settings.priors, "changed") | dict.fromkeys(scaled, "scaled to the data"),
            comparison=self.comparison(),
            sources=self.data.attrs["sources"],
            notes=notes + scaling_notes(scaled) + self.data.attrs["notes"],
            seed=self.settings.seed,
        )
        return render(contents, self.workbook())


def long_table(tables: dict[str, pd.DataFrame], label: str) -> pd.DataFrame:
    return pd.concat(tables, names=[label, "date"]).swaplevel().reset_index()
