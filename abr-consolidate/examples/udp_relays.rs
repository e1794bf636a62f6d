//! Consolidation without ATM: a sender follows its slowest receiver through UDP relays on loopback.
//!
//! ```text
//! sender ── relay ─┬─ receiver A
//!                  └─ relay ─┬─ receiver B
//!                            └─ receiver C
//! ```
//!
//! Probes go down among the data, as FRMs do. Each receiver answers with the bit rate that it can take,
//! and each relay merges those reports with a `BranchPoint<u64>`.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use abr_consolidate::rules::LatestFeedback;
use abr_consolidate::{BranchId, BranchPoint, BranchSetup, Config, Feedback, Unlimited};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const KBPS: u64 = 1000;
const INITIAL_RATE: u64 = 200 * KBPS;
/// A receiver with this capacity plays dead.
const SILENT: u64 = 0;
const DATA_BYTES: usize = 250;
const DATA_PER_PROBE: u32 = 4;
/// Loopback is far quicker, but a thread may wait this long for a processor.
const ROUND_TRIP: Duration = Duration::from_millis(50);
/// The rate has settled after this many equal reports in a row.
const STEADY_REPORTS: u32 = 20;
const PATIENCE: Duration = Duration::from_secs(60);

/// On the wire: a tag byte, then filler or a rate in bits per second.
#[derive(Clone, Copy)]
enum Message {
    Data,
    Probe { current_rate: u64 },
    Report { rate: u64 },
}

struct Node {
    socket: UdpSocket,
    address: SocketAddr,
}

impl Node {
    fn bind() -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        socket.set_read_timeout(Some(Duration::from_millis(20)))?;
        Ok(Self { address: socket.local_addr()?, socket })
    }

    fn send(&self, message: Message, to: SocketAddr) -> io::Result<()> {
        let (tag, body): (u8, &[u8]) = match message {
            Message::Data => (b'D', &[0; DATA_BYTES - 1]),
            Message::Probe { current_rate } => (b'P', &current_rate.to_be_bytes()),
            Message::Report { rate } => (b'R', &rate.to_be_bytes()),
        };
        self.socket.send_to(&[&[tag], body].concat(), to).map(drop)
    }

    /// Gives `None` if nothing comes in time, or something that is no message.
    fn receive(&self) -> io::Result<Option<(Message, SocketAddr)>> {
        let mut buffer = [0; DATA_BYTES];
        let (length, from) = match self.socket.recv_from(&mut buffer) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                return Ok(None);
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(None),
            received => received?,
        };
        let Some((tag, body)) = buffer[..length].split_first() else { return Ok(None) };
        Ok(match (tag, body.try_into().map(u64::from_be_bytes)) {
            (b'D', _) => Some((Message::Data, from)),
            (b'P', Ok(current_rate)) => Some((Message::Probe { current_rate }, from)),
            (b'R', Ok(rate)) => Some((Message::Report { rate }, from)),
            _ => None,
        })
    }
}

/// Copies the parent's packets to the children, and merges the children's reports.
/// Each child comes with the number of relays from it downward.
fn relay(node: &Node, parent: SocketAddr, children: &[(SocketAddr, u16)], done: &AtomicBool) -> Result<()> {
    let mut point = BranchPoint::new(LatestFeedback::default(), Config::default(), INITIAL_RATE)?;
    for (number, &(_, levels)) in (0..).zip(children) {
        point.add_branch(BranchId::new(number), BranchSetup::new(ROUND_TRIP).with_levels_below(levels))?;
    }
    let start = Instant::now();
    while !done.load(Relaxed) {
        let Some((message, from)) = node.receive()? else { continue };
        if from == parent {
            children.iter().try_for_each(|&(child, _)| node.send(message, child))?;
        }
        let decision = match (message, children.iter().position(|&(child, _)| child == from)) {
            (Message::Probe { current_rate }, _) if from == parent => {
                point.on_frm(start.elapsed(), u64::NEUTRAL, current_rate, &mut Unlimited)
            }
            (Message::Report { rate }, Some(child)) => {
                point.on_brm(start.elapsed(), BranchId::new(child as u32), rate, &mut Unlimited)?
            }
            _ => continue,
        };
        if let Some(rate) = decision.feedback() {
            node.send(Message::Report { rate }, parent)?;
        }
    }
    Ok(())
}

fn receiver(node: &Node, parent: SocketAddr, capacity: &AtomicU64, done: &AtomicBool) -> Result<()> {
    while !done.load(Relaxed) {
        if let (Some((Message::Probe { .. }, from)), rate) = (node.receive()?, capacity.load(Relaxed))
            && from == parent
            && rate != SILENT
        {
            node.send(Message::Report { rate }, parent)?;
        }
    }
    Ok(())
}

struct Sender<'a> {
    node: &'a Node,
    relay: SocketAddr,
    rate: u64,
}

impl Sender<'_> {
    /// Sends at whatever rate the tree reports, until that has settled at `expected`.
    fn send_until(&mut self, expected: u64) -> Result<()> {
        let (start, mut steady) = (Instant::now(), 0);
        while steady < STEADY_REPORTS {
            if start.elapsed() > PATIENCE {
                return Err(
                    format!("the rate is {} bit/s, and never settled at {expected}", self.rate).into()
                );
            }
            self.node.send(Message::Probe { current_rate: self.rate }, self.relay)?;
            for _ in 0..DATA_PER_PROBE {
                self.node.send(Message::Data, self.relay)?;
                thread::sleep(Duration::from_secs_f64((8 * DATA_BYTES) as f64 / self.rate as f64));
            }
            while let Some((Message::Report { rate }, from)) = self.node.receive()?
                && from == self.relay
            {
                self.rate = rate.max(KBPS);
                steady = if rate == expected { steady + 1 } else { 0 };
            }
        }
        Ok(())
    }
}

/// Changes what the receivers can take, and returns the rate at which the sender settles each time.
fn play(mut sender: Sender, capacities: &[AtomicU64; 3]) -> Result<Vec<u64>> {
    sender.node.socket.set_nonblocking(true)?;
    let scenes = [
        ("Receiver A is the slowest", [1000, 4000, 2000]),
        ("C slows down", [1000, 4000, 500]),
        ("A speeds up, and C stops answering", [8000, 4000, SILENT]),
        ("C comes back", [8000, 4000, 2000]),
    ];
    let play_scene = |(scene, kbps): (&str, [u64; 3])| {
        capacities.iter().zip(kbps).for_each(|(capacity, kbps)| capacity.store(kbps * KBPS, Relaxed));
        let slowest = kbps.into_iter().filter(|&kbps| kbps != SILENT).min().ok_or("all are silent")?;
        sender.send_until(slowest * KBPS)?;
        println!("{scene}: the sender settles at {} kbit/s", sender.rate / KBPS);
        Ok(sender.rate / KBPS)
    };
    scenes.into_iter().map(play_scene).collect()
}

fn run() -> Result<Vec<u64>> {
    let (source, upper, lower) = (Node::bind()?, Node::bind()?, Node::bind()?);
    let (a, b, c) = (Node::bind()?, Node::bind()?, Node::bind()?);
    let (capacities, done) = ([SILENT; 3].map(AtomicU64::new), AtomicBool::new(false));
    thread::scope(|scope| {
        let threads = [
            scope.spawn(|| relay(&upper, source.address, &[(a.address, 0), (lower.address, 1)], &done)),
            scope.spawn(|| relay(&lower, upper.address, &[(b.address, 0), (c.address, 0)], &done)),
            scope.spawn(|| receiver(&a, upper.address, &capacities[0], &done)),
            scope.spawn(|| receiver(&b, lower.address, &capacities[1], &done)),
            scope.spawn(|| receiver(&c, lower.address, &capacities[2], &done)),
        ];
        let rates = play(Sender { node: &source, relay: upper.address, rate: INITIAL_RATE }, &capacities);
        done.store(true, Relaxed);
        for thread in threads {
            thread.join().map_err(|_| "a node panicked")??;
        }
        rates
    })
}

fn main() -> Result<()> {
    run().map(drop)
}

#[test]
fn the_sender_follows_its_slowest_receiver() {
    assert_eq!(run().unwrap(), [1000, 500, 4000, 2000]);
}
