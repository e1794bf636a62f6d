//! Tests of the running relay. They use only loopback; those with real video are in lab/.

mod limits;
mod reports;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use str0m::Rtc;
use str0m::media::{Direction, MediaKind};

const PROGRAM: &str = env!("CARGO_BIN_EXE_webrtc-relay");

struct Relay {
    child: Child,
    address: String,
    messages: BufReader<ChildStderr>,
}

impl Relay {
    fn start(options: &[&str]) -> Self {
        let mut command = Command::new(PROGRAM);
        let mut child =
            command.args(["--listen", "127.0.0.1:0"]).args(options).stderr(Stdio::piped()).spawn().unwrap();
        let messages = BufReader::new(child.stderr.take().unwrap());
        let mut relay = Self { child, address: String::new(), messages };
        relay.address =
            relay.next_message().trim_start_matches("Open http://").trim_end_matches("/\n").to_owned();
        assert!(relay.next_message().contains("no authentication"));
        relay
    }

    fn next_message(&mut self) -> String {
        let mut line = String::new();
        self.messages.read_line(&mut line).unwrap();
        line
    }

    /// Returns the whole response, or as much as came before the relay hung up.
    fn send(&self, request: &str) -> String {
        let (mut stream, mut response) = (TcpStream::connect(&self.address).unwrap(), Vec::new());
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.write_all(request.as_bytes()).ok();
        stream.read_to_end(&mut response).ok();
        String::from_utf8(response).unwrap()
    }

    fn post(&self, path: &str, body: &Value) -> String {
        let body = body.to_string();
        let head =
            format!("Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {}", body.len());
        self.send(&format!("POST {path} HTTP/1.1\r\n{head}\r\n\r\n{body}"))
    }

    fn status(&self) -> String {
        self.send("GET /status HTTP/1.1\r\nHost: localhost\r\n\r\n")
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

fn offer(kind: MediaKind, direction: Direction, sections: usize) -> Value {
    let mut rtc =
        Rtc::builder().clear_codecs().enable_vp8(true).enable_opus(true, false).build(Instant::now());
    let mut change = rtc.sdp_api();
    for _ in 0..sections {
        change.add_media(kind, direction, None, None, None);
    }
    json!({ "offer": change.apply().unwrap().0 })
}

fn video(direction: Direction) -> Value {
    offer(MediaKind::Video, direction, 1)
}
