"""Downloads, from a server on loopback."""

import gzip
import hashlib
import io
import json
import os
import shutil
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.data.downloads import addresses, cache, download
from jaxinfl.data.downloads.fetch import fetch
from jaxinfl.data.downloads.folder import DataFolder
from jaxinfl.data.publishers import eurostat, fred, new_york
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.studies.monitor.plan import Request, planned
from jaxinfl.studies.study import Place
from tests.data.test_market_expectations import sme_round
from tests.data.test_persistence_sets import accounts

FETCH = ["data", "fetch", "us", "--model", "trend"]
CPI, BOOK = "CPIAUCSL.csv", "meanLevel.xlsx"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, server = self.path.rpartition("/")[2], self.server
        server.asked.append(self.path)
        faults, body = server.faults.get(name, []), server.files.get(name)
        faults.pop(0)(self, body) if faults else self.reply(body or b"", 200 if body else 404)

    def reply(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(us_folder, tmp_path_factory, monkeypatch):
    """It mirrors `us_folder`. `faults` holds, by file, what to do in place of each of the next replies."""
    home = tmp_path_factory.mktemp("home")
    (us_folder / "current.csv").unlink()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {path.name: path.read_bytes() for path in us_folder.rglob("*.*")}
        server.faults, server.asked, server.pauses, server.done = {}, [], [], threading.Event()
        server.url, server.settings = f"http://127.0.0.1:{server.server_port}", home / "addresses.toml"
        server.settings.write_text(f'mirror = "{server.url}"\n')
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("JAXINFL_ADDRESSES", str(server.settings))
        monkeypatch.setenv("JAXINFL_CACHE_DIR", str(home / "cache"))
        monkeypatch.delenv("JAXINFL_OFFLINE")
        clock = SimpleNamespace(sleep=server.pauses.append, monotonic=lambda: sum(server.pauses))
        monkeypatch.setattr(download, "time", clock)
        monkeypatch.setattr(download, "_asked", {})
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.done.set()
        server.shutdown()


@pytest.fixture
def closed():
    """An address on loopback at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


def stored():
    return {
        path: path.read_bytes() for path in cache.root().rglob("*") if path.is_file() and path.parent.name != "failures"
    }


def test_a_set_is_downloaded_once_and_equals_the_folders(server, us_folder):
    expected = ji.dataset("trend", "us", data_dir=us_folder)
    assert not server.asked
    for _ in range(2):
        table = ji.dataset("trend", "us")
        pd.testing.assert_frame_equal(table, expected, check_exact=True)
        assert sorted(server.asked) == sorted(f"/{name}" for name in server.files)
    assert "were downloaded on" in table.attrs["notes"][0]
    pd.testing.assert_frame_equal(ji.dataset("trend", "us", data_dir=cache.root()), expected, check_exact=True)


def test_fetch_records_each_file_and_takes_the_newer_one(server, capsys):
    assert main(FETCH) == 0
    server.files[CPI] += b"\n2025-01-01,300\n"
    capsys.readouterr()
    assert main(FETCH) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="file").loc[CPI]
    record = json.loads((cache.root() / "CPIAUCSL-csv" / "record.json").read_text())
    assert record == {"file": CPI, **printed}
    assert (record["address"], record["sha256"]) == (
        f"{server.url}/{CPI}",
        hashlib.sha256(server.files[CPI]).hexdigest(),
    )
    assert abs(pd.Timestamp(record["date"]) - pd.Timestamp.now("UTC")) < pd.Timedelta(days=1)
    assert [path.read_bytes() for path in cache.root().rglob(CPI)] == [server.files[CPI]]


FAULTS = {
    "a web page": (BOOK, 1, lambda h, _: h.reply(b"\n<!DOCTYPE html><title>Not found</title>")),
    "was empty": (CPI, 3, lambda h, _: h.reply(b"")),
    "was cut off": (CPI, 3, lambda h, body: h.reply(body[:1000], Content_Length=len(body))),
    "reply was cut off": (CPI, 3, lambda h, body: h.reply(body[:-3], Content_Length=None)),
    "The reply was cut off": (
        CPI,
        3,
        lambda h, _: h.reply(b"ff\r\ndate", Content_Length=None, Transfer_Encoding="chunked"),
    ),
    "cannot be read as a workbook": (BOOK, 1, lambda h, body: h.reply(body[:2000])),
    "is another file": (CPI, 1, lambda h, body: h.reply(body.replace(b"CPIAUCSL", b"PCEPI"))),
    "or is another file": (BOOK, 1, lambda h, _: h.reply(b'{"error": "try later"}')),
    "fewer lines than the last": (CPI, 1, lambda h, body: h.reply(b"\n".join(body.splitlines()[:50]))),
    "404 (Not Found). The address may have changed": (CPI, 1, lambda h, _: h.reply(b"", 404)),
    "429 (Too Many Requests). It limits": (CPI, 3, lambda h, _: h.reply(b"", 429)),
    "429": (CPI, 1, lambda h, _: h.reply(b"", 429, Retry_After=86400)),
    "503 (Service Unavailable). It is busy": (CPI, 3, lambda h, _: h.reply(b"<html>", 503)),
    "past the limit of 20 MB": (
        CPI,
        1,
        lambda h, _: h.reply(gzip.compress(b"1" * 21_000_000), Content_Encoding="gzip"),
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_bad_reply_is_explained_and_leaves_the_cache_as_it_was(server, capsys, message):
    name, tries, fault = FAULTS[message]
    assert main(FETCH) == 0
    before, table = cache.look_up(name), ji.dataset("trend", "us")
    files, server.faults[name], server.asked = set(stored()), [fault] * 9, []
    assert main(FETCH) == 2
    said = capsys.readouterr().err
    assert message in said and f"  {name}: " in said and f"{server.url}/{name}" in said
    assert server.asked.count(f"/{name}") == tries
    assert cache.look_up(name) == before and set(stored()) == files and ji.dataset("trend", "us").equals(table)


def test_a_passing_fault_is_waited_out(server):
    server.faults[CPI] = [lambda h, _: h.reply(b"", 429, Retry_After=7), lambda h, _: h.reply(b"", 503)]
    server.faults[BOOK] = [lambda h, _: h.reply(b"", 302, Location=f"/moved/{BOOK}")]
    server.faults["UNRATE.csv"] = [lambda h, body: h.reply(gzip.compress(body), Content_Encoding="gzip")]
    assert main(FETCH) == 0
    assert server.pauses == [7, 4, 2]  # the last is between two of FRED's files
    assert all(cache.look_up(name).path.read_bytes() == body for name, body in server.files.items())


def test_a_silent_host_is_waited_for_only_once(server, monkeypatch, capsys):
    monkeypatch.setattr(download, "SILENT_SECONDS", 0.05)
    server.faults[CPI] = [lambda *_: server.done.wait(30)] * 9
    assert main(FETCH) == 2 and "silent for 0.05 seconds" in capsys.readouterr().err
    assert set(server.asked) == {f"/{CPI}"} and len(server.pauses) == 2 and not stored()


def test_a_reply_that_takes_too_long_is_given_up(server, monkeypatch, capsys):
    monkeypatch.setattr(download, "WHOLE_SECONDS", -1)
    assert main(FETCH) == 2 and "took over" in capsys.readouterr().err and not stored()


def test_offline_the_message_says_which_file_to_put_where(server, closed, capsys):
    server.settings.write_text(f'mirror = "{server.url}"\n"{BOOK}" = "{closed.replace("//", "//me:secret@")}/x.xlsx"')
    assert main(["data", "build", "trend", "--data", "us"]) == 2
    said = capsys.readouterr().err
    assert f"  {BOOK}: the Philadelphia Fed's mean SPF forecasts, from {closed}/x.xlsx" in said
    assert "cannot be reached" in said and f"in {cache.root()}" in said and "secret" not in said
    (cache.root() / BOOK).write_bytes(server.files[BOOK])
    assert main(["data", "build", "trend", "--data", "us", "--data-dir", str(cache.root())]) == 0


def test_a_set_does_without_a_file_that_it_can_spare_and_remembers_that_for_a_day(server, ea_folder, monkeypatch):
    server.files = {path.name: path.read_bytes() for path in ea_folder.rglob("*.*")}
    server.files |= {"ecb_hicp.csv": server.files["data.csv"], "ecb_unemployment.csv": server.files["export.csv"]}
    server.files["SPF_individual_forecasts.zip"] = server.files["SPF_individual_forecasts_by_round.zip"]
    lacking = "AWMD.zip was not downloaded, so the data do without it. The server answered 404"
    for _ in range(2):
        assert lacking in " ".join(ji.dataset("trend", "ea").attrs["warnings"])
        assert server.asked.count("/AWMD.zip") == 1
    main(["data", "fetch", "ea", "--model", "trend"])
    assert server.asked.count("/AWMD.zip") == 2
    monkeypatch.setattr(cache, "REMEMBERED_SECONDS", 0)
    ji.dataset("trend", "ea")
    assert server.asked.count("/AWMD.zip") == 3


def test_a_file_that_a_set_needs_is_tried_at_once_again(server):
    held = server.files.pop(CPI)
    with pytest.raises(ji.InputError, match="404"):
        ji.dataset("trend", "us")
    server.files[CPI] = held
    assert len(ji.dataset("trend", "us"))


def test_eurostats_reason_for_a_retired_code_is_passed_on(server):
    body = b"<S:Fault><faultcode>150</faultcode><faultstring>INVALID_QUERY_DIMENSION_VALUE: EA19</faultstring>"
    server.faults["x.csv"] = [lambda h, _: h.reply(body, 400)]
    with pytest.raises(download.DownloadError, match=r"Its reason: INVALID_QUERY_DIMENSION_VALUE: EA19\. A code"):
        download.download("x.csv", f"{server.url}/x.csv")
    assert len(server.asked) == 1


@pytest.mark.parametrize("last", ["AVAILABLE", "EXPIRED"])
def test_a_queued_request_is_awaited(server, last):
    server.files = {"x.csv": b"<ns0:syncResponse><queued><id>job-1</id><status>SUBMITTED</status></queued>"}
    replies = [b"<ns1:status>PROCESSING</ns1:status>", f"<ns1:status>{last}</ns1:status>".encode(), b"a,b\n"]
    server.faults["job-1"] = [lambda h, _, body=body: h.reply(body) for body in replies]
    if last == "EXPIRED":
        with pytest.raises(download.DownloadError, match="status is now EXPIRED"):
            download.download("x.csv", f"{server.url}/sdmx/2.1/x.csv")
    else:
        assert download.download("x.csv", f"{server.url}/sdmx/2.1/x.csv") == b"a,b\n"
        assert server.asked[-2:] == ["/1.0/async/status/job-1", "/1.0/async/data/job-1"]


def test_eurostat_may_shorten_a_series(server):
    for last in ("2020Q4", "2015Q4"):
        server.files["namq_10_gdp.csv"] = accounts(("EA21", last, 2))
        (entry,), failures = fetch([eurostat.NATIONAL_ACCOUNTS], again=True)
        assert not failures and str(eurostat.read_deflator(entry.path).index[-1]) == last


def test_the_rounds_of_market_expectations_are_found_on_their_page(server, tmp_path):
    server.files["sme.html"] = b'<html><a href="/2026/jan-2026-data.xlsx"><a href="/jan-2026-results.pdf">'
    server.files["jan-2026-data.xlsx"] = sme_round(tmp_path / "round.xlsx").read_bytes()
    for _ in range(2):
        entries, failures = fetch([new_york.MARKET_EXPECTATIONS], again=True)
        assert not failures and [entry.file for entry in entries] == ["jan-2026-data.xlsx", "sme.html"]
    assert server.asked == ["/sme.html", "/2026/jan-2026-data.xlsx", "/sme.html"]


def test_a_damaged_copy_or_a_new_address_is_downloaded_again(server, monkeypatch):
    table = ji.dataset("trend", "us")
    cache.look_up(CPI).path.write_bytes(server.files[CPI][:-9])
    server.settings.write_text(f'mirror = "{server.url}"\n"{BOOK}" = "{server.url}/new/{BOOK}"')
    server.asked = []
    assert ji.dataset("trend", "us").equals(table) and server.asked == [f"/{CPI}", f"/new/{BOOK}"]
    monkeypatch.setenv("JAXINFL_OFFLINE", "1")
    assert ji.dataset("trend", "us").equals(table) and main(FETCH) == 2 and len(server.asked) == 2


def test_the_systems_proxy_is_used(server, closed, monkeypatch, capsys):
    server.settings.write_text(f'mirror = "{closed}"')
    monkeypatch.setenv("http_proxy", server.url)
    assert main(FETCH) == 0 and server.asked[0] == f"{closed}/{CPI}"
    monkeypatch.setenv("http_proxy", closed)
    assert main(FETCH) == 2 and "The proxy cannot be reached" in capsys.readouterr().err


def test_an_unwritable_cache(server, monkeypatch):
    monkeypatch.setenv("JAXINFL_CACHE_DIR", str(server.settings / "below a file"))
    with pytest.raises(ji.InputError, match=r"Cannot write to .*JAXINFL_CACHE_DIR"):
        ji.dataset("trend", "us")
    assert not server.asked


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('"meanlevel.xls" = "http://127.0.0.1/"', "Did you mean 'meanLevel.xlsx'"),
        ('meanLevel.xlsx = "http://127.0.0.1/"', "in quotes"),
        ('"prob.xlsx" = "prob.xlsx"', "not an address"),
        ('"prob.xlsx" = "http://[a placeholder]/prob.xlsx"', "not an address"),
    ],
)
def test_wrong_addresses(server, line, message):
    server.settings.write_text(f'mirror = "{server.url}"\n{line}')
    with pytest.raises(ji.InputError, match=message):
        ji.dataset("trend", "us")


def test_every_file_of_every_set_has_an_address_and_no_other(capsys):
    recipes = [recipe for model in PACKAGES for recipe in model_spec(model).table.sets.values()]
    assert {item.file for recipe in recipes for item in recipe.publications} | {"fred-qd.csv"} == set(
        addresses.addresses()
    )
    assert main(["data", "list", "--files"]) == 0
    assert len(pd.read_csv(io.StringIO(capsys.readouterr().out))) == len(addresses.addresses())


# The shared file that stands for a publisher's, where their names differ.
STAND_INS = {
    "ecb_hicp.csv": "ecb_hicp_euro_area_monthly.csv",
    "ecb_hicp_unadjusted.csv": "ecb_hicp_euro_area_monthly.csv",
    "ecb_gdp_deflator.csv": "SDWGDPD.csv",
    "ecb_unemployment.csv": "portal_unemployment.csv",
    "AWMD.zip": "AWMD_Mar2026_extract.csv",
    "namq_10_gdp.csv": "namq_10_gdp__custom_11613122_linear.csv.gz",
    "prc_hicp_minr.csv": "prc_hicp_midx__custom_2912696_linear.csv.gz",
}


@pytest.mark.slow
def test_every_real_set_is_the_same_downloaded(server, data_dir, monkeypatch, tmp_path_factory):
    """FRED-QD is never downloaded, so the folder has its further series singly."""
    panel, copy = next(data_dir.rglob("*-QD.csv")), tmp_path_factory.mktemp("shared") / "data"
    data_dir = shutil.copytree(data_dir, copy, ignore=shutil.ignore_patterns(panel.name))
    for code in ("GDPCTPI", "OPHNFB", "ULCNFB"):
        series = fred.read_panel(panel, code).dropna().to_timestamp().rename(code)
        series.rename_axis("observation_date").to_csv(data_dir / f"{code}.csv")
    shared = {path.name.lower(): path for path in data_dir.rglob("*.*") if path.parent.name != "date_header"}
    found = {name: shared.get(STAND_INS.get(name, name).lower()) for name in addresses.addresses()}
    server.files = {name: path.read_bytes() for name, path in found.items() if path}
    find, sought = DataFolder.find, set()
    monkeypatch.setattr(DataFolder, "find", lambda self, item: sought.add(item.file) or find(self, item))
    for model in PACKAGES:
        for name, recipe in model_spec(model).table.sets.items():
            if name not in ("ea", "us", "ea+us", "sw07", "sw12") or model == "underlying":
                continue  # their files are in another folder, and in test_as_downloaded.py
            # The shared workbook of all SPF means is older than the folder's files of single variables.
            end = {"end": "2022-12"} if "us" in name else {}
            sought.clear()
            expected = ji.dataset(model, name, data_dir=data_dir, **end)
            assert sought & set(server.files) <= {item.file for item in recipe.publications}, (model, name)
            pd.testing.assert_frame_equal(ji.dataset(model, name, **end), expected, check_exact=True)


@pytest.mark.slow
def test_a_fit_from_downloads_is_that_from_the_folder(server, us_folder, tmp_path):
    command = ["fit", "trend", "--data", "us", "--variant", "no-survey", "--warmup", "30", "--draws", "20", "--out"]
    assert (
        main([*command, str(tmp_path / "a"), "--data-dir", str(us_folder)])
        == main([*command, str(tmp_path / "b")])
        == 0
    )
    assert (tmp_path / "a" / "states.csv").read_bytes() == (tmp_path / "b" / "states.csv").read_bytes()
    assert main([*command, str(tmp_path / "a"), "--resume"]) == 0
    assert "Some series were stale" in (tmp_path / "b" / "report.html").read_text(encoding="utf-8")


def test_the_monitor_downloads_afresh_and_says_what_it_could_not(server, workbook, tmp_path):
    server.files["PCEPI.csv"] = server.files[CPI].replace(b"CPIAUCSL", b"PCEPI")
    rows = [["YEAR", "QUARTER", *(f"PCE{i}" for i in range(1, 7))], [2019, 4, *[2] * 6]]
    sheets = {"PCE": rows, "PCE10": [["YEAR", "QUARTER", "PCE10"], [2019, 4, 2]]}
    server.files[BOOK] = workbook(tmp_path / "pce.xlsx", sheets).read_bytes()
    request = Request("us", ["trend"])
    assert not any("UNRATE.csv" in caution for caution in planned(request, Place())[1])
    first = len(server.asked)
    del server.files["UNRATE.csv"]
    (job,), (caution,) = planned(request, Place())
    assert len(server.asked) >= 2 * first > 0 and job.table is not None and "UNRATE.csv" in caution
