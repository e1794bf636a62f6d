"""The relay's page in Chromium. Screenshots are left in the relay's target folder."""

import re
import shlex
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import Page, Playwright, Route, expect, sync_playwright

from peer import HEIGHT, WIDTH, noise
from testbed import CUT_RATE, LAB, RELAY_IP, Link, Testbed, wait_for

SCREENSHOTS = LAB.parent / "target"
SHOW_THROTTLING_IN_TITLE = """() => {
  let recentTicks = [];
  setInterval(() => {
    recentTicks = [...recentTicks.filter((at) => at > Date.now() - 1000), Date.now()];
    document.title = document.hidden && recentTicks.length < 5 ? "throttled" : "awake";
  }, 30);
}"""


@pytest.fixture
def testbed() -> Iterator[Testbed]:
    with Testbed() as testbed:
        yield testbed


@pytest.fixture(scope="module")
def playwright() -> Iterator[Playwright]:
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture
def chromium() -> str:
    path = shutil.which("chromium")
    assert path, "chromium is not on PATH"
    return path


@contextmanager
def open_page(playwright: Playwright, program: str | Path, *arguments: str) -> Iterator[Page]:
    """A page in a browser of its own. A script error fails the test."""
    arguments = ("--use-fake-ui-for-media-stream", "--no-proxy-server", *arguments)
    with playwright.chromium.launch(executable_path=program, args=arguments) as browser:
        page, errors = browser.new_page(permissions=["camera"], viewport={"width": 960, "height": 900}), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert errors == []


@pytest.fixture
def page(testbed: Testbed, playwright: Playwright, chromium: str, tmp_path: Path) -> Iterator[Page]:
    """A page whose camera shows the noise that the aiortc publisher sends."""
    camera, random = tmp_path / "camera.y4m", np.random.default_rng(1998)
    frames = b"".join(b"FRAME\n" + noise(random).tobytes() for _ in range(60))
    camera.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F30:1 Ip A1:1 C420jpeg\n".encode() + frames)
    arguments = [
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-video-capture={camera}",
        f"--unsafely-treat-insecure-origin-as-secure=http://{RELAY_IP}:8001",
    ]
    with open_page(playwright, chromium, *arguments) as page:
        yield page


@pytest.fixture
def far_link(testbed: Testbed) -> Link:
    return testbed.add_link()


@pytest.fixture
def far_page(far_link: Link, playwright: Playwright, chromium: str, tmp_path: Path) -> Iterator[Page]:
    """A page in a browser that runs behind `far_link`."""
    launcher = tmp_path / "far-chromium"
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(far_link.behind(chromium))} "$@"\n')
    launcher.chmod(0o700)
    with open_page(playwright, launcher) as page:
        yield page


def join_with_retransmissions_listed_first(route: Route) -> None:
    """Repeats a viewer's offer until the relay draws a lower SSRC for retransmissions than for the video.

    Chromium lists the SSRCs of a REMB in ascending order, and that is the case which str0m alone would drop.
    """
    while True:
        response = route.fetch()
        video, resent = re.findall(r"ssrc-group:FID (\d+) (\d+)", response.json()["answer"]["sdp"])[0]
        if int(resent) < int(video):
            return route.fulfill(response=response)


def spoil_fingerprint(route: Route) -> None:
    """Makes a connection fail as Firefox's does on loopback, but at once."""
    response = route.fetch()
    route.fulfill(
        response=response, body=re.sub(r"sha-256 ..:..:..:..", "sha-256 00:00:00:00", response.text())
    )


def open_viewer(page: Page, name: str, cap: str = "") -> None:
    page.get_by_label("Name").fill(name)
    page.get_by_label("Cap").fill(cap)
    page.get_by_role("button", name="Open viewer").click()
    expect(page.locator("#watched figure", has_text=name)).to_be_visible()


def sending_rate(page: Page) -> int:
    """The rate that Chromium says it sent in the last second."""
    shown = re.search(r"([\d,]+) kbit/s", page.locator("#published figcaption").inner_text())
    return 1000 * int(shown[1].replace(",", "")) if shown else 0


def mean_sending_rate(page: Page, seconds: int) -> float:
    return sum(time.sleep(1) or sending_rate(page) for _ in range(seconds)) / seconds


def is_playing(page: Page, name: str) -> bool:
    video = page.locator("#watched figure", has_text=name).locator("video")
    return video.evaluate("video => video.getVideoPlaybackQuality().totalVideoFrames") > 30


def test_the_camera_follows_a_browser_behind_a_cut_link_and_is_released_when_it_vanishes(
    testbed: Testbed, page: Page, far_link: Link, far_page: Page
) -> None:
    first = testbed.relay(8001)
    second = testbed.relay(8002, "--upstream", first.address)
    far_page.route("**/view", join_with_retransmissions_listed_first)
    far_page.goto(f"http://{second.address}/")
    open_viewer(far_page, "slow")
    page.goto(f"http://{first.address}/")
    page.get_by_role("button", name="Publish camera").click()
    open_viewer(page, "Ann")
    wait_for("the page's viewer plays", 30, lambda: is_playing(page, "Ann"))
    wait_for(
        "the camera gets up to speed",
        90,
        lambda: sending_rate(page) > 1.5 * CUT_RATE and second.rates("sent"),
    )

    # A cut alone would let the first low reports out before any packet had to be resent.
    far_link.lose_packets()
    time.sleep(1)
    far_link.cut()
    wait_for("the publisher is told to slow down", 5, lambda: first.status()["rate"] < CUT_RATE)
    assert second.limiting_viewers() == ["slow"]
    expect(page.locator("tr.limits")).to_contain_text(f"relay {second.address}")
    time.sleep(2)
    assert 0.4 * CUT_RATE < mean_sending_rate(page, 10) < CUT_RATE
    page.screenshot(path=SCREENSHOTS / "cut-link.png", full_page=True)

    far_link.unplug()
    expect(page.locator("tr.limits")).to_contain_text("Ann", timeout=9000)
    wait_for("the camera speeds up", 60, lambda: sending_rate(page) > 1.25 * CUT_RATE)


def test_on_loopback_a_capped_viewer_limits_until_it_is_closed(testbed: Testbed, page: Page) -> None:
    relay, capped = testbed.relay(None, "--max-viewers", "2"), "<b>Bob</b>"
    page.goto(f"http://{relay.address}/")
    expect(page.get_by_text("no authentication")).to_be_visible()
    open_viewer(page, "Ann")
    page.get_by_role("button", name="Publish test pattern").click()
    open_viewer(page, capped, "100")
    expect(page.locator("#merged")).to_have_text(f"The publisher is told 100 kbit/s, set by {capped}.")
    wait_for("both viewers play", 30, lambda: is_playing(page, "Ann") and is_playing(page, capped))
    page.get_by_role("button", name="Open viewer").click()
    expect(page.get_by_role("alert")).to_contain_text("the relay is full")
    page.screenshot(path=SCREENSHOTS / "loopback.png", full_page=True)

    page.locator("#watched figure", has_text=capped).get_by_role("button").click()
    expect(page.locator("#merged")).to_contain_text("set by Ann", timeout=4000)

    page.locator("#watched").get_by_role("button").click()
    expect(page.locator("#merged")).to_contain_text("has no limit", timeout=4000)
    open_viewer(page, "Ann")
    wait_for("the new viewer plays", 30, lambda: is_playing(page, "Ann"))

    page.locator("#published").get_by_role("button").click()
    expect(page.locator("#watched figcaption")).to_contain_text("Ann: ended")
    page.get_by_role("button", name="Publish camera").click()
    open_viewer(page, "Cat")
    wait_for("a new viewer plays the new video", 30, lambda: is_playing(page, "Cat"))

    expect(page.get_by_role("alert")).to_be_hidden()
    page.route("**/view", spoil_fingerprint)
    open_viewer(page, "Dan")
    expect(page.get_by_role("alert")).to_contain_text("Firefox cannot do so at a loopback address")


def test_the_test_pattern_keeps_its_frame_rate_in_a_hidden_tab(
    testbed: Testbed, playwright: Playwright, chromium: str
) -> None:
    relay = testbed.relay(8001)
    viewer = testbed.peer("view", relay, "viewer")
    with playwright.chromium.launch(
        executable_path=chromium,
        args=["--no-proxy-server", "--remote-debugging-port=9222"],
        ignore_default_args=["--disable-background-timer-throttling"],
    ) as browser:
        # Playwright keeps a page visible while attached to it, so this connection ends after the click.
        with playwright.chromium.connect_over_cdp("http://127.0.0.1:9222") as visitor:
            page = visitor.contexts[0].new_page()
            page.goto(f"http://{relay.address}/")
            page.get_by_role("button", name="Publish test pattern").click()
            page.evaluate(SHOW_THROTTLING_IN_TITLE)
        devtools = browser.new_browser_cdp_session()
        devtools.send("Target.createTarget", {"url": "about:blank"})

        def is_throttled() -> bool:
            return "throttled" in [tab["title"] for tab in devtools.send("Target.getTargets")["targetInfos"]]

        wait_for("the tab is hidden, and its timers are slowed", 30, is_throttled)
        time.sleep(2)
        wait_for("the viewer gets over 10 frames a second", 10, lambda: viewer.per_second(2) > 10)
        assert is_throttled()
