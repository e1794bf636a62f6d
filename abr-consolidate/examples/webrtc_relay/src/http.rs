//! The web server: the page, its status, and the exchange of offers and answers.

use std::convert::Infallible;
use std::fmt::Display;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, HOST, HeaderValue};
use hyper::http::uri::Authority;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use serde::{Deserialize, Serialize};
use str0m::change::{SdpAnswer, SdpOffer};
use str0m::media::Direction;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use crate::peer::Peer;
use crate::relay::Relay;
use crate::rules::ViewerId;

/// Further connections wait to be accepted. Each carries one request.
const MOST_CONNECTIONS: usize = 64;
pub const LONGEST_REQUEST: Duration = Duration::from_secs(5);
/// The most bytes in a request's head, and in its body. A browser's offer takes a few thousand.
pub const MOST_BYTES: usize = 64 * 1024;
const MOST_NAME_CHARACTERS: usize = 64;
pub const JSON: &str = "application/json";

/// The body of a POST to `/publish` or `/view`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Join {
    pub offer: SdpOffer,
    /// What the status calls a viewer.
    #[serde(default)]
    pub name: String,
    /// A viewer's reports count as no higher than this.
    #[serde(default)]
    pub cap_kbps: Option<NonZeroU32>,
}

#[derive(Serialize, Deserialize)]
pub struct Joined {
    pub answer: SdpAnswer,
    /// A viewer's number in the status.
    pub id: Option<ViewerId>,
}

type Reply = Response<Full<Bytes>>;

/// A status code, and the cause in words.
struct Refusal(StatusCode, String);

fn refuse<Cause: Display>(status: StatusCode) -> impl Fn(Cause) -> Refusal {
    move |cause| Refusal(status, format!("{cause:#}"))
}

pub async fn serve(listener: TcpListener, relay: Rc<Relay>) {
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // The process may have run out of files, which trying again at once would not mend.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let relay = Rc::clone(&relay);
        spawn_local(async move {
            let service = service_fn(|request| respond(request, &relay));
            let mut server = http1::Builder::new();
            let connection = server
                .keep_alive(false)
                .max_buf_size(MOST_BYTES)
                .serve_connection(TokioIo::new(stream), service);
            // A connection that fails or dawdles concerns only its own client.
            timeout(LONGEST_REQUEST, connection).await.ok();
            drop(place);
        });
    }
}

async fn respond(request: Request<Incoming>, relay: &Relay) -> Result<Reply, Infallible> {
    Ok(route(request, relay).await.unwrap_or_else(|Refusal(status, cause)| {
        let mut reply = reply("text/plain; charset=utf-8", cause + "\n");
        *reply.status_mut() = status;
        reply
    }))
}

async fn route(request: Request<Incoming>, relay: &Relay) -> Result<Reply, Refusal> {
    if relay.address().ip().is_loopback() && !is_for_this_machine(&request) {
        return Err(refuse(StatusCode::FORBIDDEN)(
            "on loopback, the host must be localhost or an IP address",
        ));
    }
    match (request.method(), request.uri().path()) {
        (&Method::GET, "/") => Ok(reply("text/html; charset=utf-8", include_str!("../page/index.html"))),
        (&Method::GET, "/page.css") => Ok(reply("text/css", include_str!("../page/page.css"))),
        (&Method::GET, "/page.js") => Ok(reply("text/javascript", include_str!("../page/page.js"))),
        (&Method::GET, "/ticker.js") => Ok(reply("text/javascript", include_str!("../page/ticker.js"))),
        (&Method::GET, "/status") => json(&relay.status()),
        (&Method::POST, "/publish") => json(&publish(read(request).await?, relay)?),
        (&Method::POST, "/view") => json(&view(read(request).await?, relay)?),
        _ => Err(refuse(StatusCode::NOT_FOUND)(
            "there are only GET /, GET /status, POST /publish and POST /view",
        )),
    }
}

/// Another site could point a name of its own at loopback, and so watch the camera through a visitor's browser.
fn is_for_this_machine(request: &Request<Incoming>) -> bool {
    let authority = request.headers().get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    authority.is_some_and(|authority| {
        let host = authority.host().trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok()
    })
}

async fn read(request: Request<Incoming>) -> Result<Join, Refusal> {
    // A browser sends this type to another site only with its consent, which the relay never gives.
    if !request.headers().get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(JSON.as_bytes())) {
        return Err(refuse(StatusCode::UNSUPPORTED_MEDIA_TYPE)("the content type must be application/json"));
    }
    let body = Limited::new(request.into_body(), MOST_BYTES).collect().await.map_err(|error| {
        if error.is::<LengthLimitError>() {
            Refusal(StatusCode::PAYLOAD_TOO_LARGE, format!("the body has over {MOST_BYTES} bytes"))
        } else {
            refuse(StatusCode::BAD_REQUEST)(error)
        }
    })?;
    serde_json::from_slice(&body.to_bytes()).map_err(refuse(StatusCode::BAD_REQUEST))
}

fn publish(join: Join, relay: &Relay) -> Result<Joined, Refusal> {
    if let Some(upstream) = relay.upstream() {
        return Err(Refusal(
            StatusCode::CONFLICT,
            format!("this relay takes its video from {upstream}; publish there"),
        ));
    }
    let (peer, answer) = Peer::answering(join.offer, Direction::RecvOnly, relay.address())
        .map_err(refuse(StatusCode::BAD_REQUEST))?;
    relay.set_source(peer).map_err(refuse(StatusCode::CONFLICT))?;
    Ok(Joined { answer, id: None })
}

fn view(join: Join, relay: &Relay) -> Result<Joined, Refusal> {
    if join.name.chars().count() > MOST_NAME_CHARACTERS {
        return Err(Refusal(
            StatusCode::BAD_REQUEST,
            format!("the name has over {MOST_NAME_CHARACTERS} characters"),
        ));
    }
    let (peer, answer) = Peer::answering(join.offer, Direction::SendOnly, relay.address())
        .map_err(refuse(StatusCode::BAD_REQUEST))?;
    let cap = join.cap_kbps.map(|kbps| 1000 * u64::from(kbps.get()));
    let id = relay.add_viewer(peer, join.name, cap).map_err(refuse(StatusCode::SERVICE_UNAVAILABLE))?;
    Ok(Joined { answer, id: Some(id) })
}

fn json(value: &impl Serialize) -> Result<Reply, Refusal> {
    Ok(reply(JSON, serde_json::to_vec(value).map_err(refuse(StatusCode::INTERNAL_SERVER_ERROR))?))
}

fn reply(content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut reply = Response::new(Full::new(body.into()));
    let policy = "default-src 'self'; img-src data:; frame-ancestors 'none'";
    reply.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    reply.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(policy));
    reply
}
