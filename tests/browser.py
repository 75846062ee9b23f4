"""A page as Chromium lays it out."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

_FLAGS = ["--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update"]
_VIEWS = {"desktop": (1280, "screen"), "phone": (360, "screen"), "A4": (718, "print")}
_FAULTS = """() => {
  const width = document.documentElement.clientWidth, all = name => [...document.querySelectorAll(name)];
  const faults = document.documentElement.scrollWidth > width ? ["the page scrolls sideways"] : [];
  for (const image of all("img"))
    if (!image.naturalWidth || !image.alt || image.width < 300) faults.push(`image '${image.alt}'`);
  for (const box of all(width > 700 ? ".scroll, .figures div" : ".figures div"))
    if (box.scrollWidth > box.clientWidth + 1) faults.push(`cut off: ${box.textContent.trim().slice(0, 40)}`);
  return faults.concat(document.body.innerText.match(/\\b(nan|None|inf)\\b/g) || []);
}"""


def assert_sound(path):
    """At desktop and phone widths and on paper: nothing is cut off, broken or fetched."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as driver:
        page, faults = driver.chromium.launch(executable_path=program, args=_FLAGS).new_page(offline=True), []
        page.on("request", lambda request: request.url.startswith(("data:", "file:")) or faults.append(request.url))
        page.on("console", lambda message: faults.append(message.text))
        page.goto(path.resolve().as_uri())
        for view, (width, media) in _VIEWS.items():
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(media=media)
            faults += [f"{view}: {fault}" for fault in page.evaluate(_FAULTS)]
        assert not faults and page.pdf(format="A4").startswith(b"%PDF")
