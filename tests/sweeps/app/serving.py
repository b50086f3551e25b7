"""The real `sweeps app` command in a process of its own, and plain requests to it."""

import html
import http.client
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pandas as pd

from sweeps.starting.generated import generated_year

ROOT = Path(__file__).parents[3]


class Served:
    def __init__(self, folder):
        self.folder = folder
        self.start()

    def start(self):
        command = [sys.executable, "-m", "sweeps", "app", str(self.folder), "--no-browser"]
        # The app must never join a cluster. Nothing listens at this address, so a run that tried would fail.
        environment = os.environ | {"RAY_ADDRESS": "127.0.0.1:1"}
        before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        self.process = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True)
        signal.signal(signal.SIGINT, before)
        self.address = self.process.stdout.readline().strip()
        self.port, self.base = urlsplit(self.address).port, urlsplit(self.address).path

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.communicate(timeout=60)
        return self.process.returncode

    def request(self, path, method="GET", body=None, headers=()):
        """Return the status and the text of the answer to a path, which is sent just as it is written."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, body, dict(headers))
        with connection.getresponse() as response:
            answer = response.status, html.unescape(response.read().decode(errors="replace"))
        connection.close()
        return answer

    def get(self, page):
        """Return a page's text, once any work on it has ended."""
        while "data-poll" in (text := self.request(self.base + page)[1]):
            time.sleep(0.1)
        return text

    def post(self, page, fields):
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        return self.request(self.base + page, "POST", urlencode(fields, doseq=True), kind)

    def upload(self, page, field, name, contents):
        heading = f'Content-Disposition: form-data; name="{field}"; filename="{name}"'
        part = f"--cut\r\n{heading}\r\n\r\n{contents}\r\n--cut--\r\n"
        return self.request(
            self.base + page, "POST", part.encode(), {"Content-Type": "multipart/form-data; boundary=cut"}
        )

    def project(self, name, text):
        """Make a project with two days of data, and return its study's file."""
        (self.folder / name).mkdir()
        fortnight().iloc[:48].add_suffix(" (kW)").to_csv(self.folder / name / "site.csv")
        (study := self.folder / name / "study.toml").write_text(text, encoding="utf-8")
        return study


def fortnight():
    """Hourly load and solar in kW, and prices per MWh, in June."""
    homes, market = generated_year("community"), generated_year("solar-farm")
    columns = {"load": homes["load"] / 280, "solar": homes["solar"] / 55, "price": market["price"]}
    return pd.DataFrame(columns).resample("h").mean().loc["2025-06-02":"2025-06-15"].round(3)


def fault_beside(text, field):
    """Return the message that a page shows beside one field."""
    after = text.partition(f'id="{field}"')[2].partition("<label")[0]
    return "".join(re.findall(r'class="fault"[^>]*>(.*?)</p>', after))
