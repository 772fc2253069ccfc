import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

NAMES = (os.environ.get("HANSIM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


# Playwright keeps an event loop running, which would get in the way of later files' kernels.
@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.fail("No Chromium. Put it on PATH, or name it in HANSIM_CHROMIUM.", pytrace=False)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()
