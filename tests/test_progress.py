"""Progress does not flood a log."""

import sys

from jaxinfl._progress import progress_bar


def test_a_log_gets_a_line_for_each_stage_and_not_for_each_step(capsys, monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    with progress_bar("sampling", True, total=100) as bar:
        for _ in range(100):
            bar.update()
    assert 2 <= capsys.readouterr().err.count("sampling") <= 6
