"""Make the docs' pictures of the page, from `myoedge demo --web` in Debian's Chromium.

Run it in the environment that scripts/test.sh makes: .venv/bin/python scripts/pictures.py
"""

import io
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver import Keys

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"
PHONE, DESKTOP = (360, 740), (1280, 1600)
GAP_PX = 12
PATIENCE_S = 240  # the first start compiles the filter
PLOTTED_S = 5  # fills the plots
LIFTED_MM, HELD_FORCE = 30, 0.1


def _wait(condition: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            sys.exit(f"{what} did not come; run this again on an idle machine")
        time.sleep(0.05)


class Page:
    def __init__(self, browser: webdriver.Chrome) -> None:
        self._browser = browser

    def resize(self, size: tuple[int, int]) -> None:
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self._browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def press(self, name: str) -> None:
        where = ("css selector", f'[id="{name}"], [data-tab="{name}"]')
        _wait(lambda: self._browser.find_element(*where).is_displayed(), f"the button {name}")
        self._browser.find_element(*where).send_keys(Keys.ENTER)
        self.ask("document.activeElement.blur()")

    def ask(self, expression: str) -> object:
        return self._browser.execute_script(f"return {expression}")

    def sees(self, words: str) -> None:
        _wait(lambda: words in str(self.ask("document.body.innerText")), f"'{words}'")

    def reaches(self, condition: str) -> None:
        """`condition` is JavaScript about `live`, the service's state."""
        state = "fetch('/live').then(reply => reply.json())"
        _wait(lambda: self.ask(f"{state}.then(live => {condition})"), condition)

    def box(self, name: str) -> tuple[int, int, int, int]:
        """The left, top, right and bottom of the section around that element."""
        element = self._browser.find_element("css selector", f"section:has(#{name})")
        x, y, width, height = (round(element.rect[key]) for key in ("x", "y", "width", "height"))
        return x, y, x + width, y + height

    def picture(self, after_s: float = 0.3) -> Image.Image:
        time.sleep(after_s)
        self.ask("scrollTo(0, 0)")
        return Image.open(io.BytesIO(self._browser.get_screenshot_as_png())).convert("RGB")


@contextmanager
def _demo() -> Iterator[Page]:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or sys.exit("install Debian's chromium")
    for flag in ("headless=new", "no-sandbox", "disable-gpu", "no-proxy-server", "hide-scrollbars"):
        options.add_argument(f"--{flag}")
    driver = webdriver.ChromeService(shutil.which("chromedriver"))
    command = [sys.executable, "-m", "edge", "demo", "--web", "0", "--hand", "virtual"]
    with (
        tempfile.NamedTemporaryFile(prefix="myoedge-") as log,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=log) as demo,
    ):
        try:
            said = Path(log.name).read_text
            _wait(lambda: "live page" in said(), "the demo's link")
            with webdriver.Chrome(options, driver) as browser:
                browser.get(re.findall(r"http://\S+#\S+", said())[0])
                yield Page(browser)
        finally:
            demo.send_signal(signal.SIGINT)


def _save(name: str, *parts: Image.Image) -> None:
    """The parts stand side by side. A palette keeps the file small."""
    step = parts[0].width + GAP_PX
    whole = Image.new("RGB", (step * len(parts) - GAP_PX, parts[0].height), "white")
    for k, part in enumerate(parts):
        whole.paste(part, (k * step, 0))
    whole.quantize(128, dither=Image.Dither.NONE).save(IMAGES / name, optimize=True)
    print(f"wrote docs/images/{name}")


def _fit(page: Page) -> list[Image.Image]:
    page.sees("Choose the functions")
    page.press("check")
    page.press("search")
    page.sees(", trusted")
    steps = [page.picture()]
    page.press("fit")
    page.press("fit-start")
    page.sees("Hold: close")
    steps.append(page.picture(after_s=1))
    page.sees("Try the new model")
    page.reaches("live.task.pose[2] > 0.4")
    steps.append(page.picture())
    page.press("fit-keep")
    return steps


def _watch(page: Page) -> None:
    page.resize(DESKTOP)
    page.press("watch")
    time.sleep(PLOTTED_S)
    page.reaches("!live.scene.lift")
    page.reaches(f"live.scene.lift > {LIFTED_MM} && Math.max(...live.forces) > {HELD_FORCE}")
    whole = page.picture(after_s=0.1)
    _save("live.png", whole.crop((0, 0, whole.width, page.box("facts")[3] + GAP_PX)))
    _save("holding.png", *(whole.crop(page.box(name)) for name in ("raster", "watch-hand")))


def _practise(page: Page) -> list[Image.Image]:
    page.press("tune")
    page.sees("ARMED")
    tuning = page.picture()
    page.press("practise")
    page.press("start-test")
    page.sees("Hold it there")
    return [tuning, page.picture(after_s=0)]


def main() -> None:
    with _demo() as page:
        page.resize(PHONE)
        fitting = _fit(page)
        _watch(page)
        page.resize(PHONE)
        _save("journey.png", *fitting, *_practise(page))


if __name__ == "__main__":
    main()
