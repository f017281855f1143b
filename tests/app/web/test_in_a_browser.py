import base64
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support import expected_conditions
from selenium.webdriver.support.wait import WebDriverWait

from tests.app.web.server import HEBREW, SCRIPT, serving
from tests.support import MON, TUE, lacking

FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
FLAGS += "--disable-component-update --disable-sync --window-size=1360,900"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program or not shutil.which("chromedriver"):
        lacking("No browser: put chromium and chromedriver on the PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, Service(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture(autouse=True)
def nothing_is_blocked_or_thrown(browser):
    yield
    assert browser.get_log("browser") == []


def find(browser, selector):
    return browser.find_element("css selector", selector)


def leave(browser, action):
    page = find(browser, "html")
    action()
    WebDriverWait(browser, 60, ignored_exceptions=[Exception]).until(expected_conditions.staleness_of(page))


def test_from_a_break_down_to_its_source_row(browser, small, path):
    with serving(path) as site:
        browser.get(str(site.base_url))
        leave(browser, find(browser, "#indices td a").click)
        leave(browser, find(browser, "svg circle.break").click)
        assert find(browser, "h1").text == f"X on {TUE}"
        leave(browser, find(browser, "#members a[href^='/events/1']").click)
        assert find(browser, "#current").text.split()[:4] == ["3", TUE, "1", "121"]


def test_users_text_stays_text_and_hebrew_runs_from_the_right(browser, small, path, tmp_path):
    small.report(tmp_path / "audit.html", "reproduce", "X")
    with serving(path) as site:
        for address in ("/log", "/securities/2", f"/explain/X?on={MON}", "/indices/X"):
            browser.get(f"{site.base_url}{address}")
            assert SCRIPT in find(browser, "main").text
            assert browser.title.endswith("Madad")
        name = find(browser, "#weights bdi")
        assert (name.text, name.value_of_css_property("direction")) == (HEBREW, "rtl")
    browser.get((tmp_path / "audit.html").as_uri())
    assert find(browser, ".verdict").value_of_css_property("font-weight") == "600"
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_keyboard_finds_sorts_filters_and_goes_back_in_time(browser, site):
    browser.get(f"{site.base_url}/log")
    leave(browser, ActionChains(browser).send_keys("/", "ta 35", Keys.ENTER).perform)
    assert "NOT reproduced" in find(browser, ".verdict").text
    leave(browser, lambda: find(browser, ".clocks [name=known_at]").send_keys("2024-12-31", Keys.ENTER))
    assert find(browser, ".verdict").text.endswith(": reproduced.")
    assert "known_at=2024-12-31&position=" in find(browser, "#pin").get_attribute("href")
    find(browser, "svg[data-readings]").send_keys(Keys.LEFT)
    assert find(browser, "output").text.startswith("2024-12-31 · recomputed")
    find(browser, "#weights th:nth-child(3) button").send_keys(Keys.ENTER)
    cells = browser.find_elements("css selector", "#weights td:nth-child(3)")
    weights = [float(each.get_attribute("textContent")) for each in cells]
    assert (len(weights), weights) == (35, sorted(weights))
    find(browser, "#weights input").send_keys("9000003")
    assert len(browser.find_elements("css selector", "#weights tbody tr:not([hidden])")) == 1


def test_a_what_if_is_run_from_its_form_and_prints(browser, site):
    browser.get(f"{site.base_url}/what-if?index=TA-35")
    find(browser, "textarea").send_keys("weight_cap=5", Keys.ENTER, "exit_rank=45")
    leave(browser, find(browser, ".ask button").click)
    assert "TA-35 with weight_cap=5, exit_rank=45" in find(browser, ".verdict").text
    assert [each.size["width"] > 1000 for each in browser.find_elements("css selector", "path.line")] == [True] * 3
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
