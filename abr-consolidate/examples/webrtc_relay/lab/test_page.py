"""The relay's page in Chromium. Screenshots are left in the relay's target folder."""

import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import Page, expect, sync_playwright

from peer import HEIGHT, WIDTH, noise
from testbed import CUT_RATE, LAB, RELAY_IP, Testbed, wait_for

SCREENSHOTS = LAB.parent / "target"


@pytest.fixture
def testbed() -> Iterator[Testbed]:
    with Testbed() as testbed:
        yield testbed


@pytest.fixture
def page(testbed: Testbed, tmp_path: Path) -> Iterator[Page]:
    """A page whose camera shows the noise that the aiortc publisher sends. A script error fails the test."""
    camera, random = tmp_path / "camera.y4m", np.random.default_rng(1998)
    frames = b"".join(b"FRAME\n" + noise(random).tobytes() for _ in range(60))
    camera.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F30:1 Ip A1:1 C420jpeg\n".encode() + frames)
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not on PATH"
    arguments = [
        "--use-fake-device-for-media-stream",
        "--use-fake-ui-for-media-stream",
        f"--use-file-for-fake-video-capture={camera}",
        f"--unsafely-treat-insecure-origin-as-secure=http://{RELAY_IP}:8001",
        "--no-proxy-server",
    ]
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        page, errors = browser.new_page(permissions=["camera"], viewport={"width": 960, "height": 900}), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert errors == []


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


def test_the_camera_follows_a_cut_link_and_is_released_when_that_viewer_vanishes(
    testbed: Testbed, page: Page
) -> None:
    first = testbed.relay(8001)
    second = testbed.relay(8002, "--upstream", first.address)
    slow = testbed.peer("view", second, "slow")
    page.goto(f"http://{first.address}/")
    page.get_by_role("button", name="Publish camera").click()
    open_viewer(page, "Ann")
    wait_for("the page's viewer plays", 30, lambda: is_playing(page, "Ann"))
    wait_for(
        "the camera gets up to speed",
        90,
        lambda: sending_rate(page) > 1.5 * CUT_RATE and second.rates("sent"),
    )

    slow.cut_link()
    wait_for("the publisher is told to slow down", 5, lambda: first.status()["rate"] < CUT_RATE)
    expect(page.locator("tr.limits")).to_contain_text(f"relay {second.address}")
    time.sleep(2)
    assert 0.4 * CUT_RATE < mean_sending_rate(page, 10) < CUT_RATE
    page.screenshot(path=SCREENSHOTS / "cut-link.png", full_page=True)

    slow.process.kill()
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
