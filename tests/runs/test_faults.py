"""Interruptions, full disks and damaged files."""

import errno
import gc
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import h5netcdf
import numpy as np
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference.chains import driver
from jaxinfl.report import page
from tests.runs.short import COMMAND, FILES, draws

pytestmark = pytest.mark.xdist_group("run")
slow = pytest.mark.slow


@pytest.fixture
def no_page(monkeypatch):
    """Drawing the report is most of a short run's time."""
    monkeypatch.setattr(page, "render", lambda *_: "")


def stop_at_write(monkeypatch, number, error):
    """Raise just before that file, counted from 1, would take its name. Returns the names so far."""
    replace, names = Path.replace, []

    def failing(self, target):
        names.append(Path(target).name)
        if len(names) == number:
            raise error
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    return names


@pytest.mark.usefixtures("no_page")
@pytest.mark.slow
def test_a_kill_at_any_write_resumes_to_the_same_files(run, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)
    with monkeypatch.context() as patch:
        names = stop_at_write(patch, 0, None)
        assert main([*COMMAND, "--out", str(tmp_path / "whole")]) == 0
    assert set(names) == {*FILES, "checkpoint.npz"}
    last = names.index("posterior.nc")
    for number in sorted({1, 2, 3, 4, last - 1, last, last + 1, last + 2, len(names)}):
        out = tmp_path / str(number)
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            stop_at_write(patch, number, SystemExit())  # which, like a kill, is given no chance to save
            main([*COMMAND, "--out", str(out)])
        (out / f".{names[number - 1]}.partial").write_text("half")
        assert main([*COMMAND, "--out", str(out), "--resume"]) == 0
        assert {path.name for path in out.iterdir()} == FILES and draws(out).equals(draws(run))


@pytest.mark.usefixtures("no_page")
def test_a_disk_that_fills_loses_nothing_that_was_saved(run, tmp_path, monkeypatch, capsys):
    resource, out = pytest.importorskip("resource"), tmp_path / "run"
    limits, save = resource.getrlimit(resource.RLIMIT_FSIZE), driver.Run.finish

    def then_full(self):
        chains = save(self)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
        return chains

    with monkeypatch.context() as patch:
        patch.setattr(driver, "CHECKPOINT_SECONDS", 0)
        patch.setattr(driver.Run, "finish", then_full)
        try:
            assert main([*COMMAND, "--out", str(out)]) == 2
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    said = capsys.readouterr().err.splitlines()[-1]
    assert f"posterior.nc: {os.strerror(errno.EFBIG)}" in said and "--resume" in said
    assert {path.name for path in out.iterdir()} == {"run.toml", "data.csv", "checkpoint.npz"}
    monkeypatch.delattr(driver.Run, "_advance")
    assert main(["fit", str(out / "run.toml"), "--resume"]) == 0 and draws(out).equals(draws(run))


def test_a_full_disk_or_an_unwritable_folder_is_found_before_sampling(tmp_path, monkeypatch, capsys):
    monkeypatch.delattr(driver, "Run")
    (tmp_path / "file").touch()
    assert main([*COMMAND, "--out", str(tmp_path / "file" / "run")]) == 2 and "Cannot write" in capsys.readouterr().err
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=3_000_000))
    assert main([*COMMAND, "--out", str(tmp_path / "run")]) == 2 and "has 3 MB free" in capsys.readouterr().err


def test_an_unfinished_run_refuses_an_edited_table(copy, capsys):
    (copy / "posterior.nc").unlink()
    (copy / "data.csv").write_text((copy / "data.csv").read_text().replace("2001Q1,", "2001Q1,1"))
    assert main(["fit", str(copy / "run.toml"), "--resume"]) == 2 and "has changed" in capsys.readouterr().err


def test_a_checkpoint_knows_the_models_options():
    def fingerprint(**options):
        model = ji.model("persistence", **options)
        prepared = model.prepare(ji.dataset("persistence"))
        return driver._fingerprint(model._own.sampler("nuts"), prepared, driver.Plan(), warm=False)

    assert fingerprint() == fingerprint() != fingerprint(likelihood="diffuse")


def test_saving_a_run_over_itself_never_leaves_it_without_its_draws(run, copy, monkeypatch):
    stop_at_write(monkeypatch, 3, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(OSError, match=r"posterior\.nc"):
        ji.load(copy).save(copy, overwrite=True)
    assert draws(copy).equals(draws(run))


def test_a_changed_draw_is_noticed(copy):
    content, value = (copy / "posterior.nc").read_bytes(), draws(copy)["rho_u1"].to_numpy()[1, 7]
    (copy / "posterior.nc").write_bytes(content.replace(value.tobytes(), np.nextafter(value, 9).tobytes()))
    with pytest.raises(ji.InputError, match="damaged"):
        ji.load(copy)


def test_an_earlier_run_is_replaced_only_when_asked(run, copy, capsys):
    command = [*COMMAND, "--seed", "4", "--out", str(copy)]
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    assert main([*command, "--resume"]) == 2 and "other settings" in capsys.readouterr().err
    assert main([*command, "--resume", "--exclude", "2001Q1"]) == 2 and "other data" in capsys.readouterr().err
    assert draws(copy).equals(draws(run))
    assert main([*command, "--overwrite"]) == 0
    assert not draws(copy).equals(draws(run))


@pytest.mark.usefixtures("no_page")
@pytest.mark.parametrize("again", [["--resume"], ["--overwrite"]])
def test_half_a_checkpoint_that_a_kill_left_goes_with_the_whole_one(copy, again):
    (copy / "posterior.nc").unlink()
    (copy / ".checkpoint.npz.partial").write_text("half")
    assert main([*COMMAND, "--out", str(copy), *again]) == 0
    assert {path.name for path in copy.iterdir()} == FILES


def test_resuming_after_the_draws_were_saved_writes_the_rest(run, copy):
    (copy / "states.csv").unlink()
    assert main(["fit", str(copy / "run.toml"), "--resume"]) == 0
    assert (copy / "states.csv").read_bytes() == (run / "states.csv").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_another_process_uses_the_cache_and_resumes_after_a_signal(run, tmp_path, name):
    longer = ["fit", str(run / "run.toml"), "--draws", "3000", "--out"]
    script = (
        "import signal, sys, jax; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from jaxinfl.inference.chains import driver; driver.CHECKPOINT_SECONDS = 0\n"
        "jax.config.update('jax_log_compiles', True)\n"
        "from jaxinfl.cli import main; sys.exit(main())"
    )
    with (tmp_path / "log").open("w") as log:
        process = subprocess.Popen([sys.executable, "-c", script, *longer, str(tmp_path / "cut")], stderr=log)
        while process.poll() is None and not (tmp_path / "cut" / "checkpoint.npz").exists():
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert process.wait(120) == (-9 if name == "SIGKILL" else 130)
    said = (tmp_path / "log").read_text()
    assert "cache hit for 'jit_iterations'" in said and "Traceback" not in said
    assert "--resume" in said or name == "SIGKILL"
    assert main(["report", str(tmp_path / "cut")]) == 2
    assert main(["fit", str(tmp_path / "cut" / "run.toml"), "--resume"]) == 0
    assert {path.name for path in (tmp_path / "cut").iterdir()} == FILES
    assert ji.load(tmp_path / "cut").data.attrs == ji.dataset("trend", start="1995Q1", end="2007Q4").attrs
    assert draws(tmp_path / "cut").isel(draw=slice(40)).equals(draws(run))


def test_a_signal_during_the_collection_of_garbage_is_not_lost(monkeypatch):
    def command(_):
        gc.callbacks.append(lambda phase, _: phase == "stop" and signal.raise_signal(signal.SIGTERM))
        gc.collect()
        gc.callbacks.pop()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr("jaxinfl.cli.data.sets", command)
    assert main(["data", "list"]) == 130


@pytest.mark.slow
def test_a_damaged_compilation_cache_is_repaired_without_a_warning(tmp_path):
    script = (
        "import jax; from jaxinfl._runtime import use_compilation_cache; use_compilation_cache()\n"
        "print(jax.jit(lambda x: 2 * x)(21))"
    )
    cache = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}

    def said():
        command = [sys.executable, "-c", script]
        done = subprocess.run(
            command, env=os.environ | cache | {"JAX_LOG_COMPILES": "1"}, capture_output=True, text=True
        )
        assert done.stdout == "42\n" and "Error reading" not in done.stderr
        return done.stderr

    said()
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    assert "cache hit" not in said() and "cache hit" in said()


def test_a_damaged_edited_or_newer_run_is_refused(run, copy):
    for name, old, new in [("data.csv", "2001Q1,", "2001Q1,1"), ("run.toml", "seed = 3", "seed = 4")]:
        (copy / name).write_text((run / name).read_text().replace(old, new))
        with pytest.raises(ji.InputError, match="has changed"):
            ji.load(copy)
        shutil.copy(run / name, copy)
    with h5netcdf.File(copy / "posterior.nc", "a") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ji.InputError, match="Upgrade"):
        ji.load(copy)
    (copy / "posterior.nc").write_bytes((run / "posterior.nc").read_bytes()[:5000])
    with pytest.raises(ji.InputError, match="damaged"):
        ji.load(copy)
