import html
import io
import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import madad
from madad.api import ledger_of
from madad.demo.funds import INCOME, advertisements
from madad.web.answer_cache import WHAT_IFS_AT_ONCE, AnswerCache
from madad.web.wording import BusyError
from tests.app.web.server import HEBREW, serving
from tests.support import TUE, closes, execute, run, unguard

DAY = "2024-12-31"
QUERIES = {
    f"indices/TA-35/weights?on={DAY}&known_at={DAY}": f"weights TA-35 --on {DAY} --known-at {DAY}",
    "indices/3101/levels?from=2024-12-01&position=150": "levels 3101 --from 2024-12-01 --position 150",
    f"universes/Tamar?on={DAY}&all=true": f"universe Tamar --on {DAY} --all",
    "indices/TA-35/reproduce": "reproduce TA-35",
    f"indices/TA-35/explain?on={DAY}&security=SY003": f"explain TA-35 --on {DAY} --security SY003",
    "indices/TA-35/backtest?set=weight_cap=5&set=exit_rank=45": "backtest TA-35 --set weight_cap=5 --set exit_rank=45",
    f"funds/{INCOME}/returns?from=2024-01-01&to={DAY}": f"returns {INCOME} --from 2024-01-01 --to {DAY}",
    f"returns-table?on=2025-01-20&fund={INCOME}": f"returns-table {INCOME} --on 2025-01-20",
    "securities/SY003/timeline": "timeline SY003",
    "contracts/index_option/settlement?underlying=TA-35&on=2025-01-01": (
        "settlement index_option --underlying TA-35 --on 2025-01-01"
    ),
    "events/1": "log --event 1",
    "overview?show=breaks": "overview --show breaks",
}
PAGES = (
    *("/", "/indices/TA-35", "/indices/3102", "/indices/VTA35", "/indices/TA Banks-5?derive=members&hindsight=yes"),
    *("/universes/Tamar", "/universes/VTA35", "/explain/TA-35?on=2024-12-29", "/explain/Tamar?security=SY003"),
    *("/explain/VTA35?at=12:30", "/securities/SY003", f"/funds/{INCOME}", "/advertisement", "/audits/CPI"),
    *(f"/restatements?name=TA-35&was={DAY}", f"/restatements?name={INCOME}&was={DAY}", "/log?page=2&on=2024-12-31"),
    *("/what-if?index=TA-35&set=weight_cap=5", "/what-if?index=3101&set=weight_cap=4", "/events/1?row=1", "/integrity"),
    *("/find?name=synthetic bank", "/?position=0", "/what-if?position=0", "/restatements?position=0"),
)


def links(page, pattern):
    return [html.unescape(each) for each in re.findall(r'href="([^"]*)"', page.text) if re.search(pattern, each)]


@pytest.mark.parametrize("route", QUERIES)
def test_the_api_gives_the_command_lines_figures(site, demo_path, route):
    expected = json.loads(run(*QUERIES[route].split(), "--ledger", demo_path, "--format", "json").out)
    assert expected
    assert site.get(f"/api/v1/{route}").json()["rows"] == expected


def test_an_advertisement_is_checked_from_its_text(site, demo):
    text = advertisements(demo)["faulty"]
    answer = site.get("/api/v1/check-publication", params={"advertisement": text}).json()
    assert (answer["ok"], answer["synthetic"], len(answer["rows"])) == (False, True, 5)
    assert "5 violations" in site.get("/advertisement", params={"advertisement": text}).text


def test_the_description_lists_only_reading_routes(site):
    paths = site.get("/openapi.json").json()["paths"]
    assert {method for each in paths.values() for method in each} == {"get"}
    taken = {each["name"]: each["required"] for each in paths["/api/v1/indices/{subject}/weights"]["get"]["parameters"]}
    assert (taken["on"], taken["known_at"]) == (True, False)
    assert [site.request(method, "/api/v1/log").status_code for method in ("POST", "PUT", "DELETE")] == [405] * 3


@pytest.mark.parametrize("address", PAGES)
def test_every_page_has_the_clocks_and_every_table_downloads(site, address):
    page = site.get(address)
    assert page.status_code == 200
    assert all(each in page.text for each in ('name="on"', 'name="known_at"', 'id="pin"'))
    assert not re.search(r'(src|href)="(https?:)?//| style=| on[a-z]+="', page.text)
    counts = [int(each.replace(",", "")) for each in re.findall(r"([\d,]+) rows?</span>", page.text)]
    tables, workbooks = links(page, r"download=.*\.csv"), links(page, r"download=.*\.xlsx")
    assert len(counts) == len(tables) == len(workbooks) == page.text.count("<table>")
    assert [len(pd.read_csv(io.BytesIO(site.get(each).content))) for each in tables] == counts
    for workbook, count in zip(workbooks[:1], counts, strict=False):
        assert len(pd.read_excel(io.BytesIO(site.get(workbook).content), engine="calamine")) == count


@pytest.mark.parametrize(
    ("address", "status", "named"),
    [
        ("/api/v1/indices/TA-35/weights", 400, "`on`"),
        ("/api/v1/indices/TA-35/weights?on=soon", 400, "`on`"),
        (f"/api/v1/indices/TA-35/weights?on={DAY}&known-at={DAY}", 400, "`known-at`"),
        (f"/api/v1/indices/TA-35/weights?on={DAY}&on=2024-12-30", 400, "`on`"),
        (f"/api/v1/indices/TA-35/weights?on={DAY}&known_at=then", 400, "`known_at`"),
        (f"/api/v1/indices/TA-35/weights?on={DAY}&position=x", 400, "`position`"),
        (f"/api/v1/indices/TA-35/weights?on={DAY}&position={10**30}", 400, "position"),
        (f"/api/v1/indices/TA-53/weights?on={DAY}", 404, "Did you mean TA-35"),
        ("/api/v1/indices/TA-35/backtest?rules=rules.toml", 400, "`rules`"),
        ("/api/v1/indices/TA-35/backtest?" + "&".join(f"set=a{each}=1" for each in range(5)), 400, "`set`"),
        ("/api/v1/indices/TA-35/backtest?set=weight_cap=" + "5" * 200, 400, "`set`"),
        ("/api/v1/indices/TA-35/backtest?tracking=nan", 400, "`tracking`"),
        ("/api/v1/nothing", 404, "no such page"),
        ("/indices/TA-35?knownat=2024-01-01", 400, "Did you mean known_at"),
        ("/indices/TA-35?on=1950-01-01", 404, "outside the trading calendar"),
        ("/what-if?index=TA-35&set=cap", 400, "NAME=VALUE"),
        ("/log?page=99", 400, "page"),
        ("/events/1?row=99999", 400, "row"),
        ("/nothing", 404, "no such page"),
    ],
)
def test_a_bad_request_is_told_what_is_wrong(site, address, status, named):
    refused = site.get(address)
    assert (refused.status_code, named in refused.text) == (status, True), refused.text


def test_only_a_request_to_loopback_by_this_site_is_answered(site):
    for host, status in (("localhost:1", 200), ("[::1]:80", 200), ("example.invalid", 400), ("localhost.invalid", 400)):
        answer = site.get("/api/v1/health", headers={"Host": host})
        assert (answer.status_code, "default-src 'none'" in answer.headers["Content-Security-Policy"]) == (status, True)
    for destination, status in (("document", 200), ("image", 403)):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": destination}
        assert site.get("/api/v1/health", headers=headers).status_code == status


def test_any_other_address_needs_a_token(small, path):
    for options, message in ((["--host", "0.0.0.0"], "needs a token"), (["--token", "short"], "at least 16")):
        assert message in run("serve", "--ledger", path, *options).err
    with serving(path, "--token", token := "a-token-for-this-test") as site:
        assert [site.get(each).status_code for each in ("/", "/openapi.json", "/assets/madad.css")] == [401] * 3
        assert site.get("/", auth=("me", token + "x")).status_code == 401
        assert site.get("/", auth=("me", token)).status_code == 200
        assert site.get("/", headers={"Authorization": f"Bearer {token}", "Host": "madad.invalid"}).status_code == 200


def test_a_pinned_page_stays_while_the_ledger_moves_on_and_damage_is_shown(small, path):
    def content(page):
        return page.text.partition("<main")[2]

    with serving(path) as site:
        [pinned] = links(site.get("/indices/X"), r"position=\d+$")
        before = site.get(pinned)
        small.import_(closes([TUE], **{"1": [140]}), reason="A late trade")
        assert content(site.get(pinned)) == content(before)
        assert ("NOT reproduced" in before.text, "NOT reproduced" in site.get("/indices/X").text) == (True, False)
        weights = site.get("/indices/X?download=weights.csv").content.decode("utf-8-sig")
        assert (HEBREW in weights, "'=1+1" in weights) == (True, True)
        unguard(path)
        execute(path, "DELETE FROM madad_events WHERE id = 5")
        assert site.get("/").status_code == 503
        assert "removed" in site.get("/integrity").text


def test_what_ifs_are_rationed_and_hold_up_no_other_question(small):
    answers, started, finish = AnswerCache(ledger_of(small)), threading.Event(), threading.Event()
    with ThreadPoolExecutor(WHAT_IFS_AT_ONCE + 1) as pool:
        waiting = [
            pool.submit(answers.afresh, lambda _: started.set() or finish.wait(60)) for _ in range(WHAT_IFS_AT_ONCE + 1)
        ]
        started.wait(60)
        assert len(answers.answer(answers.head(), "weights", {"index": "X", "on": TUE}).frame) == 3
        while not any(each.done() for each in waiting):
            finish.wait(0.01)
        finish.set()
    assert sorted(isinstance(each.exception(), BusyError) for each in waiting) == [False] * WHAT_IFS_AT_ONCE + [True]


def test_serving_creates_no_ledger(path):
    assert "There is no ledger" in run("serve", "--ledger", path).err
    with pytest.raises(madad.LedgerError):
        madad.open(path).status()
