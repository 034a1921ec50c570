"""Use an installed Tailbook from an empty folder: `python .ci/check_install.py VENV`."""

import json
import math
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

PATIENCE_SECONDS = 180


def check_run(venv: Path, folder: str) -> None:
    (sample,) = venv.glob("lib/*/site-packages/tailbook/_dashboard/sample_data/ten_loans")
    command = [str(venv / "bin/tailbook"), "run", str(sample), "--json"]
    document = json.loads(subprocess.check_output(command, cwd=folder, timeout=PATIENCE_SECONDS))
    # The figures worked out in that sample's README.
    assert math.isclose(document["exact_expected_loss"], 35_000), document
    assert math.isclose(document["levels"][0]["var"]["value"], 200_000), document


def check_dashboard(venv: Path, folder: str) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = ["env", "STREAMLIT_SERVER_HEADLESS=true", str(venv / "bin/tailbook")]
    server = subprocess.Popen([*command, "--port", str(port)], cwd=folder)
    try:
        wait_for(server, port)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--disable-background-networking", "--disable-component-update"],
            )
            page = browser.new_page()
            page.goto(f"http://127.0.0.1:{port}", timeout=1000 * PATIENCE_SECONDS)
            for part in (page.get_by_test_id("stMetricValue"), page.locator(".js-plotly-plot")):
                expect(part.first).to_be_visible(timeout=1000 * PATIENCE_SECONDS)
            expect(page.get_by_test_id("stException")).to_have_count(0)
    finally:
        server.kill()
        server.wait()


def wait_for(server: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    raise SystemExit("The dashboard did not start.")


if __name__ == "__main__":
    installed = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as elsewhere:
        check_run(installed, elsewhere)
        check_dashboard(installed, elsewhere)
    print(f"{installed.name}: `tailbook run` and the dashboard work")
