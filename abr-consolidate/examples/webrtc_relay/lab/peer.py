"""An aiortc publisher or viewer: `peer.py publish|view IP:PORT NAME`.

Ten times a second it prints the Unix time and a running total: a publisher's bits sent, or a viewer's frames
decoded.
"""

import asyncio
import contextlib
import json
import sys
import time
import urllib.request

import numpy as np
from aiortc import (
    MediaStreamTrack,
    RTCConfiguration,
    RTCPeerConnection,
    RTCSessionDescription,
    VideoStreamTrack,
)
from aiortc.mediastreams import MediaStreamError
from av import VideoFrame

WIDTH, HEIGHT = 160, 120


def noise(random: np.random.Generator) -> np.typing.NDArray[np.uint8]:
    """The planes of a YUV 4:2:0 picture that fills any rate allowed. A flat colour would need almost none."""
    planes = np.full((HEIGHT * 3 // 2, WIDTH), 128, dtype=np.uint8)
    planes[:HEIGHT] = random.integers(128 - 24, 128 + 24, (HEIGHT, WIDTH), dtype=np.uint8)
    return planes


class NoiseTrack(VideoStreamTrack):
    def __init__(self) -> None:
        super().__init__()
        self.random = np.random.default_rng(1998)

    async def recv(self) -> VideoFrame:
        frame = VideoFrame.from_ndarray(noise(self.random), format="yuv420p")
        frame.pts, frame.time_base = await self.next_timestamp()
        return frame


async def connect(connection: RTCPeerConnection, url: str, name: str) -> None:
    await connection.setLocalDescription(await connection.createOffer())
    body = {"offer": {"type": "offer", "sdp": connection.localDescription.sdp}, "name": name}
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=10) as response:
        await connection.setRemoteDescription(RTCSessionDescription(**json.load(response)["answer"]))


async def publish(connection: RTCPeerConnection, address: str, name: str) -> None:
    sender = connection.addTransceiver(NoiseTrack(), "sendonly").sender
    await connect(connection, f"http://{address}/publish", name)
    while True:
        await asyncio.sleep(0.1)
        sent = sum(
            stats.bytesSent for stats in (await sender.getStats()).values() if stats.type == "outbound-rtp"
        )
        print(time.time(), 8 * sent, flush=True)


async def view(connection: RTCPeerConnection, address: str, name: str) -> None:
    receiver = connection.addTransceiver("video", "recvonly").receiver
    await connect(connection, f"http://{address}/view", name)
    track: MediaStreamTrack = receiver.track
    frames = 0
    while True:
        await track.recv()
        frames += 1
        if frames % 3 == 0:
            print(time.time(), frames, flush=True)


async def main(role: str, address: str, name: str) -> None:
    # With no list of servers, aiortc would contact a public STUN server.
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    # A viewer's track ends with this error when the relay closes it.
    with contextlib.suppress(MediaStreamError):
        await {"publish": publish, "view": view}[role](connection, address, name)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
