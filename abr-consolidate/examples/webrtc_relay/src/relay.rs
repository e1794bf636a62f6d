//! The relay itself: video goes from the source to every viewer, and their merged rate goes back.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use abr_consolidate::merger::Config;
use anyhow::{Result, ensure};
use serde::Serialize;
use str0m::Input;
use str0m::bwe::Bitrate;
use str0m::media::KeyframeRequestKind;
use str0m::net::{Protocol, Receive};
use str0m::rtp::{RtpPacket, Ssrc};
use tokio::net::UdpSocket;
use tokio::sync::Notify;

use crate::peer::{Peer, Received};
use crate::rules::{Message, Rule, RuleName, ViewerId};

/// Keyframes are large, so a viewer that loses packets must not make the publisher send them all the time.
const KEYFRAME_GAP: Duration = Duration::from_secs(1);

pub struct Settings {
    pub rule: RuleName,
    pub merger: Config,
    pub max_viewers: usize,
    pub upstream: Option<SocketAddr>,
    pub logs_rates: bool,
}

/// The relay, shared by the tasks of one thread. [`run`](Self::run) moves the packets, while the web server
/// and the link upstream add peers.
pub struct Relay {
    socket: UdpSocket,
    address: SocketAddr,
    settings: Settings,
    /// The zero of the rule's clock.
    started: Instant,
    state: RefCell<State>,
    /// Wakes `run` when a peer has been added, since that brings new timers.
    changed: Notify,
}

struct State {
    source: Option<Source>,
    viewers: BTreeMap<ViewerId, Viewer>,
    last_id: ViewerId,
    rule: Box<dyn Rule>,
    last_sent: Option<Message>,
}

/// The publisher, or the relay upstream.
struct Source {
    peer: Peer,
    /// The stream that is forwarded: the first to arrive.
    ssrc: Option<Ssrc>,
    is_keyframe_wanted: bool,
    next_keyframe: Instant,
}

struct Viewer {
    peer: Peer,
    name: String,
    /// A cap that the viewer has asked for, to try the relay where no link is slow.
    cap: Option<u64>,
    /// When it last reported, and what.
    report: Option<(Instant, u64)>,
}

/// What the page shows. Rates are in bits per second.
#[derive(Serialize)]
pub struct Status {
    upstream: Option<SocketAddr>,
    has_source: bool,
    rate: Option<u64>,
    viewers: Vec<ViewerStatus>,
}

#[derive(Serialize)]
struct ViewerStatus {
    id: ViewerId,
    name: String,
    rate: Option<u64>,
    /// How long ago it reported that rate.
    age_ms: Option<u128>,
    limits: bool,
}

impl Relay {
    pub fn new(socket: UdpSocket, settings: Settings) -> Result<Rc<Self>> {
        let rule = settings.rule.build(settings.merger)?;
        let state = State { source: None, viewers: BTreeMap::new(), last_id: 0, rule, last_sent: None };
        let (address, started) = (socket.local_addr()?, Instant::now());
        Ok(Rc::new(Self { socket, address, settings, started, state: state.into(), changed: Notify::new() }))
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn upstream(&self) -> Option<SocketAddr> {
        self.settings.upstream
    }

    pub fn has_source(&self) -> bool {
        self.state.borrow().source.is_some()
    }

    pub fn set_source(&self, peer: Peer) -> Result<()> {
        ensure!(!self.has_source(), "somebody is publishing already");
        let source = Source { peer, ssrc: None, is_keyframe_wanted: false, next_keyframe: Instant::now() };
        self.state.borrow_mut().source = Some(source);
        self.changed.notify_one();
        Ok(())
    }

    pub fn add_viewer(&self, peer: Peer, name: String, cap: Option<u64>) -> Result<ViewerId> {
        let (state, most) = (&mut *self.state.borrow_mut(), self.settings.max_viewers);
        ensure!(state.viewers.len() < most, "the relay is full: it takes {most} viewers");
        state.last_id += 1;
        state.viewers.insert(state.last_id, Viewer { peer, name, cap, report: None });
        self.changed.notify_one();
        Ok(state.last_id)
    }

    pub fn status(&self) -> Status {
        let state = self.state.borrow();
        let viewers = state.viewers.iter().map(|(&id, viewer)| ViewerStatus {
            id,
            name: viewer.name.clone(),
            rate: viewer.report.map(|(_, rate)| rate),
            age_ms: viewer.report.map(|(at, _)| at.elapsed().as_millis()),
            limits: state.last_sent.is_some_and(|sent| sent.viewer == Some(id)),
        });
        Status {
            upstream: self.settings.upstream,
            has_source: state.source.as_ref().is_some_and(|source| source.peer.remote().is_some()),
            rate: state.last_sent.map(|sent| sent.rate),
            viewers: viewers.collect(),
        }
    }

    /// Moves packets and runs timers for ever.
    pub async fn run(&self) -> Result<()> {
        let mut buffer = [0; 2000];
        loop {
            let wake_at = self.step(Instant::now())?;
            tokio::select! {
                // Windows reports an earlier send to a closed port here, which is no reason to stop.
                received = self.socket.recv_from(&mut buffer) => if let Ok((length, from)) = received {
                    self.receive(Instant::now(), from, &buffer[..length]);
                },
                () = tokio::time::sleep_until(wake_at.into()) => {}
                () = self.changed.notified() => {}
            }
        }
    }

    fn receive(&self, now: Instant, from: SocketAddr, bytes: &[u8]) {
        let Ok(datagram) = Receive::new(Protocol::Udp, from, self.address, bytes) else { return };
        let datagram = Input::Receive(now, datagram);
        // A relay that restarts calls from its old address, whose datagrams its old connection would still
        // accept. So the newest peer is asked first, and takes the address over once it has connected.
        let state = &mut *self.state.borrow_mut();
        let mut newest_first = state.peers().rev();
        let Some(peer) = newest_first.find(|peer| peer.accepts(&datagram)) else { return };
        peer.receive(now, from, datagram);
        if peer.is_connected() {
            newest_first.filter(|older| older.remote() == Some(from)).for_each(Peer::abandon);
        }
    }

    /// Does all that is due, and returns when to do so again.
    fn step(&self, now: Instant) -> Result<Instant> {
        let state = &mut *self.state.borrow_mut();
        let from_source = state.source.as_mut().map(|source| source.peer.drive(now, &self.socket));
        for received in from_source.into_iter().flatten() {
            if let Received::Video(packet) = received {
                self.forward(now, &packet, state);
            }
        }
        for (&id, viewer) in &mut state.viewers {
            self.hear_viewer(now, id, viewer, state.rule.as_mut(), &mut state.source);
        }
        self.drop_the_departed(now, state)?;
        self.tell_source(now, state);

        let rule_timer = state.rule.poll_at().map(|due| self.started + due);
        let keyframe_timer =
            state.source.iter().filter(|it| it.is_keyframe_wanted).map(|it| it.next_keyframe).min();
        let timers = state.peers().map(|peer| peer.wake_at()).chain(rule_timer).chain(keyframe_timer);
        Ok(timers.min().unwrap_or(now + Duration::from_secs(60)))
    }

    fn forward(&self, now: Instant, packet: &RtpPacket, state: &mut State) {
        let ssrc = state.source.as_mut().map(|source| *source.ssrc.get_or_insert(packet.header.ssrc));
        if ssrc != Some(packet.header.ssrc) {
            return;
        }
        for (&id, viewer) in &mut state.viewers {
            let was_watching = viewer.peer.is_watching();
            // A viewer can estimate its rate only from video, so the wait for its first report starts here.
            if viewer.peer.forward(now, packet).is_some() && !was_watching {
                state.rule.join(now - self.started, id);
                state.source.iter_mut().for_each(|source| source.is_keyframe_wanted = true);
            }
            self.hear_viewer(now, id, viewer, state.rule.as_mut(), &mut state.source);
        }
    }

    /// Drives a viewer's connection, and takes its reports and requests.
    fn hear_viewer(
        &self,
        now: Instant,
        id: ViewerId,
        viewer: &mut Viewer,
        rule: &mut dyn Rule,
        source: &mut Option<Source>,
    ) {
        for received in viewer.peer.drive(now, &self.socket) {
            match (received, &mut *source) {
                (Received::Report(rate), Some(_)) => {
                    let rate = rate.min(viewer.cap.unwrap_or(u64::MAX));
                    viewer.report = Some((now, rate));
                    rule.report(now - self.started, id, rate);
                    self.log("report", Some(id), rate);
                }
                (Received::KeyframeRequest, Some(source)) => source.is_keyframe_wanted = true,
                _ => {}
            }
        }
    }

    fn drop_the_departed(&self, now: Instant, state: &mut State) -> Result<()> {
        for (id, _) in state.viewers.extract_if(.., |_, viewer| !viewer.peer.is_alive()) {
            state.rule.leave(now - self.started, id);
        }
        if let Some(source) = state.source.take_if(|source| !source.peer.is_alive()) {
            if source.peer.remote().is_none() {
                eprintln!(
                    "warning: the source's video never came; is UDP to and from {} blocked?",
                    self.address
                );
            }
            // The next publisher's packets will not follow on from these, so the viewers must start afresh.
            let watching = state.viewers.extract_if(.., |_, viewer| viewer.peer.is_watching());
            watching.for_each(|(_, viewer)| viewer.peer.close(&self.socket));
            (state.rule, state.last_sent) = (self.settings.rule.build(self.settings.merger)?, None);
        }
        Ok(())
    }

    fn tell_source(&self, now: Instant, state: &mut State) {
        let message = state.rule.poll(now - self.started);
        let Some(source) = &mut state.source else { return };
        if let Some(Message { rate, viewer }) = message
            && source.peer.request(now, |video| video.request_remb(Bitrate::bps(rate))).is_some()
        {
            state.last_sent = message;
            self.log("sent", viewer, rate);
        } else if source.is_keyframe_wanted && now >= source.next_keyframe {
            // str0m takes one change between drives. The keyframe's timer is due, so it waits only one step.
            source.peer.request(now, |video| video.request_keyframe(KeyframeRequestKind::Pli));
            (source.is_keyframe_wanted, source.next_keyframe) = (false, now + KEYFRAME_GAP);
        }
        // No datagram has come since the last drive, so this one returns no video.
        source.peer.drive(now, &self.socket);
    }

    fn log(&self, what: &str, viewer: Option<ViewerId>, rate: u64) {
        if self.settings.logs_rates {
            let viewer = viewer.map_or("-".to_owned(), |id| id.to_string());
            let millis = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
            // The video goes on even if nobody reads the log any more.
            writeln!(io::stdout(), "{millis} {what} {viewer} {rate}").ok();
        }
    }
}

impl State {
    fn peers(&mut self) -> impl DoubleEndedIterator<Item = &mut Peer> {
        let viewers = self.viewers.values_mut().map(|viewer| &mut viewer.peer);
        self.source.iter_mut().map(|source| &mut source.peer).chain(viewers)
    }
}
