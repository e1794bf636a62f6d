//! A WebRTC relay that forwards one publisher's video to many viewers, and tells the publisher their merged rate.
//!
//! relay.rs shows how a [`Merger`](abr_consolidate::Merger) is driven. README.md says how to run and test it.

mod http;
mod peer;
mod relay;
mod rules;
mod upstream;

use std::net::SocketAddr;
use std::process::ExitCode;

use abr_consolidate::merger::Config;
use anyhow::{Context, Result, ensure};
use clap::{Parser, value_parser};
use tokio::net::{TcpListener, UdpSocket};
use tokio::task::{LocalSet, spawn_local};

use crate::relay::{Relay, Settings};
use crate::rules::RuleName;

/// Forwards one publisher's VP8 video to many viewers, and tells the publisher their merged rate.
///
/// It has no authentication: whoever can reach its address can publish and watch.
#[derive(Parser)]
struct Options {
    /// The address for the page (TCP) and the video (UDP). Peers are told it, so it cannot be 0.0.0.0
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Take the video from the relay at this address, as one of its viewers
    #[arg(long, value_name = "IP:PORT")]
    upstream: Option<SocketAddr>,
    /// The most viewers at once, relays included
    #[arg(long, value_name = "N", default_value = "32", value_parser = value_parser!(u16).range(1..=1000))]
    max_viewers: u16,
    /// How the viewers' rates are merged. The others are there for comparison
    #[arg(long, default_value = "merger")]
    rule: RuleName,
    /// The lowest rate that the merger sends, in kbit/s
    #[arg(long, value_name = "RATE", default_value = "0")]
    floor_kbps: u32,
    /// The merger follows the slowest viewer but K
    #[arg(long, value_name = "K", default_value = "0")]
    ignore_slowest: usize,
    /// Print `UNIX_MS report|sent VIEWER BITS_PER_SECOND` for each rate that comes in or goes out
    #[arg(long)]
    log: bool,
}

impl Options {
    fn settings(&self) -> Result<Settings> {
        let tunes_merger = self.floor_kbps > 0 || self.ignore_slowest > 0;
        ensure!(
            self.rule == RuleName::Merger || !tunes_merger,
            "--floor-kbps and --ignore-slowest apply only to --rule merger"
        );
        if let Some(upstream) = self.upstream {
            let (from, to) = (self.listen.ip(), upstream.ip());
            ensure!(
                from.is_ipv4() == to.is_ipv4() && (to.is_loopback() || !from.is_loopback()),
                "video cannot come from {to} to {from}; give --listen an address that {to} can reach"
            );
        }
        let mut merger = Config::default();
        merger.floor = 1000 * u64::from(self.floor_kbps);
        merger.ignore_slowest = self.ignore_slowest;
        Ok(Settings {
            rule: self.rule,
            merger,
            max_viewers: self.max_viewers.into(),
            upstream: self.upstream,
            logs_rates: self.log,
        })
    }
}

async fn run(options: Options) -> Result<()> {
    let (settings, listen) = (options.settings()?, options.listen);
    str0m::Candidate::host(listen, "udp").ok().with_context(|| {
        format!("peers cannot be sent to {}; give --listen an address of this machine", listen.ip())
    })?;
    let listener =
        TcpListener::bind(listen).await.with_context(|| format!("cannot listen on TCP {listen}"))?;
    let address = listener.local_addr()?;
    ensure!(options.upstream != Some(address), "a relay cannot be its own upstream");
    let socket = UdpSocket::bind(address).await.with_context(|| format!("cannot listen on UDP {address}"))?;
    let relay = Relay::new(socket, settings)?;

    eprintln!("Open http://{address}/");
    eprintln!("There is no authentication: whoever can reach that address can publish and watch.");
    spawn_local(http::serve(listener, relay.clone()));
    if let Some(upstream) = options.upstream {
        spawn_local(upstream::follow(upstream, relay.clone()));
    }
    relay.run().await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    str0m::crypto::from_feature_flags().install_process_default();
    match LocalSet::new().run_until(run(Options::parse())).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
