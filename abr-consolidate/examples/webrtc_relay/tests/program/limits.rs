//! What the relay refuses.

use std::io::Read;
use std::net::{TcpStream, UdpSocket};
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};
use str0m::media::{Direction, MediaKind};

use crate::{PROGRAM, Relay, offer, video};

#[track_caller]
fn assert_reply(response: &str, status: u16, text: &str) {
    assert!(response.starts_with(&format!("HTTP/1.1 {status} ")) && response.contains(text), "{response}");
}

#[test]
fn it_takes_one_publisher_and_so_many_viewers_and_frees_the_places_of_those_that_never_call() {
    let mut relay = Relay::start(&["--max-viewers", "2"]);
    assert_reply(&relay.post("/publish", &video(Direction::SendOnly)), 200, "answer");
    assert_reply(&relay.post("/publish", &video(Direction::SendOnly)), 409, "publishing already");
    assert_reply(&relay.post("/view", &video(Direction::RecvOnly)), 200, r#""id":1"#);
    assert_reply(&relay.post("/view", &video(Direction::SendRecv)), 200, r#""id":2"#);
    assert_reply(&relay.post("/view", &video(Direction::RecvOnly)), 503, "takes 2 viewers");

    let is_empty = |_: &u32| {
        std::thread::sleep(Duration::from_secs(1));
        relay.status().contains(r#""has_source":false,"rate":null,"viewers":[]"#)
    };
    assert!((0..60).find(is_empty).is_some());
    assert!(relay.next_message().contains("video never came"));
    assert_reply(&relay.post("/publish", &video(Direction::SendOnly)), 200, "answer");
}

#[test]
fn a_wrong_request_is_refused_with_its_cause() {
    let relay = Relay::start(&[]);
    let with = |key: &str, value: Value| {
        let mut join = video(Direction::RecvOnly);
        join[key] = value;
        join
    };
    let without_vp8 =
        serde_json::from_str(&video(Direction::RecvOnly).to_string().replace("VP8", "VP9")).unwrap();
    for (body, status, cause) in [
        (json!({}), 400, "missing field `offer`"),
        (json!({ "offer": { "type": "offer", "sdp": "junk" } }), 400, ""),
        (video(Direction::SendOnly), 400, "does not receive VP8"),
        (without_vp8, 400, "does not receive VP8"),
        (offer(MediaKind::Audio, Direction::RecvOnly, 1), 400, "does not receive VP8"),
        (offer(MediaKind::Video, Direction::RecvOnly, 5), 400, "over 4 media sections"),
        (with("name", "é".repeat(65).into()), 400, "over 64 characters"),
        (with("cap_kbps", 0.into()), 400, "nonzero"),
        (with("name", "x".repeat(65_536).into()), 413, "over 65536 bytes"),
    ] {
        assert_reply(&relay.post("/view", &body), status, cause);
    }
    assert_reply(&relay.send("POST /view HTTP/1.1\r\nHost: [::1]:1\r\n\r\n"), 415, "application/json");
    assert_reply(&relay.send("GET /status HTTP/1.1\r\nHost: other.example\r\n\r\n"), 403, "localhost");
    assert_reply(&relay.send("GET /other HTTP/1.1\r\nHost: localhost\r\n\r\n"), 404, "GET /status");

    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for (first_byte, length) in [(0, 0), (0, 20), (22, 13), (128, 12), (255, 3000)] {
        socket.send_to(&vec![first_byte; length], &relay.address).unwrap();
    }
    assert_reply(&relay.status(), 200, r#""viewers":[]"#);
}

#[test]
fn connections_that_say_nothing_are_closed_to_make_room() {
    let relay = Relay::start(&[]);
    let mut idle: Vec<_> = (0..64).map(|_| TcpStream::connect(&relay.address).unwrap()).collect();
    assert_reply(&relay.status(), 200, "viewers");
    // The request had to wait for a place, so the oldest connection has ended by now.
    idle[0].set_nonblocking(true).unwrap();
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_chained_relay_takes_no_publisher_and_says_why_it_cannot_watch() {
    let first = Relay::start(&["--max-viewers", "1"]);
    assert_reply(&first.post("/view", &video(Direction::RecvOnly)), 200, "answer");
    let mut second = Relay::start(&["--upstream", &first.address]);
    assert!(second.next_message().contains("the relay is full"));
    assert_reply(&second.post("/publish", &video(Direction::SendOnly)), 409, "publish there");
}

#[test]
fn wrong_options_are_refused_with_their_cause() {
    let running = Relay::start(&[]);
    for (options, cause) in [
        (&["--listen", "0.0.0.0:0"][..], "an address of this machine"),
        (&["--listen", &running.address], "cannot listen on TCP"),
        (&["--upstream", "[::1]:1"], "an address that ::1 can reach"),
        (&["--rule", "janus", "--floor-kbps", "1"], "only to --rule merger"),
    ] {
        let output = Command::new(PROGRAM).args(options).output().unwrap();
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}
