//! One WebRTC connection, to a publisher, a viewer or another relay.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use str0m::change::{SdpAnswer, SdpOffer};
use str0m::media::{Direction, MediaKind, Mid};
use str0m::rtp::rtcp::Rtcp;
use str0m::rtp::{Extension, RawPacket, RtpPacket, RtpWrite, StreamRx};
use str0m::{Candidate, Event, Input, Output, Rtc, RtcConfig};
use tokio::net::UdpSocket;

/// A peer that sends nothing for this long is dropped. A live one checks its path at least every six seconds.
const LONGEST_SILENCE: Duration = Duration::from_secs(15);
const MOST_MEDIA_SECTIONS: usize = 4;

/// A connection that carries one VP8 video. Call [`drive`](Self::drive) after every other call that changes it.
pub struct Peer {
    rtc: Rtc,
    /// The video's media section.
    mid: Mid,
    /// The source's sequence number for the first packet forwarded to this peer.
    first_sequence: Option<u64>,
    /// Where its last datagram came from.
    remote: Option<SocketAddr>,
    last_heard: Instant,
    wake_at: Instant,
}

/// What a peer has sent that the relay acts on.
pub enum Received {
    Video(Box<RtpPacket>),
    /// The rate that a viewer can take, in bits per second.
    Report(u64),
    KeyframeRequest,
}

impl Received {
    fn from_event(event: Event) -> Option<Self> {
        match event {
            Event::RtpPacket(packet) => Some(Self::Video(packet.into())),
            Event::KeyframeRequest(_) => Some(Self::KeyframeRequest),
            // str0m has an event for REMB, but only for one that lists the video's SSRC first. Under loss, Chromium
            // may list the SSRC of the retransmissions first. A connection carries one video, so every REMB counts.
            Event::RawPacket(packet) => match *packet {
                RawPacket::RtcpRx(Rtcp::Remb(remb)) => Some(Self::Report(remb.bitrate as u64)),
                _ => None,
            },
            _ => None,
        }
    }
}

/// Peers estimate their own rate and report it by REMB only if transport-wide feedback is not on offer.
fn config() -> RtcConfig {
    let mut config = Rtc::builder()
        .set_rtp_mode(true)
        .clear_codecs()
        .enable_vp8(true)
        .clear_extension_map()
        .set_extension(2, Extension::AbsoluteSendTime)
        .set_extension(4, Extension::RtpMid);
    config.codec_config().iter_mut().for_each(|codec| codec.set_fb_transport_cc(false));
    config
}

fn rtc_at(address: SocketAddr, config: RtcConfig) -> Result<Rtc> {
    let mut rtc = config.build(Instant::now());
    rtc.add_local_candidate(Candidate::host(address, "udp")?);
    Ok(rtc)
}

impl Peer {
    fn new(rtc: Rtc, mid: Mid, now: Instant) -> Self {
        Self { rtc, mid, first_sequence: None, remote: None, last_heard: now, wake_at: now }
    }

    /// Answers an offer. `direction` is the relay's own.
    pub fn answering(
        offer: SdpOffer,
        direction: Direction,
        address: SocketAddr,
    ) -> Result<(Self, SdpAnswer)> {
        let sections = offer.media_lines.len();
        ensure!(sections <= MOST_MEDIA_SECTIONS, "the offer has over {MOST_MEDIA_SECTIONS} media sections");
        // Reports are read from raw packets. Those cost a copy of each packet, so only viewers have them.
        let config = config().enable_raw_packets(direction == Direction::SendOnly);
        // With ICE-lite the relay only ever replies, so an offer cannot make it send to a stranger.
        let mut rtc = rtc_at(address, config.set_ice_lite(true))?;
        let answer = rtc.sdp_api().accept_offer(offer).context("the offer cannot be accepted")?;
        let mut media = answer.media_lines.iter().filter_map(|line| rtc.media(line.mid()));
        let video = media.find(|media| {
            let goes_this_way = [direction, Direction::SendRecv].contains(&media.direction());
            media.kind() == MediaKind::Video && goes_this_way && !media.remote_pts().is_empty()
        });
        let verb = if direction == Direction::SendOnly { "receive" } else { "send" };
        let mid = video.with_context(|| format!("the offer does not {verb} VP8 video"))?.mid();
        Ok((Self::new(rtc, mid, Instant::now()), answer))
    }

    /// Offers to receive video, and has `exchange` fetch the answer.
    pub async fn offering(
        address: SocketAddr,
        exchange: impl AsyncFnOnce(SdpOffer) -> Result<SdpAnswer>,
    ) -> Result<Self> {
        let (mut rtc, started) = (rtc_at(address, config())?, Instant::now());
        let mut change = rtc.sdp_api();
        let mid = change.add_media(MediaKind::Video, Direction::RecvOnly, None, None, None);
        let (offer, pending) = change.apply().context("there is nothing to offer")?;
        let answer = exchange(offer).await?;
        rtc.sdp_api().accept_answer(pending, answer).context("its answer cannot be accepted")?;
        Ok(Self::new(rtc, mid, started))
    }

    pub fn accepts(&self, datagram: &Input<'_>) -> bool {
        self.rtc.accepts(datagram)
    }

    /// Takes a datagram. One that cannot be used is dropped, as the network might have dropped it.
    pub fn receive(&mut self, now: Instant, from: SocketAddr, datagram: Input<'_>) {
        if self.rtc.handle_input(datagram).is_ok() {
            (self.remote, self.last_heard) = (Some(from), now);
        }
        self.wake_at = now;
    }

    /// Runs the timers that are due, sends what is ready, and returns what the peer has sent.
    pub fn drive(&mut self, now: Instant, socket: &UdpSocket) -> Vec<Received> {
        let mut received = Vec::new();
        if self.wake_at > now {
            return received;
        }
        self.drain(socket, &mut received);
        if self.wake_at <= now {
            if now > self.last_heard + LONGEST_SILENCE || self.rtc.handle_input(Input::Timeout(now)).is_err()
            {
                self.rtc.disconnect();
            }
            self.drain(socket, &mut received);
        }
        received
    }

    fn drain(&mut self, socket: &UdpSocket, received: &mut Vec<Received>) {
        loop {
            match self.rtc.poll_output() {
                Ok(Output::Timeout(at)) => break self.wake_at = at.min(self.last_heard + LONGEST_SILENCE),
                // A full buffer or an unreachable peer loses the packet, which the protocols are made for.
                Ok(Output::Transmit(packet)) => {
                    drop(socket.try_send_to(&packet.contents, packet.destination))
                }
                Ok(Output::Event(Event::Closed)) | Err(_) => break self.rtc.disconnect(),
                Ok(Output::Event(event)) => received.extend(Received::from_event(event)),
            }
        }
    }

    /// When to call [`drive`](Self::drive) again, if nothing else happens first.
    pub fn wake_at(&self) -> Instant {
        self.wake_at
    }

    pub fn remote(&self) -> Option<SocketAddr> {
        self.remote
    }

    pub fn is_connected(&self) -> bool {
        self.rtc.is_connected()
    }

    /// Ends the connection without a word to the other end.
    pub fn abandon(&mut self) {
        self.rtc.disconnect();
    }

    pub fn is_alive(&self) -> bool {
        self.rtc.is_alive()
    }

    /// Tells the other end that the connection is over.
    pub fn close(mut self, socket: &UdpSocket) {
        if self.rtc.close().is_ok() {
            self.drain(socket, &mut Vec::new());
        }
    }

    /// Whether any video has been forwarded to this peer.
    pub fn is_watching(&self) -> bool {
        self.first_sequence.is_some()
    }

    /// Queues a packet of the source's. Returns `None` if the peer cannot take it yet.
    pub fn forward(&mut self, now: Instant, packet: &RtpPacket) -> Option<()> {
        let mid = self.is_connected().then_some(self.mid)?;
        // Each peer has its own number for VP8.
        let payload_type = *self.rtc.media(mid)?.remote_pts().first()?;
        let mut api = self.rtc.direct_api();
        let stream = api.stream_tx_by_mid(mid, None)?;
        // SRTP needs each stream to start below 65,536, however long the source has been sending.
        let sequence = packet.seq_no.checked_sub(*self.first_sequence.get_or_insert(*packet.seq_no))? + 1;
        let header = &packet.header;
        let copy =
            RtpWrite::new(payload_type, sequence.into(), header.timestamp, now, packet.payload.clone());
        stream.write_rtp(copy.marker(header.marker).nackable(true));
        self.wake_at = now;
        Some(())
    }

    /// Asks something of the video that this peer sends, if it sends any yet.
    pub fn request(&mut self, now: Instant, request: impl FnOnce(&mut StreamRx)) -> Option<()> {
        request(self.rtc.direct_api().stream_rx_by_mid(self.mid, None)?);
        self.wake_at = now;
        Some(())
    }
}
