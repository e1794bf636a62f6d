"""aiortc at both ends, two relays deep. Real time is noisy, so the bounds are wide."""

import time

from testbed import CUT_RATE, Testbed, start_chain, wait_for


def test_the_publisher_follows_a_cut_link_and_is_released_when_that_viewer_vanishes() -> None:
    with Testbed() as testbed:
        chain = start_chain(testbed)
        publisher, first = chain.publisher, chain.first

        chain.slow.link.cut()
        wait_for("the publisher is told to slow down", 5, lambda: first.status()["rate"] < CUT_RATE)
        assert chain.second.limiting_viewers() == ["slow"]
        assert first.limiting_viewers() == [f"relay {chain.second.address}"]

        time.sleep(12)
        assert 0.5 * CUT_RATE < publisher.per_second(10) < CUT_RATE
        assert all(viewer.per_second(5) > 10 for viewer in [chain.slow, *chain.others])

        chain.slow.process.kill()
        wait_for("the vanished viewer expires", 8, lambda: chain.second.limiting_viewers() == ["far"])
        wait_for("the publisher speeds up", 30, lambda: publisher.per_second(2) > 1.25 * CUT_RATE)
        wait_for("its place is freed", 20, lambda: len(chain.second.status()["viewers"]) == 1)


def test_a_relay_that_restarts_at_its_old_address_gets_video_again() -> None:
    with Testbed() as testbed:
        first = testbed.relay(8001)
        testbed.peer("publish", first, "publisher")
        for _ in range(2):
            second = testbed.relay(8002, "--upstream", first.address)
            viewer = testbed.peer("view", second, "viewer")
            wait_for("the viewer plays", 12, lambda viewer=viewer: viewer.per_second(1) > 10)
            assert len(first.status()["viewers"]) == 1
            second.process.kill()
