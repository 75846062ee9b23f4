"""Commands that fit nothing, refusals, and the process's settings."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl._runtime import with_loop_options
from jaxinfl.cli import main
from jaxinfl.cli.inputs import settings_of
from jaxinfl.cli.parser import make_parser
from jaxinfl.inference import programs
from jaxinfl.models import PACKAGES
from jaxinfl.models.trend.sample import VARIANTS, choose_variant
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.settings import Settings, read_run_file
from tests.trend import oracle, synthetic

MODELS = Path(__file__).parents[2] / "models"


def python(script):
    environment = {name: value for name, value in os.environ.items() if name not in ("JAX_ENABLE_X64", "XLA_FLAGS")}
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, env=environment)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("fit trned", "Did you mean 'trend'"),
        ("fit trend --variant no-surveys", "Did you mean 'no-survey'"),
        ("fit trend --variant baseline", "needs a survey"),
        ("fit trend --sampler gibbs", "tuned, paper"),
        ("fit trend --draws 0", "draws is 0"),
        ("fit trend --draws 10000001", "10,000,000"),
        ("fit trend --warmup 100001", "100,000"),
        ("data fetch eu", "Did you mean"),
        ("fit trend --chains 1000", "1 to 64"),
        ("fit trend --seed -1", "seed is -1"),
        ("fit trend --fat-tails 1", "above 2"),
        ("fit trend --target nan", "target"),
        ("fit trend --resume", "--out"),
        ("fit trend --start 2009Q1", "20"),
        ("fit absent.toml", "absent.toml"),
        ("forecast absent", "saved run"),
        ("loglik trend --params absent.json", "absent.json"),
        ("data build trend --out absent/table.csv", "absent/table.csv"),
    ],
)
def test_a_refusal_names_the_cause_and_leaves_nothing(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err.splitlines()[-1] and not printed.out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text, message",
    [
        ('model = "trend"\nvarient = "baseline"', "Did you mean 'variant'"),
        ('model = "trend"\nchains = 2', "[sampling]"),
        ('model = "trend"\n[sampling]\nchain = 2', "Did you mean 'chains'"),
        ('model = "trend"\n[sampling]\nchains = "2"', "whole number"),
        ('model = "trend"\n[data]\nstart = 1990', "in quotes"),
        ('model = "trend"\n[options]\nfat_tail = 4', "Did you mean 'fat_tails'"),
        ('model = "trend"\n[priors]\nsigma_u = { scale = 1 }', "Did you mean 'sigma2_u'"),
        ('model = "trend"\n[priors]\nsigma2_u = { scale = -1 }', "positive"),
        ('model = "trend"\n[priors]\nsigma2_u = { sd = 1 }', "shape and scale, or mean and sd"),
        ('model = "trend"\n[priors]\nrho = { distribution = "beta", a = 2, b = 2 }', "needs it to be normal"),
        ('model = "trend"\nfat_tails = 4', "belongs in the section [options]"),
        ('model = "trend"\n[data]\nvariant = "constant"', "at the top of the file"),
        ('model = "trend"\n[data.colums]\ninflation = "CPI"', "Did you mean 'columns'"),
        ('model = "trend"\n[data.columns]\ninflation = { levl = "CPI" }', "Did you mean 'level'"),
        ('model = "trend"\n[data]\nsource = "C:\\Users\\me.csv"', "single quotes"),
        ('model = "trend"\n[published]\nrho_u1 = 1.7', "q16"),
        ('variant = "baseline"', "No model"),
        ("model = trend", "not valid TOML"),
    ],
)
def test_a_wrong_run_file_is_refused(text, message, capsys, tmp_path):
    (tmp_path / "wrong.toml").write_text(text)
    assert main(["fit", str(tmp_path / "wrong.toml"), "--out", str(tmp_path / "run")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "run").exists()


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_has_a_run_file(variant):
    settings = read_run_file(MODELS / f"trend-{variant}.toml")
    assert (settings.variant, settings.source, settings.start, settings.end) == (variant, "ea", "1990Q1", "2019Q4")
    names = ji.model("trend", variant, priors=settings.priors)._own.priors(synthetic.table())
    assert set(settings.published) - {"source"} <= set(names)


def test_the_default_variant_follows_the_data():
    table = synthetic.table(holes=False)
    assert choose_variant(table, None, {}) == ("baseline", [])
    table.iloc[::2, 5] = float("nan")
    assert choose_variant(table, None, {}) == (
        "baseline",
        ["spf_5y is not used: it has no two consecutive rounds to score."],
    )
    table.iloc[::2, 3:] = float("nan")
    assert choose_variant(table, None, {})[0] == "no-smoothing"
    assert choose_variant(table.iloc[:, :3], None, {})[0] == "no-survey"
    assert "without its survey equations" in choose_variant(table.iloc[:, :3], "constant", {})[1][0]


def test_a_users_own_files_are_never_overwritten(tmp_path, capsys):
    synthetic.table().to_csv(tmp_path / "data.csv")
    (tmp_path / "run.toml").write_text('model = "trend"\n[data]\nsource = "data.csv"')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["fit", str(tmp_path / "run.toml"), "--out", str(tmp_path), "--overwrite"]) == 2
    assert "not from a run" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_published_figures_do_not_outlive_their_estimation():
    def settings(*flags):
        return settings_of(make_parser().parse_args(["fit", str(MODELS / "trend-baseline.toml"), *flags]))

    assert settings("--seed", "1", "--data", "ea").published
    for flags in (["--data", "us"], ["--end", "2010Q1"], ["--exclude", "2008Q4"], ["--fat-tails"]):
        assert not settings(*flags).published


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_loglik_prints_the_densities_under_a_run_files_priors(tmp_path, capsys, encoding):
    table = synthetic.table(holes=False).iloc[:, :2]
    table.to_csv(tmp_path / "table.csv")
    run_file = (
        'model = "trend"\n[data]\nsource = "table.csv"\n[priors]\nnatural_rate = { mean = 6 }\nrho = { variance = 2 }'
    )
    (tmp_path / "mine.toml").write_text(run_file, encoding=encoding)
    model = ji.model("trend", "no-survey")
    params, priors = synthetic.parameters(model.prepare(table).structure, 22), model._own.priors(table)
    priors["natural_rate"]["mean"], priors["rho"]["variance"] = 6, 2
    values = {name: value.tolist() for name, value in params.items()}
    command = ["loglik", str(tmp_path / "mine.toml"), "--params", str(tmp_path / "params.json")]

    (tmp_path / "params.json").write_text(json.dumps(values), encoding=encoding)
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out) == pytest.approx(
        {
            "log_likelihood": oracle.log_likelihood(params, table, priors, {}),
            "log_prior": oracle.log_prior(params, priors, None),
        }
    )
    for wrong in ({"lambda": 0.2}, {"psi": float("nan")}):
        (tmp_path / "params.json").write_text(json.dumps(values | wrong))
        assert main(command) == 2 and "no density" in capsys.readouterr().err


def test_data_build_prints_the_presample_and_masks_exclusions(capsys):
    assert main(["data", "build", "trend", "--start", "1990Q1", "--end", "1999Q4", "--exclude", "1995Q1:1995Q2"]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out), index_col="date")
    assert "'no-survey' would see 1990Q1 to 1999Q4, after 2 presample rows" in printed.err
    sizes = "lowest {:g}, median {:g}, highest {:g}".format(*table["unemployment"].quantile([0, 0.5, 1]))
    assert f"unemployment (percent): 40 values, 1989Q3 to 1999Q4; {sizes}" in printed.err
    assert (table.index[0], table.index[-1]) == ("1989Q3", "1999Q4")
    assert list(table.index[table.isna().all(axis=1)]) == ["1995Q1", "1995Q2"]


@pytest.mark.slow
def test_neither_help_nor_a_refusal_loads_jax(tmp_path):
    files = {model: f'model = "{model}"\n[priors]\nnonsense = {{ mean = 1 }}' for model in PACKAGES}
    files["published"] = 'model = "trend"\n[published]\nsource = "x"\nnonsense = { q50 = 1 }'
    files["explosive"] = 'model = "trend"\n[priors]\nrho_u2 = { mean = 5, sd = 0.1 }'
    files["paper"] = 'model = "trend"\nsampler = "paper"\n[priors]\nsigma2_u = { upper = 1 }'
    for name, text in files.items():
        (tmp_path / f"{name}.toml").write_text(text)
    commands = [["fit", str(tmp_path / f"{name}.toml")] for name in files]
    commands += [["forecast", str(tmp_path)], ["compare", str(tmp_path), str(tmp_path)]]
    (params := tmp_path / "params.json").write_text('{"nonsense": 1}')
    commands += [["loglik", model, "--params", str(params)] for model in PACKAGES]
    for model in PACKAGES:
        settings, _ = resolved(Settings(model), table := ji.dataset(model))
        (lists := tmp_path / f"{model}.json").write_text(
            json.dumps(dict.fromkeys(settings.outline(table).given.needed, (1, 2)))
        )
        commands.append(["loglik", model, "--params", str(lists)])
    others = "fit trend --variant baseline", "sweep trend --vary nonsense", "evaluate trend --refit-every 2"
    script = f"""
import contextlib, sys
from jaxinfl.cli import main
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(None):
    main(["--help"])
for command in {[*commands, *map(str.split, others)]}:
    assert main(command) == 2 and "jax" not in sys.modules, command
"""
    assert python(script).stderr.count("nonsense") == 2 * len(PACKAGES) + 2


@pytest.mark.parametrize("first", ["", "import jax.numpy; jax.numpy.ones(1);"])
def test_float64_whatever_was_imported_first(first):
    assert python(f"{first}import jaxinfl, jax.numpy; print(jax.numpy.ones(1).dtype)").stdout == "float64\n"


def test_the_users_xla_flags_are_kept():
    mine = "--xla_dump_to=x --xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=7"
    flags = with_loop_options(mine)
    assert flags.startswith("--xla_dump_to=x ") and flags.count("--xla_backend_extra_options") == 1
    assert flags.count("byte_threshold") == 1 and flags.endswith("byte_threshold=7")
    assert with_loop_options(flags) == flags


def test_a_file_of_xla_flags_is_kept(tmp_path):
    (file := tmp_path / "my flags").write_text("--xla_force_host_platform_device_count=3\n")
    script = f"import os; os.environ['XLA_FLAGS'] = {str(file)!r}; import jaxinfl, jax; print(jax.device_count())"
    assert python(script).stdout == "3\n" and "byte_threshold" in with_loop_options(str(file))
    assert with_loop_options(str(tmp_path / "absent")) == str(tmp_path / "absent")


def test_an_option_that_xla_does_not_know_costs_no_other(monkeypatch):
    monkeypatch.setitem(programs._OPTIONS, "xla_no_such_option", True)
    tried, sound = [], jax.stages.Lowered.compile
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda self, x=None: tried.append(x) or sound(self, x))
    assert programs.compile_sampler(jax.jit(lambda x: 2 * x), 1.0)(3.0) == 6
    assert "xla_no_such_option" not in tried[-1] and "xla_cpu_multi_thread_eigen" in tried[-1]
