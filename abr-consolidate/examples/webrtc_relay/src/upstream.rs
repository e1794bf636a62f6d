//! Chaining: this relay watches another as one of its viewers, whose reports are this relay's merged rate.

use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use http_body_util::{BodyExt, Full, Limited};
use hyper::Request;
use hyper::body::Bytes;
use hyper::client::conn::http1;
use hyper::header::{CONTENT_TYPE, HOST};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};

use crate::http::{JSON, Join, Joined, LONGEST_REQUEST, MOST_BYTES};
use crate::peer::Peer;
use crate::relay::Relay;

/// Connects to `upstream` whenever the relay has no source, so that the two may start in any order.
pub async fn follow(upstream: SocketAddr, relay: Rc<Relay>) {
    let mut last_fault = None;
    loop {
        if !relay.has_source() {
            let fault = connect(upstream, &relay).await.err().map(|error| format!("{error:#}"));
            if let Some(fault) = fault.as_ref().filter(|&fault| Some(fault) != last_fault.as_ref()) {
                eprintln!("warning: cannot watch {upstream}, and will keep trying: {fault}");
            }
            last_fault = fault;
        }
        sleep(Duration::from_secs(1)).await;
    }
}

async fn connect(upstream: SocketAddr, relay: &Relay) -> Result<()> {
    let peer = Peer::offering(relay.address(), async |offer| {
        let join = Join { offer, name: format!("relay {}", relay.address()), cap_kbps: None };
        let joined = timeout(LONGEST_REQUEST, post(upstream, &join)).await.context("it does not reply")??;
        Ok(joined.answer)
    });
    relay.set_source(peer.await?)
}

async fn post(upstream: SocketAddr, join: &Join) -> Result<Joined> {
    let (mut sender, connection) =
        http1::handshake(TokioIo::new(TcpStream::connect(upstream).await?)).await?;
    tokio::task::spawn_local(connection);
    let request = Request::post("/view").header(HOST, upstream.to_string()).header(CONTENT_TYPE, JSON);
    let response =
        sender.send_request(request.body(Full::new(Bytes::from(serde_json::to_vec(join)?)))?).await?;
    let status = response.status();
    let body =
        Limited::new(response.into_body(), MOST_BYTES).collect().await.map_err(anyhow::Error::from_boxed)?;
    let body = body.to_bytes();
    ensure!(
        status.is_success(),
        "{status}: {:.200}",
        String::from_utf8_lossy(&body).trim().escape_debug().to_string()
    );
    serde_json::from_slice(&body).context("its reply is not a relay's")
}
