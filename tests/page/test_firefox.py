"""One walk through a report in Firefox, which Playwright drives only in a build of its own."""

import csv
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

from tests.page.actions import SHOWN_LINES, words_in

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
DRIVER = shutil.which("geckodriver")

pytestmark = pytest.mark.skipif(not (FIREFOX and DRIVER), reason="no Firefox and geckodriver on the PATH")


@pytest.fixture
def firefox(tmp_path):
    options = webdriver.FirefoxOptions()
    options.binary_location = FIREFOX
    options.add_argument("--headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    options.set_preference("browser.download.always_ask_before_handling_new_types", False)
    options.set_preference("browser.download.alwaysOpenPanel", False)
    with webdriver.Firefox(options, webdriver.FirefoxService(DRIVER)) as driver:
        yield driver


def test_a_report_works_in_firefox(firefox, learned, report_of, tmp_path):
    def one(selector):
        return firefox.find_element("css selector", selector)

    def n_shown():
        return len(firefox.find_elements("css selector", SHOWN_LINES))

    def saved(button, name):
        one(button).click()
        WebDriverWait(firefox, 20).until(
            lambda _: (tmp_path / name).exists() and (tmp_path / name).stat().st_size
        )
        return tmp_path / name

    firefox.set_window_size(1366, 790)
    firefox.get(report_of(learned).as_uri())
    assert n_shown() == len(learned.edges)
    assert firefox.execute_script(
        "const e = arguments[0]; return e.scrollHeight <= e.clientHeight", one("#canvas")
    )

    disease = one("[aria-label=Disease]")
    before = disease.rect
    webdriver.ActionChains(firefox).drag_and_drop_by_offset(disease, 40, 30).perform()
    assert (disease.rect["x"] - before["x"], disease.rect["y"] - before["y"]) == pytest.approx(
        (40, 30), abs=2
    )
    webdriver.ActionChains(firefox).click(disease).perform()
    assert n_shown() == len(learned.skeleton["Disease"])
    one("#strength").send_keys(webdriver.Keys.ARROW_RIGHT)
    assert n_shown() == len(learned.skeleton["Disease"]) - 1

    Select(one("#first")).select_by_visible_text("Age")
    Select(one("#second")).select_by_visible_text("CO2")
    one("#ask button").click()
    WebDriverWait(firefox, 20).until(lambda _: one(".reason").text)
    assert learned.explain("Age", "CO2") == "Age and CO2: " + one(".reason").get_property("textContent")

    with saved(".table .save", "edges.csv").open(encoding="utf-8-sig", newline="") as file:
        assert len(list(csv.DictReader(file))) == len(learned.edges)
    firefox.execute_script(
        "addEventListener('copy', e => window.copied = e.clipboardData.getData('text/plain'))"
    )
    one(".table .copy").click()
    assert len(firefox.execute_script("return copied").splitlines()) == 1 + len(learned.edges)
    assert "Disease" in words_in(saved("#download", "graph.svg"))
