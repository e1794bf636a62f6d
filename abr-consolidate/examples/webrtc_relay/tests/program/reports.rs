//! Which of a viewer's reports the relay hears.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use str0m::change::SdpAnswer;
use str0m::media::{Direction, MediaKind};
use str0m::net::{Protocol, Receive};
use str0m::{Candidate, Input, Output, Rtc};

use crate::{Relay, video};

/// A viewer whose reports are written by the test.
struct Viewer {
    rtc: Rtc,
    socket: UdpSocket,
    /// The SSRCs under which the relay would send it video, and retransmissions.
    ssrcs: [u32; 2],
}

impl Viewer {
    fn connect(relay: &Relay) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(10))).unwrap();
        let mut rtc = Rtc::new(Instant::now());
        rtc.add_local_candidate(Candidate::host(socket.local_addr().unwrap(), "udp").unwrap());
        let mut change = rtc.sdp_api();
        let mid = change.add_media(MediaKind::Video, Direction::RecvOnly, None, None, None);
        let (offer, pending) = change.apply().unwrap();
        let mut joined = body(&relay.post("/view", &json!({ "offer": offer })));
        let answer: SdpAnswer = serde_json::from_value(joined["answer"].take()).unwrap();
        rtc.sdp_api().accept_answer(pending, answer).unwrap();

        let mut api = rtc.direct_api();
        let stream = api.stream_rx_by_mid(mid, None).unwrap();
        let ssrcs = [*stream.ssrc(), *stream.rtx().expect("the relay offers retransmission")];
        let mut viewer = Self { rtc, socket, ssrcs };
        assert!(viewer.run_until(|rtc| rtc.is_connected()), "the viewer does not connect");
        viewer
    }

    /// Moves packets until the condition holds. Returns false if it does not within 10 s.
    fn run_until(&mut self, condition: impl Fn(&Rtc) -> bool) -> bool {
        let (deadline, mut buffer) = (Instant::now() + Duration::from_secs(10), [0; 2000]);
        while Instant::now() < deadline {
            match self.rtc.poll_output().unwrap() {
                Output::Transmit(packet) => {
                    self.socket.send_to(&packet.contents, packet.destination).unwrap();
                }
                Output::Event(_) => {}
                Output::Timeout(_) if condition(&self.rtc) => return true,
                Output::Timeout(_) => {
                    let input = match self.socket.recv_from(&mut buffer) {
                        Ok((length, from)) => {
                            let to = self.socket.local_addr().unwrap();
                            let datagram = Receive::new(Protocol::Udp, from, to, &buffer[..length]);
                            Input::Receive(Instant::now(), datagram.unwrap())
                        }
                        Err(_) => Input::Timeout(Instant::now()),
                    };
                    self.rtc.handle_input(input).unwrap();
                }
            }
        }
        false
    }

    /// Queues a REMB. It is written here, because str0m's own always lists the video's SSRC alone.
    fn report(&mut self, rate: u16, ssrcs: &[u32]) {
        let (count, exponent) = (ssrcs.len().try_into().unwrap(), 0);
        let mut remb = [&b"REMB"[..], &[count, exponent], &rate.to_be_bytes()].concat();
        remb.extend(ssrcs.iter().flat_map(|ssrc| ssrc.to_be_bytes()));
        self.rtc.direct_api().send_app_specific_feedback(1.into(), 0.into(), remb);
    }
}

fn body(response: &str) -> Value {
    serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap()
}

#[test]
fn a_report_counts_whichever_ssrcs_it_lists() {
    let relay = Relay::start(&[]);
    let mut viewer = Viewer::connect(&relay);
    // Reports count only while the relay has a publisher.
    body(&relay.post("/publish", &video(Direction::SendOnly)));

    let [video, resent] = viewer.ssrcs;
    let unknown = video ^ resent;
    for (rate, listed, ssrcs) in [
        (60_000, "the video", &[video][..]),
        (50_000, "the video and then retransmissions", &[video, resent]),
        (40_000, "retransmissions and then the video", &[resent, video]),
        (30_000, "retransmissions", &[resent]),
        (20_000, "an unknown stream and then the video", &[unknown, video]),
        (10_000, "no stream", &[]),
    ] {
        viewer.report(rate, ssrcs);
        let is_heard = viewer.run_until(|_| body(&relay.status())["viewers"][0]["rate"] == rate);
        assert!(is_heard, "a report that lists {listed} is lost");
    }
}
