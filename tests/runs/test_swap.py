"""A finished run is never lost: kills during a replacement, and two writers to one folder."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.chains import driver
from jaxinfl.report import page
from jaxinfl.studies.study import Place, claimed
from tests.runs import killed
from tests.runs.short import COMMAND, FILES, draws

pytestmark = pytest.mark.xdist_group("run")
OTHER = [*COMMAND, "--seed", "4"]


@pytest.fixture(autouse=True)
def short_page(monkeypatch):
    monkeypatch.setattr(page, "render", lambda contents, _: f"Seed {contents.seed}")


@pytest.fixture(scope="module")
def other(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("other") / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "render", lambda contents, _: f"Seed {contents.seed}")
        assert main([*OTHER, "--out", str(folder)]) == 0
    return folder


def contents(folder):
    """But for hidden files, and the draws' file, whose bytes vary."""
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: name.endswith(".nc") or path.read_bytes() for name, path in paths.items() if "/." not in f"/{name}"}


def kills(kind, old, new, out):
    subprocess.run([sys.executable, "-W", "ignore", killed.__file__, kind, old, new, out], check=True)
    return sorted(out.iterdir(), key=lambda path: int(path.name))


@contextmanager
def sampling(*command, cwd=None):
    """Another process, which stops in its first draws until the block ends and kills it."""
    script = (
        "import sys, time; from jaxinfl.inference.chains import driver; from jaxinfl.cli import main\n"
        "commit = driver.Run._commit; driver.CHECKPOINT_SECONDS = 0\n"
        "driver.Run._commit = lambda *a: (commit(*a), print('sampling', flush=True), time.sleep(600)); main()"
    )
    with subprocess.Popen([sys.executable, "-c", script, *map(str, command)], stdout=subprocess.PIPE, cwd=cwd) as child:
        try:
            assert child.stdout.readline() == b"sampling\n"
            yield
        finally:
            child.kill()


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_the_old_run_or_the_new(copy, other, tmp_path):
    (copy / "ends.npz").write_text("the old run's alone")
    (copy / "beliefs.csv").write_text("mine")
    before, after, seeds = contents(copy), contents(other) | {"beliefs.csv": b"mine"}, []
    folders = kills("run", copy, other, tmp_path / "out")
    assert any((folder / ".replacement-whole").exists() for folder in folders)
    for folder in folders:
        seeds.append(ji.load(folder)._results.settings.seed)
        assert contents(folder) == {3: before, 4: after}[seeds[-1]]
    assert seeds == sorted(seeds) and set(seeds) == {3, 4}
    for folder in folders[: seeds.index(4)][-1::-5]:
        if (pending := folder / ".replacement" / "run.toml").exists():
            assert main(["fit", str(pending), "--resume"]) == 0 and draws(folder).equals(draws(other))
            assert {path.name for path in folder.iterdir()} == {*FILES, "beliefs.csv"}


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_the_old_study_or_the_new(run, other, tmp_path):
    killed.study(ji.load(run), old := tmp_path / "old", "states")
    killed.study(new := ji.load(other), tmp_path / "new", "summary")
    for folder in (old, tmp_path / "new"):
        (folder / "base" / "notes.txt").write_text("mine")
    expected, seeds = {3: contents(old), 4: contents(tmp_path / "new")}, []
    for folder in (folders := kills("study", old, other, tmp_path / "out")):
        seeds.append(ji.load(folder / "base")._results.settings.seed)
        assert contents(folder) == expected[seeds[-1]]
    for folder in folders[::5]:
        killed.study(new, folder, "summary")
        assert contents(folder) == expected[4] and not list(folder.glob(".repl*"))
    assert seeds == sorted(seeds) and set(seeds) == {3, 4}


@pytest.mark.slow
def test_a_replacement_has_the_folder_to_itself_and_resumes_after_a_kill(run, copy, other, capsys):
    with sampling(*OTHER, "--out", copy, "--overwrite"):
        for flag in ("--overwrite", "--resume"):
            assert main([*COMMAND, "--out", str(copy), flag]) == 2 and "is in use" in capsys.readouterr().err
        with pytest.raises(ji.InputError, match="is in use"):
            ji.load(other).save(copy, overwrite=True)
    assert contents(copy) == contents(run) and draws(copy).equals(draws(run))
    assert main(["fit", str(copy / "run.toml"), "--resume"]) == 0 and draws(copy).equals(draws(run))
    assert f"jaxinfl fit {copy / '.replacement' / 'run.toml'} --resume" in capsys.readouterr().err
    assert main([*OTHER, "--out", str(copy), "--resume"]) == 0 and draws(copy).equals(draws(other))
    assert {path.name for path in copy.iterdir()} == FILES


@pytest.mark.slow
def test_two_runs_without_a_folder_take_one_each(run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with sampling(*OTHER):
        assert main(COMMAND) == 0 and f"Report: {Path('runs/trend-2/report.html')}" in capsys.readouterr().out
    assert draws(tmp_path / "runs" / "trend-2").equals(draws(run))


def test_two_studies_at_once_take_a_folder_each_or_the_second_is_refused(tmp_path):
    place = Place(parent=tmp_path)
    with claimed(place, "sweep", "a") as first, claimed(place, "sweep", "a") as second:
        assert (first.name, second.name) == ("sweep", "sweep-2")
        with pytest.raises(ji.InputError, match="is in use"), claimed(Place(first, overwrite=True), "sweep", "b"):
            pass
    with claimed(place, "sweep", "a") as again:
        assert again == first


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sweep", "monitor", "replicate"])
def test_a_study_that_is_killed_while_it_replaces_another_leaves_it_whole(kind, tmp_path, capsys):
    file, out = tmp_path / "base.toml", tmp_path / "out"
    published = "[published]\nrho_u1 = { value = 1.5 }"
    file.write_text(f'model = "trend"\n[data]\nstart = "1995Q1"\nend = "2007Q4"\n{published}')
    own = {"sweep": [file, "--factors", 4], "monitor": ["--data", "demo", "--models", file], "replicate": [file]}
    command = [kind, *map(str, own[kind]), *COMMAND[COMMAND.index("--chains") :], "--out", str(out)]
    assert main(command) == 0 and "NOT CONVERGED" in capsys.readouterr().out.splitlines()[0]
    before, replacing = contents(out), [*command, "--seed", "4", "--overwrite"]
    with sampling(*replacing):
        assert main(command) == 2 and "is in use" in capsys.readouterr().err
    assert contents(out) == before and ji.load(out / "base")._results.settings.seed == 3
    assert main(replacing) == 0 and ji.load(out / "base")._results.settings.seed == 4
    assert contents(out).keys() == before.keys() and not list(out.rglob(".*"))


def test_an_interrupted_replacement_says_how_to_continue_it(copy, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(driver.Run, "finish", interrupt)
    assert main([*OTHER, "--out", str(copy), "--overwrite"]) == 130
    assert f"jaxinfl fit {copy / '.replacement' / 'run.toml'} --resume" in capsys.readouterr().err


def test_a_users_file_is_not_replaced_by_another_models_table(copy, capsys):
    (copy / "half_lives.csv").write_text("mine")
    assert main(["fit", "persistence", "--out", str(copy), "--overwrite"]) == 2
    assert "half_lives.csv, which is not from a run" in capsys.readouterr().err


def test_a_move_follows_no_link_out_of_the_folder(copy, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    shutil.copytree(copy, copy / ".replacement-whole" / "base")
    (copy / "base").symlink_to(outside)
    with pytest.raises(ji.InputError, match="is a link"):
        ji.load(copy)
    assert not list(outside.iterdir())
