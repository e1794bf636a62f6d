// The relay's page: it publishes, opens viewers, and shows the relay's status.

/** @typedef {{id: number, name: string, rate: number | null, age_ms: number | null, limits: boolean}} Viewer */
/** @typedef {{upstream: string | null, has_source: boolean, rate: number | null, viewers: Viewer[]}} Status */

/**
 * @template {Element} T
 * @param {new () => T} kind
 * @param {string} selector
 * @param {ParentNode} parent
 * @returns {T}
 */
function find(kind, selector, parent = document) {
  const element = parent.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`The page lacks ${selector}.`);
  return element;
}

/** A relay with no viewers reports this rate. */
const NO_LIMIT = 2 ** 30;

/** @param {number} bits A rate in bit/s. */
const kbps = (bits) => (bits >= NO_LIMIT ? "no limit" : `${Math.round(bits / 1000).toLocaleString("en")} kbit/s`);

/** @param {{id: number | null, name: string}} viewer */
const label = ({ id, name }) => name || `Viewer ${id}`;

/** Why a connection may have failed to start, and what to do about it. */
function whyNoConnection() {
  if (!/^(localhost|127(\.\d+){3}|\[::1\])$/.test(location.hostname)) {
    return `The video could not connect. Is UDP to ${location.host} blocked?`;
  }
  return (
    "The video could not connect. Firefox cannot do so at a loopback address such as this one. Use Chrome or " +
    "Chromium, or restart the relay with --listen IP:PORT, where IP is this machine's address on its network, and " +
    "open that address. Anyone on that network can then publish and watch."
  );
}

/**
 * Connects to the relay, and returns a viewer's number. The offer needs no candidates, since the relay answers
 * whichever address calls it.
 * @param {RTCPeerConnection} connection
 * @param {string} path
 * @param {{name?: string, cap_kbps?: number | null}} details
 * @returns {Promise<number | null>}
 */
async function connect(connection, path, details) {
  connection.onconnectionstatechange = () => {
    if (connection.connectionState === "failed") find(HTMLElement, "#fault").textContent = whyNoConnection();
    // A failure after this has other causes, and the video's caption shows it.
    if (connection.connectionState === "connected") connection.onconnectionstatechange = null;
  };
  const offer = await connection.createOffer();
  await connection.setLocalDescription(offer);
  const body = JSON.stringify({ offer: { type: offer.type, sdp: offer.sdp }, ...details });
  const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
  if (!response.ok) throw new Error(`The relay refused: ${await response.text()}`);
  const { answer, id } = await response.json();
  await connection.setRemoteDescription(answer);
  return id;
}

/**
 * Shows a video with the rate that really flows, until the person closes it.
 * @param {string} parent
 * @param {string} title
 * @param {RTCPeerConnection} connection
 * @param {MediaStream} stream
 */
function addTile(parent, title, connection, stream) {
  const tile = find(HTMLElement, "figure", document.importNode(find(HTMLTemplateElement, "#tile").content, true));
  const caption = find(HTMLElement, "span", tile);
  find(HTMLVideoElement, "video", tile).srcObject = stream;
  find(HTMLElement, parent).append(tile);
  caption.textContent = `${title}: connecting`;

  let before = { bytes: 0, time: performance.now() };
  const timer = setInterval(async () => {
    const now = { bytes: 0, time: performance.now() };
    (await connection.getStats()).forEach((stats) => {
      if (stats.type === "outbound-rtp") now.bytes += stats.bytesSent;
      if (stats.type === "inbound-rtp") now.bytes += stats.bytesReceived;
    });
    const rate = kbps((8000 * (now.bytes - before.bytes)) / (now.time - before.time));
    const hasEnded = connection.getReceivers()[0]?.transport?.state === "closed";
    const state = hasEnded ? "ended" : connection.connectionState;
    caption.textContent = `${title}: ${state === "connected" ? rate : state}`;
    before = now;
  }, 1000);

  const close = () => {
    clearInterval(timer);
    hangUp(connection, stream);
    tile.remove();
  };
  find(HTMLButtonElement, "button", tile).addEventListener("click", close);
  addEventListener("pagehide", close);
}

/**
 * @param {RTCPeerConnection} connection
 * @param {MediaStream} stream
 */
function hangUp(connection, stream) {
  connection.close();
  stream.getTracks().forEach((track) => track.stop());
}

/** @param {MediaStream} stream */
async function publish(stream) {
  const connection = new RTCPeerConnection({ iceServers: [] });
  stream.getVideoTracks().forEach((track) => connection.addTransceiver(track, { direction: "sendonly" }));
  try {
    await connect(connection, "publish", {});
  } catch (error) {
    hangUp(connection, stream);
    throw error;
  }
  addTile("#published", "Sending", connection, stream);
}

async function view() {
  const name = find(HTMLInputElement, "#name").value.trim();
  const cap = find(HTMLInputElement, "#cap").valueAsNumber || null;
  const connection = new RTCPeerConnection({ iceServers: [] });
  const stream = new MediaStream([connection.addTransceiver("video", { direction: "recvonly" }).receiver.track]);
  try {
    const id = await connect(connection, "view", { name, cap_kbps: cap });
    addTile("#watched", label({ id, name }), connection, stream);
  } catch (error) {
    hangUp(connection, stream);
    throw error;
  }
  find(HTMLFormElement, "#view").reset();
}

async function camera() {
  if (!isSecureContext) {
    throw new Error("Browsers give a camera only to a page on localhost or HTTPS. The test pattern works anywhere.");
  }
  return navigator.mediaDevices.getUserMedia({ video: true }).catch((/** @type {Error} */ error) => {
    throw new Error(`The browser gave no camera (${error.message}). The test pattern needs none.`);
  });
}

/** Noise around mid-grey. It cannot be compressed well, so it fills whatever rate the encoder is allowed. */
function testPattern() {
  const canvas = Object.assign(document.createElement("canvas"), { width: 160, height: 120 });
  const context = canvas.getContext("2d");
  const stream = canvas.captureStream();
  const image = new ImageData(canvas.width, canvas.height);
  const ticker = new Worker("ticker.js");
  ticker.addEventListener("message", () => {
    if (!stream.active) ticker.terminate();
    for (let at = 0; at < image.data.length; at += 4) {
      image.data.fill(104 + 48 * Math.random(), at, at + 3);
      image.data[at + 3] = 255;
    }
    context?.putImageData(image, 0, 0);
  });
  return stream;
}

/** @param {Status} status */
function describe({ upstream, has_source, rate, viewers }) {
  const source = upstream ? `The relay at ${upstream}` : "The publisher";
  if (!has_source) return upstream ? `${source} is not connected.` : "Nobody is publishing.";
  if (rate === null) return `${source} has been told no rate yet.`;
  if (rate >= NO_LIMIT) return `${source} has no limit, since nobody is watching.`;
  const limiting = viewers.find((viewer) => viewer.limits);
  if (!limiting) return `${source} was last told ${kbps(rate)}.`;
  if (limiting.rate === null) return `${source} is held at ${kbps(rate)} until ${label(limiting)} reports.`;
  return `${source} is told ${kbps(rate)}, set by ${label(limiting)}.`;
}

/** @param {Status} status */
function show(status) {
  find(HTMLElement, "#merged").textContent = describe(status);
  for (const button of ["#camera", "#pattern"]) {
    find(HTMLButtonElement, button).disabled = status.has_source || status.upstream !== null;
  }
  const rows = status.viewers.map((viewer) => {
    const row = Object.assign(document.createElement("tr"), { className: viewer.limits ? "limits" : "" });
    const age = Math.floor((viewer.age_ms ?? 0) / 1000);
    const report = viewer.rate === null ? "none yet" : kbps(viewer.rate) + (age > 2 ? `, ${age} s ago` : "");
    for (const text of [label(viewer), report, viewer.limits ? "yes" : ""]) row.insertCell().textContent = text;
    return row;
  });
  find(HTMLElement, "#viewers").replaceChildren(...rows);
}

async function refresh() {
  try {
    show(await (await fetch("status")).json());
  } catch {
    find(HTMLElement, "#merged").textContent = "The relay does not answer.";
    find(HTMLElement, "#viewers").replaceChildren();
  }
  setTimeout(refresh, 500);
}

/**
 * Runs an action on an event, and shows why if it fails.
 * @param {string} selector
 * @param {string} type
 * @param {() => Promise<void>} action
 */
function on(selector, type, action) {
  const fault = find(HTMLElement, "#fault");
  find(HTMLElement, selector).addEventListener(type, (event) => {
    event.preventDefault();
    fault.textContent = "";
    action().catch((/** @type {Error} */ error) => (fault.textContent = error.message));
  });
}

on("#camera", "click", async () => publish(await camera()));
on("#pattern", "click", () => publish(testPattern()));
on("#view", "submit", view);
refresh();
