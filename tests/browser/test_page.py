"""The script of the page that `hindlog run --html` writes, in headless Chromium.

HINDLOG names the binary. chromium and chromedriver must be on PATH.
"""

import csv
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement

REPOSITORY = Path(__file__).resolve().parents[2]
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1280,800",
]
ALIGNMENT = ["programs/align/net.dl", "-F", "programs/align", "--cheapest"]
PARCELS = """
#event sent(time, case: text, parcel: text).
#event arrived(time, case: text, parcel: text).
#partition case.
% {comment}
fail(-arrived(T, C, P)) :- arrived(T, C, P), not (sent(S, C, P), S < T).
"""


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        pytest.fail(f"cannot find the program {name}", pytrace=False)
    return os.path.abspath(path)


class Page:
    def __init__(self, browser: Chrome, folder: Path) -> None:
        self.browser = browser
        self.folder = folder

    def open(self, *arguments: str, status: int = 0) -> None:
        """Runs hindlog, and opens the page that it writes."""
        if "HINDLOG" not in os.environ:
            pytest.fail("set HINDLOG to the hindlog binary", pytrace=False)
        file = self.folder / "page.html"
        hindlog = program(os.environ["HINDLOG"])
        command = [hindlog, "run", *arguments, "--html", str(file)]
        ran = subprocess.run(
            command, cwd=REPOSITORY, capture_output=True, text=True, check=False
        )
        assert ran.returncode == status, ran.stderr
        self.browser.get(file.as_uri())

    def open_parcels(
        self, events: list[tuple[str, int, str, str]], comment: str = "A false scan."
    ) -> None:
        """Opens the page for events that are given as relation, time, case, parcel."""
        rules = self.folder / "parcels.dl"
        rules.write_text(PARCELS.format(comment=comment))
        for relation in ["sent", "arrived"]:
            with open(self.folder / f"{relation}.csv", "w", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(["time", "case", "parcel"])
                writer.writerows(it[1:] for it in events if it[0] == relation)
        self.open(str(rules), "-F", str(self.folder), "--cheapest")

    def all(self, selector: str) -> list[WebElement]:
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector: str) -> WebElement:
        [element] = self.all(selector)
        return element

    def texts(self, selector: str) -> list[str]:
        """What a reader sees in each element, with all white space as one space."""
        return [" ".join(it.text.split()) for it in self.all(selector)]

    def click(self, selector: str, text: str) -> None:
        [element] = [it for it in self.all(selector) if text in it.text]
        element.click()

    def in_view(self, element: WebElement) -> bool:
        """Whether the element is what one sees at its own middle."""
        script = """
            const box = arguments[0].getBoundingClientRect();
            const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
            return arguments[0].contains(document.elementFromPoint(x, y));
        """
        return bool(self.browser.execute_script(script, element))


@pytest.fixture(scope="session")
def browser(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Chrome]:
    options = ChromeOptions()
    options.binary_location = program("chromium")
    for flag in [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with Chrome(options, ChromeService(program("chromedriver"))) as browser:
        yield browser


@pytest.fixture
def page(browser: Chrome, tmp_path: Path) -> Iterator[Page]:
    """Fails the test if the page wrote to the console, as any error does."""
    yield Page(browser, tmp_path)
    assert browser.get_log("browser") == []  # type: ignore[no-untyped-call]


def test_each_model_is_drawn_with_its_own_edits(page: Page) -> None:
    page.open("programs/parcels.dl")
    assert "2 models" in page.texts(".figure")
    assert page.texts(".card.own .edit") == [
        "+ added sent(5, lamp)",
        "− removed arrived(6, lamp)",
    ]
    marks = [
        [it.get_attribute("title") for it in band.find_elements(By.CLASS_NAME, "mark")]
        for band in page.all(".band")[1:]
    ]
    assert marks == [["added: sent(5, lamp)"], ["removed: arrived(6, lamp)"]]


def test_choosing_another_model_shows_the_rule_that_made_it(page: Page) -> None:
    page.open("programs/parcels.dl")
    assert page.texts(".detail") == [""]
    for model, head in [("model 1", "fail(+sent"), ("model 2", "fail(-arrived")]:
        page.click(".node", model)
        assert model in page.one(".node[aria-pressed]").text
        assert page.one(".detail pre").text.startswith(head)


def test_a_state_is_drawn_as_certain_or_as_possible(page: Page) -> None:
    page.open("programs/supply-chain.dl")
    assert len(page.all(".card.own")) == 3
    assert page.all(".track .bar i.possible")
    assert page.all(".track .bar i:not(.possible)")


def test_the_overview_lists_the_repairs(page: Page) -> None:
    page.open(*ALIGNMENT)
    assert page.texts("#overview h4") == ["By rule", "By activity", "Dearest"]
    assert len(page.all("#overview .card:nth-child(1) .reason")) == 3
    assert sorted(page.texts("#overview .card:nth-child(2) tr")[1:]) == [
        "activity call · 1",
        "activity pay 1 ·",
        "activity register 1 ·",
    ]
    assert page.texts("#overview .card:nth-child(3) tr") == [
        "case cost added removed",
        '"claim-3" 2 2 ·',
        '"claim-2" 2 · 1',
    ]


def test_a_dear_case_opens_from_the_overview(page: Page) -> None:
    page.open(*ALIGNMENT)
    for case, edit in [("claim-3", "added"), ("claim-2", "removed")]:
        page.click("#overview button.link", case)
        assert case in page.one("#case h2").text
        assert page.in_view(page.all(f".track .mark.{edit}")[0])
        assert case in page.one(".list [aria-current]").text


def test_a_long_case_opens_at_its_repair(page: Page) -> None:
    long = [("sent", time, "long", f"p{time}") for time in range(100)]
    long.append(("arrived", 100, "long", "stray"))
    page.open_parcels([("arrived", 1, "brief", "book"), *long])
    page.click("#overview button.link", "long")
    mark = page.one(".track .mark.removed")
    assert mark.get_attribute("title") == "removed: arrived(100, long, stray)"
    assert page.in_view(mark)


def test_the_search_narrows_the_list_of_cases(page: Page) -> None:
    page.open(*ALIGNMENT)
    assert len(page.all(".list button")) == 3
    page.one("input").send_keys("added register")
    page.one(".list button").click()
    assert "claim-3" in page.one("#case h2").text


def test_independent_groups_are_questions(page: Page) -> None:
    page.open("programs/badges.dl", "--show", "partitions")
    assert {"4 models", "2 independent questions"} <= set(page.texts(".figure"))
    for number, time, who in [(1, 30, "ann"), (2, 40, "bob")]:
        page.click(".list button", f"question {number}")
        assert page.one("#case h2").text.startswith(f"Question {number}")
        assert page.texts(".card.own .edit") == [
            f"− removed enter({time}, {who})",
            f"+ added leave({time - 1}, {who})",
        ]


def test_a_log_without_a_model_says_so(page: Page) -> None:
    page.open("programs/seating.dl", "-c", "tables=2", status=1)
    assert page.one(".banner").text.startswith("There is no model")


def test_markup_in_the_log_and_the_program_stays_text(page: Page) -> None:
    script = "</script><script>window.ran = true</script>"
    image = "<img src=x onerror='window.ran = true'>"
    events = [("arrived", 1, script, image), ("arrived", 1, image, script)]
    page.open_parcels(events, comment=f"<!-- {script} {image}")
    assert page.texts("#overview .comment") == [f"<!-- {script} {image}"]
    for case, parcel in [(script, image), (image, script)]:
        page.click("#overview button.link", case)
        assert case in page.one("#case h2").text
        assert parcel in page.one(".track .mark.removed").text
    assert page.all("img") == []
    assert page.browser.execute_script("return window.ran") is None
