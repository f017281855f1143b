"""A real `madad serve` on a free loopback port."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from tests.forks import launch

HEBREW = "בנק הפועלים בע״מ"
SCRIPT = "<script>document.title='run'</script>"


@contextmanager
def serving(ledger, *options):
    server, out, log = launch("madad", "serve", "--port", "0", "--ledger", ledger, *options)
    with out, log, ThreadPoolExecutor() as pool:
        try:
            greeting = log.readline()
            later = pool.submit(log.read)
            address = re.search(r"(http://\S+) ", greeting)
            assert address, greeting
            with httpx.Client(base_url=address[1], timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.terminate()
            server.join()
    assert "Traceback" not in later.result(), later.result()
