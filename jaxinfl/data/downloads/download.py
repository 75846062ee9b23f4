"""One file over HTTP, with time-outs and bounded retries. Proxies are the system's."""

import re
import time
from http import HTTPStatus
from urllib.parse import urlsplit

import requests
from tqdm.auto import tqdm
from urllib3.exceptions import HTTPError, ReadTimeoutError

from jaxinfl.data.files.grid import MAX_BYTES

CONNECT_SECONDS, SILENT_SECONDS, WHOLE_SECONDS = 10.0, 60.0, 600.0
PAUSES = (1.0, 4.0)  # before each further try, unless the server asks for longer
LONGEST_PAUSE = 60.0
QUEUE_PAUSES = (2.0, 3.0, 5.0, 10.0, 20.0, 20.0, 30.0, 30.0)

_MOVED = "The address may have changed."
_REASON = re.compile(rb'faultstring>([^<]+)<|"label"\s*:\s*"([^"]+)"')  # Eurostat's, as XML or JSON
_ADVICE = {
    400: "A code in the address may have been retired.",
    401: "It wants a password.",
    403: "It, or a proxy, refuses this program.",
    404: _MOVED,
    407: "The proxy wants a password: give it in HTTPS_PROXY.",
    410: _MOVED,
    429: "It limits how often one may ask. Try again later.",
}
_asked: dict[str, float] = {}  # by host, when its last reply ended


class DownloadError(Exception):
    """`wait` is set if another try may help, and `unreachable` if the whole host seems to be."""

    def __init__(self, reason: str, wait: float | None = None, unreachable: bool = False) -> None:
        super().__init__(reason)
        self.wait, self.unreachable = wait, unreachable


def download(name: str, address: str, pause: float = 0.0) -> bytes:
    """With at least that `pause` since the last request to its host."""
    host = urlsplit(address).netloc
    if pause and (wait := _asked.get(host, -pause) + pause - time.monotonic()) > 0:
        time.sleep(wait)
    try:
        content = _with_retries(name, address, pause)
        return _awaited(name, address, job[1].decode()) if (job := _queued(content)) else content
    finally:
        _asked[host] = time.monotonic()


def _with_retries(name: str, address: str, least: float = 0.0) -> bytes:
    for pause in PAUSES:
        try:
            return _attempt(name, address)
        except DownloadError as error:
            if error.wait is None or error.wait > LONGEST_PAUSE:
                raise
            time.sleep(max(pause, least, error.wait))
    return _attempt(name, address)


def _queued(content: bytes) -> re.Match[bytes] | None:
    return re.search(rb"<(?:\w+:)?queued>.*?<(?:\w+:)?id>([\w-]+)<", content[:4000], re.DOTALL)


def _awaited(name: str, address: str, job: str) -> bytes:
    """Eurostat may queue a request, and serve it later at another address. A mirror is simply asked again."""
    root, is_api, _ = address.partition("/sdmx/")
    for pause in QUEUE_PAUSES:
        time.sleep(pause)
        if not is_api:
            if not _queued(content := _with_retries(name, address)):
                return content
            continue
        found = re.findall(rb"status>\s*([A-Z_]+)\s*<", _with_retries("status", f"{root}/1.0/async/status/{job}"))
        if (status := found[-1].decode() if found else "unreadable") == "AVAILABLE":
            return _with_retries(name, f"{root}/1.0/async/data/{job}")
        if status not in ("SUBMITTED", "PROCESSING"):
            raise DownloadError(f"The server queued the request, whose status is now {status}. Try again later.")
    raise DownloadError(f"The server queued the request, and had not served it in {sum(QUEUE_PAUSES):g} seconds.")


def _attempt(name: str, address: str) -> bytes:
    try:
        with requests.get(address, stream=True, timeout=(CONNECT_SECONDS, SILENT_SECONDS)) as reply:
            _check_status(reply)
            return _body(name, reply)
    except requests.exceptions.SSLError as error:
        advice = "If your network inspects traffic, name its certificate's file in REQUESTS_CA_BUNDLE."
        raise DownloadError(f"No secure connection could be made. {advice}", unreachable=True) from error
    except requests.exceptions.ProxyError as error:
        raise DownloadError("The proxy cannot be reached, or refuses. Check HTTPS_PROXY.", 0, True) from error
    except (requests.exceptions.ReadTimeout, ReadTimeoutError) as error:
        raise DownloadError(f"The server was silent for {SILENT_SECONDS:g} seconds.", 0, True) from error
    except requests.ConnectionError as error:
        raise DownloadError("The server cannot be reached. Behind a proxy, set HTTPS_PROXY.", 0, True) from error
    except HTTPError as error:
        raise DownloadError("The reply was cut off.", 0) from error
    except (requests.RequestException, OSError) as error:
        raise DownloadError(f"The request failed ({type(error).__name__}). Check the address.") from error


def _check_status(reply: requests.Response) -> None:
    code = reply.status_code
    if code == HTTPStatus.OK:
        return
    passing = code in (408, 429, 500, 502, 503, 504)
    advice = _ADVICE.get(code, "It is busy or down. Try again later." if passing else _MOVED)
    if code in (400, 404, 413) and (reason := _REASON.search(reply.raw.read(4000, decode_content=True))):
        words = " ".join(reason[reason.lastindex or 0].decode(errors="replace").split())
        advice = f"Its reason: {''.join(filter(str.isprintable, words))[:300].rstrip('.')}. {advice}"
    phrase = next((f" ({status.phrase})" for status in HTTPStatus if status == code), "")
    asked = reply.headers.get("Retry-After", "")
    wait = float(asked) if asked.isdecimal() else 0.0
    raise DownloadError(f"The server answered {code}{phrase}. {advice}", wait if passing else None)


def _body(name: str, reply: requests.Response) -> bytes:
    length, deadline, content = reply.raw.length_remaining, time.monotonic() + WHOLE_SECONDS, bytearray()
    with tqdm(desc=name, total=length, unit="B", unit_scale=True, leave=False, disable=None) as bar:
        while piece := reply.raw.read1(2**16, decode_content=True):  # whatever has come, so the deadline holds
            content += piece
            bar.update(len(piece))
            if len(content) > MAX_BYTES:
                raise DownloadError(f"The reply is past the limit of {MAX_BYTES // 10**6} MB.")
            if time.monotonic() > deadline:
                raise DownloadError(f"The download took over {WHOLE_SECONDS:g} seconds.")
    if not content.strip():
        raise DownloadError("The reply was empty.", 0)
    # If nothing states the length, a cut shows only as an unfinished line, whose last number would be misread.
    unfinished = length is None and not reply.raw.chunked and name.endswith(".csv") and not content.endswith(b"\n")
    if unfinished or reply.raw.length_remaining:
        raise DownloadError("The reply was cut off.", 0)
    return bytes(content)
