"""Headless Chromium, looking at a folder that is served on this machine only."""

import os
import shutil
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import sync_playwright


def find_chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@contextmanager
def browse(folder):
    """Yield a function that opens a page of the folder, and the list of faults seen so far.

    Faults are requests to anywhere else (which are blocked), missing files and script errors.
    """
    if not (chromium := find_chromium()):
        sys.exit("Chromium was not found. Install it, or set CHROMIUM to its path.")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    base, faults = f"http://127.0.0.1:{server.server_port}/", []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    with server, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.route(lambda url: not url.startswith(base), block)
        page.on("pageerror", lambda error: faults.append(f"script error: {error.message}"))
        page.on("response", lambda r: r.status >= 400 and faults.append(f"missing: {r.url}"))

        def visit(name):
            page.goto(base + name, timeout=120_000)
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
            page.evaluate("async () => { await document.fonts.ready }")
            return page

        try:
            yield visit, faults
        finally:
            server.shutdown()
