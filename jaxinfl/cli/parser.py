"""The command line's grammar. `run` names the module and the function to call."""

from argparse import ArgumentParser, _ArgumentGroup, _SubParsersAction
from importlib.metadata import version
from pathlib import Path
from typing import Any

MODEL_OPTIONS = (
    *("fat_tails", "lags", "likelihood", "beliefs", "gap", "survey", "update", "free_refusals"),
    *("facility", "gate_width", "consensus", "survey_horizons"),
    *("level_factors", "volatility_factors", "regressors", "scale_priors"),
)
TABLE_ARGUMENTS = ("date", "horizon", "tenor", "above", "below", "survey")
_TARGET = "the inflation target: 2.5, a band 1:3, or from given dates 1997Q1=0:3,2002Q4=1:3"
_GIVEN = 'a file of paths, or words such as "import_prices +10%% from 2027Q1"; repeatable'
_TITLE = "words to head the page and the charts, in place of the area and the index"


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="jaxinfl",
        description="Measure inflation with survey expectations.",
        epilog="To try it without any files: jaxinfl fit trend --start 1985Q1, or jaxinfl monitor --data toy",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"jaxinfl {version('jaxinfl')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    fit = _command(commands, "fit", "estimate a model, and write its draws, tables and report")
    _model_and_data(fit)
    _model_options(fit)
    _sampling(fit)
    group = fit.add_argument_group("output")
    group.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder under runs/")
    group.add_argument("--resume", action="store_true", help="continue the interrupted run in that folder")
    group.add_argument("--overwrite", action="store_true", help="replace the run in that folder")
    group.add_argument("--target", metavar="PERCENT", help=f"{_TARGET} (default 2)")
    group.add_argument("--title", help=_TITLE)
    group.add_argument("--one-sided", action="store_true", default=None, help="also write states_one_sided.csv")

    loglik = _command(commands, "loglik", "print the log likelihood and the log prior of given parameters")
    _model_and_data(loglik)
    _model_options(loglik)
    loglik.add_argument("--params", type=Path, required=True, metavar="FILE.json", help="a value for each parameter")

    dynare = _command(commands, "dynare", "write a rational-expectations dsge, its priors and its data for Dynare")
    _model_and_data(dynare)
    _model_options(dynare)
    dynare.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the two files")
    dynare.add_argument("--overwrite", action="store_true", help="replace them if they are there")

    data = _command(commands, "data", "show or download the data").add_subparsers(required=True, metavar="ACTION")
    build = _command(data, "build", "write the table that a model would see, as CSV", "data.build")
    _model_and_data(build)
    _model_options(build)
    _csv_output(build)
    sets = _command(data, "list", "list the named data sets", "data.sets")
    sets.add_argument("--files", action="store_true", help="list the publishers' files, their addresses and downloads")
    show = _command(data, "show", "list the series in any file, or print one", "show.show")
    show.add_argument("file", metavar="FILE", help="CSV, a workbook, Stata, Parquet, MATLAB, or an archive of those")
    show.add_argument("--series", metavar="NAME", help="its name, its code, or its number in the list")
    group = show.add_argument_group("where a file can be read in two ways")
    group.add_argument("--date", metavar="NAME", help="the column of dates")
    group.add_argument("--date-format", metavar="F", help="day first, month first, excel 1900, excel 1904, or a zone")
    group.add_argument("--first-date", metavar="P", help="of a file without dates")
    group.add_argument("--decimal", choices=".,", help="the decimal mark")
    group.add_argument("--dash", choices=("zero", "missing"), help="what a dash means")
    group.add_argument("--zeros", choices=("missing", "kept"), help="what zeros at a series' ends mean")
    fetch = _command(data, "fetch", "download the latest files of a set", "data.fetch")
    fetch.add_argument("set", metavar="SET", help="such as ea or us: see data list")
    fetch.add_argument("--model", metavar="MODEL", help="only the files of that model (default: of every model)")

    forecast = _command(commands, "forecast", "write a saved run's forecast, or a scenario")
    forecast.add_argument("folder", type=Path, metavar="RUN", help="the run's folder")
    forecast.add_argument("--horizon", type=int, metavar="N", help="periods ahead (default 8, or all that are given)")
    forecast.add_argument("--given", action="append", metavar="FILE|WORDS", help=_GIVEN)
    forecast.add_argument("--baseline", action="store_true", help="with the baseline, and the difference from it")
    forecast.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")
    _csv_output(forecast)

    table = _command(commands, "table", "write a saved run's states, or one of its further tables")
    table.add_argument("folder", type=Path, metavar="RUN", help="the run's folder")
    table.add_argument("name", metavar="NAME", help="such as states or probabilities; an unknown name lists them")
    table.add_argument("--one-sided", action="store_true", help="states: each date with the data up to it alone")
    group = table.add_argument_group("for anchoring")
    group.add_argument("--date", metavar="P", help="one month, such as 2016-06")
    group.add_argument("--horizon", type=int, metavar="MONTHS", help="when the period of inflation ends")
    group.add_argument("--tenor", type=int, metavar="MONTHS", help="its length, a multiple of 12 (default 12)")
    group.add_argument("--above", type=float, metavar="PERCENT", help="for probabilities: the range's lower end")
    group.add_argument("--below", type=float, metavar="PERCENT", help="and its upper end")
    group.add_argument("--survey", metavar="NAME", help="for histograms: such as ecb_1y")
    _csv_output(table)

    report = _command(commands, "report", "write a saved run's page again, its workbook or its charts")
    report.add_argument("folder", type=Path, metavar="RUN", help="the folder of a run, a monitor or a study")
    report.add_argument("--given", action="append", metavar="FILE|WORDS", help=f"a scenario: {_GIVEN}")
    report.add_argument("--chart", metavar="NAME", help="default: the first; an unknown name lists them")
    report.add_argument("--target", metavar="PERCENT", help=f"{_TARGET} (default: the run's)")
    report.add_argument("--title", help=_TITLE)
    report.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="the page (.html; default: its own), the workbook (.xlsx), a chart (.svg, .png) or its data (.csv), all "
        "of those (.zip), or the estimates (.tex)",
    )
    for writer in (forecast, table):
        writer.add_argument("--wide", action="store_true", help="a row for each date, and columns for each series")
    for reader in (forecast, table, report):
        reader.add_argument("--model", dest="code", metavar="FILE.py", help="for a run of your own model: its file")
    _experiments(commands)
    _studies(commands)
    _monitor(commands)
    _replicate(commands)
    return parser


def _experiments(commands: _SubParsersAction) -> None:
    summaries = {
        "solve": "give a DSGE model's steady state, roots, impulse responses and moments",
        "counterfactual": "replay a DSGE run's shocks under other values or another rule",
        "identify": "name the directions among a DSGE model's parameters that data inform least",
    }
    for name, summary in summaries.items():
        parser, of_run = _command(commands, name, summary, f"experiments.{name}"), name == "counterfactual"
        known = "a run's folder" if of_run else "a .mod file, dsge, a run file, or a run's folder"
        parser.add_argument("model", metavar="RUN" if of_run else "MODEL|RUN", help=known)
        parser.add_argument("--set", action="append", metavar="NAME=X", help="a parameter's value; repeatable")
        parser.add_argument("--params", type=Path, metavar="FILE.json", help="several of those")
        parser.add_argument("--at", metavar="PLACE", help="of a run: its posterior, mode or mean")
        if name != "identify":
            parser.add_argument("--variables", nargs="+", metavar="NAME", help="default: the main ones")
        if name == "solve":
            parser.add_argument("--shocks", nargs="+", metavar="NAME", help="default: all")
            parser.add_argument("--horizon", type=int, metavar="N", help="the last, where 0 is the impact (default 39)")
        if of_run:
            parser.add_argument("--rule", metavar="FILE.mod", help="the run's model, with other equations")
            parser.add_argument("--start", metavar="P", help="when the change comes (default: the first period)")
        else:
            parser.add_argument("--variant", metavar="V", help="of dsge")
            _model_options(parser)
        formats = "the first table (.csv), all (.xlsx), the chart (.png, .svg) or a page (.html)"
        parser.add_argument("--out", type=Path, metavar="FILE", help=formats)


def _studies(commands: _SubParsersAction) -> None:
    evaluate = _command(commands, "evaluate", "score recursive out-of-sample forecasts", "studies.evaluate")
    _model_and_data(evaluate, variants=True)
    group = evaluate.add_argument_group("evaluation")
    group.add_argument("--first-origin", metavar="P", help="the last period of the first sample (default: half way)")
    group.add_argument("--last-origin", metavar="P", help="default: the period before the last outcome")
    group.add_argument("--horizons", nargs="+", type=int, metavar="N", help="default 1 4 8, or 1 12 24 for months")
    group.add_argument(
        "--rivals", nargs="*", metavar="R", help="of ucsv, random-walk, survey (default all); or a file of yours"
    )
    group.add_argument("--only-rivals", action="store_true", help="do not estimate the model itself")
    group.add_argument("--every", type=int, default=1, metavar="N", help="forecast from every Nth origin only")
    group.add_argument("--periods", nargs="+", metavar="P:P", help="also score the outcomes in each of these spans")
    group.add_argument("--in-sample", action="store_true", help="dsge: also score its forecasts within the sample")
    group.add_argument("--refit-every", type=int, default=1, metavar="N", help="dsge: estimate at every Nth origin")

    compare = _command(commands, "compare", "overlay saved runs, and weigh them", "studies.compare")
    compare.add_argument("folders", type=Path, nargs="+", metavar="RUN", help="the runs' folders")
    compare.add_argument("--estimates-only", action="store_true", help="without marginal likelihoods")
    compare.add_argument("--first-origin", metavar="P", help="score the data after it (default: the first possible)")

    compare.add_argument("--model", dest="code", action="append", metavar="FILE.py", help="of your own; repeatable")

    sweep = _command(commands, "sweep", "estimate under a grid of priors or on rolling windows", "studies.sweep")
    _model_and_data(sweep)
    group = sweep.add_argument_group("grid")
    group.add_argument(
        "--vary", nargs="+", metavar="PRIOR.SETTING[=X,Y]", help="default: the scales of the states' variances"
    )
    group.add_argument("--factors", nargs="+", type=float, metavar="X", help="multiply them (default 10 4 0.25 0.1)")
    group.add_argument("--values", nargs="+", type=float, metavar="X", help="or set them")
    group.add_argument("--grid", metavar="G", help="they move together (the default), crossed, or one-at-a-time")
    group.add_argument("--window", type=int, metavar="N", help="or estimate on rolling windows of N periods")
    group.add_argument("--step", type=int, metavar="N", help="between the windows (default: a quarter of one)")

    for parser in (evaluate, sweep):
        _model_options(parser)
        _sampling(parser)
    for parser in (evaluate, compare, sweep):
        group = parser.add_argument_group("where")
        group.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster (default: this machine's cores)")
        _kept(group)


def _monitor(commands: _SubParsersAction) -> None:
    parser = _command(commands, "monitor", "run every model on the latest data, for one page", "studies.monitor")
    parser.add_argument(
        "--data", required=True, type=str.lower, metavar="SET", help="ea, us, another set, or toy to try it"
    )
    parser.add_argument("--data-dir", metavar="DIR", help="where the publishers' files are (default: download anew)")
    parser.add_argument("--previous", type=Path, metavar="DIR", help="the last monitor, to start from and explain")
    parser.add_argument("--models", nargs="+", metavar="MODEL|RUNFILE", help="default: all that the set supports")
    parser.add_argument("--end", metavar="P", help="the last quarter (default: the latest data)")
    parser.add_argument("--exclude", action="append", metavar="P:P", help="quarters to treat as missing; repeatable")
    parser.add_argument("--target", metavar="PERCENT", help=f"{_TARGET} (default 2)")
    _sampling(parser, any_model=True)
    _kept(parser)


def _replicate(commands: _SubParsersAction) -> None:
    parser = _command(commands, "replicate", "run published estimations, and judge each figure", "studies.replicate")
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="RUNFILE", help="or a paper's file, or a folder such as models"
    )
    parser.add_argument("--data-dir", metavar="DIR", help="where the publishers' files are (default: download them)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster (default: this machine's cores)")
    _sampling(parser, any_model=True)
    _kept(parser)


def _kept(parser: ArgumentParser | _ArgumentGroup) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="finished jobs are kept there (default: under runs/)")
    parser.add_argument("--overwrite", action="store_true", help="replace the results of other settings")


def _command(commands: _SubParsersAction, name: str, summary: str, run: str | None = None) -> ArgumentParser:
    description = f"{summary[0].upper()}{summary[1:]}."
    parser: ArgumentParser = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
    parser.set_defaults(run=run or f"commands.{name}")
    return parser


def _model_and_data(parser: ArgumentParser, variants: bool = False) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL|RUNFILE",
        help="trend, persistence, dsge, anchoring, underlying, ucsv, random-walk, or a .mod, .py or .toml file",
    )
    several: dict[str, Any] = {"dest": "variants", "nargs": "+", "action": "extend"} if variants else {}
    parser.add_argument("--variant", metavar="V", help="default: the model's first that the data support", **several)
    parser.add_argument("--fix", action="append", metavar="NAME=X", help="hold a parameter at a value; repeatable")
    parser.add_argument(
        "--unscaled-priors", dest="scale_priors", action="store_false", default=None, help="whatever the data are like"
    )
    group = parser.add_argument_group("data")
    group.add_argument("--data", dest="source", metavar="SET|FILE", help="a set, or a CSV or xlsx file (default demo)")
    group.add_argument("--data-dir", metavar="DIR", help="where the publishers' files are (default: download them)")
    group.add_argument("--start", metavar="P", help="the first scored period, such as 1990Q1; or all")
    group.add_argument("--end", metavar="P", help="the last period")
    group.add_argument("--exclude", action="append", metavar="P:P", help="periods to treat as missing; repeatable")
    group.add_argument("--add", action="append", metavar="FILE", help="a file with further columns; repeatable")
    group.add_argument("--unit", action="append", metavar="COLUMN=UNIT", help="percent, fraction or index; repeatable")
    group.add_argument("--next-survey", action="store_true", default=None, help="trend: the next quarter's survey too")


def _sampling(parser: ArgumentParser, any_model: bool = False) -> None:
    group = parser.add_argument_group("sampling")
    group.add_argument("--chains", type=int, metavar="N", help="default 4")
    group.add_argument("--warmup", type=int, metavar="N", help="iterations of each chain that are discarded")
    group.add_argument("--draws", type=int, metavar="N", help="iterations of each chain (default: until converged)")
    group.add_argument("--seed", type=int, metavar="N", help="default 0")
    if not any_model:
        group.add_argument("--sampler", metavar="S", help="default: the model's fastest to a converged posterior")
        group.add_argument("--vectorised", action="store_true", default=None, help="chains in one program, for a GPU")


def _model_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("options of one model")
    group.add_argument(
        "--fat-tails",
        nargs="?",
        const=True,
        type=float,
        metavar="DF",
        help="trend: Student t shocks (default 4 degrees of freedom)",
    )
    group.add_argument("--lags", type=int, metavar="N", help="persistence: lags of inflation (default 4)")
    group.add_argument("--likelihood", metavar="L", help="persistence: conditional (the default) or diffuse")
    group.add_argument("--beliefs", metavar="B", help="dsge, or a .mod file: agents' rules: ar2, ar2+mc or ar2+mc+uc")
    group.add_argument("--gap", metavar="G", help="dsge: the policy rule's output gap: flexible or productivity")
    group.add_argument("--survey", metavar="S", help="dsge: the survey's timing: nowcast (the default) or previous")
    group.add_argument(
        "--survey-horizons", nargs="+", type=int, metavar="N", help="dsge: observe 2 to 5 quarters ahead too"
    )
    group.add_argument("--update", metavar="U", help="dsge: beliefs move after (the default) or before the prediction")
    group.add_argument("--consensus", metavar="C", help="dsge: the SPF's median (the default) or mean, in the set us")
    group.add_argument("--facility", metavar="F", help="dsge: smooth shrinks an unstable update; refuse drops it whole")
    group.add_argument("--gate-width", type=float, metavar="W", help="dsge: of the smooth facility (default 0.2)")
    group.add_argument(
        "--free-refusals", type=int, metavar="N", help="dsge: penalise each refused update of beliefs after the first N"
    )
    group.add_argument("--level-factors", type=int, metavar="N", help="anchoring: default two more than the areas")
    group.add_argument("--volatility-factors", type=int, metavar="N", help="anchoring: default one for each area")
    group.add_argument(
        "--regressors",
        nargs="+",
        metavar="COLUMN",
        help="trend: further drivers of inflation; anchoring: to regress the results on",
    )


def _csv_output(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=".csv, .tsv or .xlsx (default: CSV to standard output)"
    )
