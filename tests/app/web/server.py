"""A real `madad serve` on a free loopback port."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import httpx

HEBREW = "בנק הפועלים בע״מ"
SCRIPT = "<script>document.title='run'</script>"


@contextmanager
def serving(ledger, *options):
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "madad", "serve", "--port", "0", "--ledger", str(ledger), *options]
        with subprocess.Popen(command, stderr=log) as server:
            try:
                while log.seek(0) or not (address := re.search(r"(http://\S+) ", log.read())):
                    assert server.poll() is None
                    time.sleep(0.05)
                with httpx.Client(base_url=address[1], timeout=120, trust_env=False) as client:
                    yield client
            finally:
                server.terminate()
        log.seek(0)
        assert "Traceback" not in (text := log.read()), text
