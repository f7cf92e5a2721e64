"""Chromium, for the parts that time the console."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, sync_playwright


@contextmanager
def chromium() -> Iterator[Browser]:
    if not (path := shutil.which("chromium-headless-shell") or shutil.which("chromium")):
        sys.exit("the console's figures need Chromium, which `.ci/tools` installs")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
