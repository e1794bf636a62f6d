// The map of report.html. It redraws the layers of the picture that src/plot/map/ made, for the connection, the
// algorithm and the view that the reader chooses. Users' names reach the page only as text, never as markup.

/**
 * The data, as src/plot/map/ writes it. Places are pixels of the whole network's view.
 * @typedef {number[]} Point
 * @typedef {{name: string, label: string, labelWidth: number, position: string, isGuessed: boolean, at: Point,
 *   nudge: Point, pixelsPerKm: number, sides: number[]}} Site
 * @typedef {{ends: number[], wrap: number, length: string, bandwidths: string[]}} Link
 * @typedef {[load: string, peakQueue: number, lost: number] | null} Figures
 * @typedef {{heading: string, links: [band: number, Figures[]][], hostLinks: (string | null)[]}} Loads
 * @typedef {{site: number, link: number | null}} Limit
 * @typedef {{name: string, source: number | null, leaves: [site: number, count: number][], links: number[],
 *   outcomes: {caption: string, limit: Limit | null}[]}} Overlay
 * @typedef {{size: Point, siteRadius: number, sites: Site[], links: Link[], loads: Loads[], overlays: Overlay[]}} Scene
 * @typedef {{bands: {colour: string, width: number}[], ringRadius: number, sourceRadius: number, leafGrowth: number,
 *   labelHeight: number, boldWidening: number, sides: Point[], gaps: number[], mostLeaders: number,
 *   scaleArea: Point, longestScaleBar: number}} Rules
 */
/** @typedef {{centre: Point, size: Point}} Box */
/** @typedef {{rank: number, mark: string, radius: number}} Role */

const [KEY, LEAF, ON_TREE, OTHER] = [0, 1, 2, 3];
const LABEL_CLASSES = ["key", "near", "near", "far"];
const MOST_ZOOM = 512;
/** Fitting the view to a few close sites stops at this zoom, so that their surroundings still show. */
const MOST_FITTED_ZOOM = 12;
/** How near the pointer must be to a mark or a link. */
const REACH = 6;

/** @template {Element} T @param {string} selector @param {new () => T} type @returns {T} */
function part(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

/** @param {string} name */
const layer = (name) => part(`.map .${name}`, SVGElement);

/** @param {string} tag @param {Record<string, string | number>} attributes */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, String(value)));
  made.textContent = text;
  return made;
}

/** @type {{algorithms: string[], rules: Rules, map: Scene}} */
const { algorithms, rules, map } = JSON.parse(part("#map-data", HTMLElement).textContent);
const picture = part(".map", SVGSVGElement);
const tip = part("#map-tip", HTMLElement);
const connectionPicker = part("#map-connection", HTMLSelectElement);
const algorithmPicker = part("#map-algorithm", HTMLSelectElement);
const pointed = shape("path", { class: "pointed" });
const middle = map.size.map((side) => side / 2);
/** The place `at` is drawn at `zoom * at + shift`. */
let view = { zoom: 1, shift: [0, 0] };
/** Each site's place in the present view. @type {Point[]} */
let places = [];

function chosen() {
  const [overlay, run] = [map.overlays[connectionPicker.selectedIndex], Math.max(algorithmPicker.selectedIndex, 0)];
  return { overlay, loads: map.loads[run], ...overlay.outcomes[run] };
}

// Geometry.

/** @param {(axis: number) => number} along */
const point = (along) => [along(0), along(1)];
/** @param {Point} a @param {Point} b */
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
/** @param {number} value @param {number} least @param {number} most */
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
/** @param {Box} a @param {Box} b */
const overlap = (a, b) =>
  2 * Math.abs(a.centre[0] - b.centre[0]) < a.size[0] + b.size[0] && 2 * Math.abs(a.centre[1] - b.centre[1]) < a.size[1] + b.size[1];
/** @param {Box} box */
const isInFrame = ({ centre, size }) => [0, 1].every((axis) => Math.abs(centre[axis] - middle[axis]) + size[axis] / 2 <= middle[axis]);
/** @param {Point[]} line */
const linePath = ([from, to]) => `M${from}L${to}`;

/** @param {Point[]} points @returns {Box} */
function boxAround(points) {
  const [low, high] = [Math.min, Math.max].map((extreme) => point((axis) => extreme(...points.map((at) => at[axis]))));
  return { centre: point((axis) => (low[axis] + high[axis]) / 2), size: point((axis) => high[axis] - low[axis]) };
}

/** @param {Point} at @param {Point[]} line */
function distanceToLine(at, [from, to]) {
  const way = point((axis) => to[axis] - from[axis]);
  const share = ((at[0] - from[0]) * way[0] + (at[1] - from[1]) * way[1]) / (way[0] ** 2 + way[1] ** 2 || 1);
  return distance(at, point((axis) => from[axis] + clamp(share, 0, 1) * way[axis]));
}

/**
 * Nudges grow more slowly than distances, so zooming both parts the sites at one point and brings each nearer its place.
 * @param {Site} site @param {number} zoom
 */
const nudged = ({ at, nudge }, zoom) => point((axis) => at[axis] + nudge[axis] / Math.sqrt(zoom));

/** The way that a link leaves each of its ends. The two lines are one, unless it crosses the map's cut. @param {Link} link */
function lines({ ends, wrap }) {
  const [a, b] = ends.map((end) => places[end]);
  return [[a, [b[0] + wrap * view.zoom, b[1]]], [b, [a[0] - wrap * view.zoom, a[1]]]];
}

/** @param {Link} link */
const linkPath = (link) => lines(link).slice(0, link.wrap ? 2 : 1).map(linePath).join("");

/** The index of the least number, or -1 if none is within `most`. @param {number[]} numbers @param {number} most */
function indexOfLeast(numbers, most = Infinity) {
  const least = Math.min(...numbers);
  return least <= most ? numbers.indexOf(least) : -1;
}

// Drawing.

/** What each site is to the chosen connection. @returns {Role[]} */
function siteRoles() {
  const { overlay, limit } = chosen();
  const roles = map.sites.map(() => ({ rank: OTHER, mark: "site", radius: map.siteRadius }));
  overlay.links.flatMap((link) => map.links[link].ends).forEach((site) => (roles[site].rank = ON_TREE));
  for (const [site] of overlay.leaves) roles[site] = { rank: LEAF, mark: "leaf", radius: map.siteRadius + rules.leafGrowth };
  if (overlay.source !== null) roles[overlay.source] = { rank: KEY, mark: "source", radius: rules.sourceRadius };
  limitSites(limit).forEach((site) => (roles[site].rank = KEY));
  if (limit) roles[limit.site].radius = rules.ringRadius;
  return roles;
}

/** @param {Limit | null} limit */
const limitSites = (limit) => (!limit ? [] : limit.link === null ? [limit.site] : map.links[limit.link].ends);

/** @param {string} name @param {Point} at */
const mark = (name, [x, y], isGuessed = false) => shape("use", { href: `#map-${name}`, class: name + (isGuessed ? " guessed" : ""), x, y });

/** @param {Limit} limit */
function limitMarks({ site, link }) {
  const ring = mark("ring", places[site]);
  if (link === null) return [ring];
  const [from, to] = lines(map.links[link])[map.links[link].ends.indexOf(site)];
  const degrees = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
  return [ring, shape("use", { href: "#map-arrow", class: "arrow", transform: `translate(${from}) rotate(${degrees})` })];
}

const ruler = document.createElement("canvas").getContext("2d");
if (ruler) ruler.font = `${picture.getAttribute("font-size")}px ${getComputedStyle(picture).fontFamily}`;
/** The reader's font may be wider than the data allows for. */
const labelWidths = map.sites.map((site) => Math.max(site.labelWidth, ruler?.measureText(site.label).width ?? 0));

/** The places that a site's label may take, best first. @param {number} site @param {Role} role @param {number[]} gaps */
function labelOptions(site, { rank, radius }, gaps) {
  const size = [labelWidths[site] * (rank === KEY ? rules.boldWidening : 1), rules.labelHeight];
  const sides = map.sites[site].sides.map((index) => rules.sides[index]);
  return gaps.flatMap((gap) =>
    sides.filter((side) => gap === gaps[0] || side[1] !== 0).map((side) => {
      const [edge, anchor] = [radius, radius + gap].map((pixels) =>
        point((axis) => places[site][axis] + (side[axis] * pixels) / Math.hypot(...side)),
      );
      const centre = point((axis) => anchor[axis] + (side[axis] * size[axis]) / 2);
      const leader = gap > gaps[0] ? [edge, anchor] : null;
      const footprint = [{ centre, size }, ...(leader ? [boxAround(leader)] : [])];
      return { centre, size, side, x: anchor[0], leader, footprint };
    }),
  );
}

/**
 * Labels as many of the sites in view as have room. src/plot/map/labels.rs has the same algorithm, and says
 * why both are needed.
 * @param {number[]} sites most important first @param {Role[]} roles
 */
function labels(sites, roles) {
  const marks = sites.map((site) => ({ site, centre: places[site], size: point(() => 2 * roles[site].radius) }));
  const taken = [boxAround([[0, map.size[1]], [rules.scaleArea[0], map.size[1] - rules.scaleArea[1]]])];
  return sites.flatMap((site, turn) => {
    const { rank } = roles[site];
    const gaps = rank <= LEAF && turn < rules.mostLeaders ? rules.gaps : rules.gaps.slice(0, 1);
    const free = labelOptions(site, roles[site], gaps).filter(
      (box) => isInFrame(box) && box.footprint.every((own) => !taken.some((other) => overlap(own, other))),
    );
    const label = free.find((box) => marks.every((mark) => mark.site === site || !overlap(box, mark))) ?? (rank === KEY && free[0]);
    if (!label) return [];
    taken.push(...label.footprint);
    const attributes = {
      class: LABEL_CLASSES[rank] + (map.sites[site].isGuessed ? " guessed" : ""),
      x: label.x,
      y: label.centre[1],
      dy: "0.35em",
      "text-anchor": ["end", "middle", "start"][label.side[0] + 1],
    };
    const text = shape("text", attributes, map.sites[site].label);
    return label.leader ? [shape("path", { d: linePath(label.leader) }), text] : [text];
  });
}

/** The scale varies over the map, so the bar is drawn for the site nearest the middle of the view. */
function scaleBar() {
  const site = map.sites[indexOfLeast(places.map((place) => distance(place, middle)))];
  if (!site.pixelsPerKm) return [];
  const mostKm = rules.longestScaleBar / (site.pixelsPerKm * view.zoom);
  const power = 10 ** Math.floor(Math.log10(mostKm));
  const km = [5 * power, 2 * power].find((round) => round <= mostKm) ?? power;
  const [pixels, y] = [km * site.pixelsPerKm * view.zoom, map.size[1] - 10];
  const length = km < 1 ? `${Number((1000 * km).toPrecision(1))} m` : `${km} km`;
  return [shape("path", { d: `M12 ${y - 5}v5h${pixels}v-5` }), shape("text", { x: pixels + 18, y }, `${length} at ${site.label}`)];
}

function draw() {
  const { zoom, shift } = view;
  const { overlay, loads, caption, limit } = chosen();
  places = map.sites.map((site) => nudged(site, zoom)).map((at) => point((axis) => zoom * at[axis] + shift[axis]));
  const roles = siteRoles();
  const seen = [...places.keys()].filter((site) => isInFrame({ centre: places[site], size: [0, 0] }));
  seen.sort((a, b) => roles[a].rank - roles[b].rank);
  const bands = rules.bands.map(({ colour, width }, band) => {
    const d = map.links.filter((_, link) => loads.links[link][0] === band).map(linkPath).join("");
    return shape("path", { d, stroke: colour, "stroke-width": width });
  });
  layer("graticule").setAttribute("transform", `translate(${shift}) scale(${zoom})`);
  layer("tree").setAttribute("d", overlay.links.map((link) => linkPath(map.links[link])).join(""));
  layer("links").replaceChildren(pointed, ...bands);
  layer("sites").replaceChildren(...seen.map((site) => mark(roles[site].mark, places[site], map.sites[site].isGuessed)).reverse());
  layer("limit").replaceChildren(...(limit ? limitMarks(limit) : []));
  layer("labels").replaceChildren(...labels(seen, roles));
  layer("scale").replaceChildren(...scaleBar());
  layer("heading").textContent = loads.heading;
  // A screen reader would repeat a caption that was set again.
  const captionLine = part("#map-caption", HTMLElement);
  if (captionLine.textContent !== caption) captionLine.textContent = caption;
  picture.classList.toggle("zoomed", zoom > 1);
  const idle = { in: zoom >= MOST_ZOOM, out: zoom <= 1, whole: zoom <= 1, limit: !limit, tree: treeSites().length === 0 };
  Object.entries(idle).forEach(([button, isIdle]) => (part(`#map-${button}`, HTMLButtonElement).disabled = isIdle));
  showTip(null);
}

// Pointing.

/** @param {number} site */
function describeSite(site) {
  const { overlay, loads, limit } = chosen();
  const { name, position, isGuessed } = map.sites[site];
  const leaves = overlay.leaves.find((own) => own[0] === site)?.[1];
  return [
    name,
    isGuessed ? "Position guessed from its neighbours" : position,
    overlay.source === site && `Source of ${overlay.name}`,
    leaves && `${leaves} ${leaves === 1 ? "leaf" : "leaves"} of ${overlay.name}`,
    limit?.site === site && `Limits ${overlay.name}`,
    loads.hostLinks[site] && `Load of the busiest host's link: ${loads.hostLinks[site]}`,
  ];
}

/** @param {number} link */
function describeLink(link) {
  const { ends, length, bandwidths } = map.links[link];
  const names = ends.map((end) => map.sites[end].name);
  const directions = chosen().loads.links[link][1].map((figures, from) => {
    const use = figures ? `${figures[0]} of ${bandwidths[from]}; peak queue ${figures[1]}, lost ${figures[2]}` : `${bandwidths[from]}, unused`;
    return `${names[from]} → ${names[1 - from]}: ${use}`;
  });
  return [`${names.join(" – ")}, ${length}`, ...directions];
}

/** Where the pointer is, in the picture's pixels. @param {MouseEvent} event */
function pointer({ clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(picture.getScreenCTM()?.inverse());
  return [x, y];
}

/** Describes the site or else the link that is under the pointer. @param {MouseEvent | null} event */
function showTip(event) {
  tip.hidden = true;
  pointed.removeAttribute("d");
  if (!event || pointer(event)[1] > map.size[1]) return;
  const at = pointer(event);
  const site = indexOfLeast(places.map((place) => distance(place, at)), map.siteRadius + REACH / 2);
  const link = indexOfLeast(map.links.map((link) => Math.min(...lines(link).map((line) => distanceToLine(at, line)))), REACH);
  if (site < 0 && link < 0) return;
  if (site < 0) pointed.setAttribute("d", linkPath(map.links[link]));
  const rows = (site < 0 ? describeLink(link) : describeSite(site)).filter(Boolean);
  tip.replaceChildren(...rows.map((textContent) => Object.assign(document.createElement("div"), { textContent })));
  Object.assign(tip.style, { left: "0", top: "0" });
  tip.hidden = false;
  const below = event.clientY + 16;
  tip.style.left = `${clamp(event.clientX + 12, 0, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${below + tip.offsetHeight > innerHeight ? event.clientY - 12 - tip.offsetHeight : below}px`;
}

// Moving the view.

/** Puts the place `at` at `target` in the frame, or as near as the map's edges allow. @param {number} wanted zoom @param {Point} at @param {Point} target */
function show(wanted, at, target = middle) {
  // Zooming in and out again must end on the whole network, whatever the rounding.
  const zoom = wanted < 1.001 ? 1 : Math.min(wanted, MOST_ZOOM);
  view = { zoom, shift: point((axis) => clamp(target[axis] - zoom * at[axis], (1 - zoom) * map.size[axis], 0)) };
  draw();
}

/** The place that is drawn at this point of the frame. @param {Point} target */
const placeAt = (target) => point((axis) => (target[axis] - view.shift[axis]) / view.zoom);
/** @param {number} factor @param {Point} target which stays still */
const zoomBy = (factor, target = middle) => show(view.zoom * factor, placeAt(target), target);

/** @param {number[]} sites @param {number} share of the frame that they may fill */
function fit(sites, share) {
  const boxAt = (/** @type {number} */ zoom) => boxAround(sites.map((site) => nudged(map.sites[site], zoom)));
  const zoom = clamp(Math.min(...point((axis) => (share * map.size[axis]) / boxAt(1).size[axis])), 1, MOST_FITTED_ZOOM);
  show(zoom, boxAt(zoom).centre);
}

const treeSites = () => siteRoles().flatMap(({ rank }, site) => (rank === OTHER ? [] : [site]));

/** The place on the map that stays under the pointer during a drag. @type {Point | null} */
let held = null;
picture.addEventListener("pointerdown", (event) => {
  showTip(event);
  if (event.button !== 0 || !event.isPrimary) return;
  held = placeAt(pointer(event));
  picture.setPointerCapture(event.pointerId);
});
picture.addEventListener("pointermove", (event) => (held && event.isPrimary ? show(view.zoom, held, pointer(event)) : showTip(event)));
picture.addEventListener("lostpointercapture", () => (held = null));
// A finger leaves as soon as it lifts, before its tip can be read.
picture.addEventListener("pointerleave", (event) => event.pointerType === "touch" || showTip(null));
addEventListener("scroll", () => showTip(null));
picture.addEventListener("dblclick", (event) => zoomBy(event.shiftKey ? 0.5 : 2, pointer(event)));
// A plain wheel still scrolls the page. A pinch on a touchpad arrives with Ctrl.
picture.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomBy(2 ** clamp(-event.deltaY / 100, -0.5, 0.5), pointer(event));
});

/** @param {number} right @param {number} down */
const pan = (right, down) => show(view.zoom, placeAt([middle[0] + right, middle[1] + down]));
/** @type {Record<string, (() => void) | undefined>} */
const keys = {
  "+": () => zoomBy(2),
  "=": () => zoomBy(2),
  "-": () => zoomBy(0.5),
  ArrowLeft: () => pan(-100, 0),
  ArrowRight: () => pan(100, 0),
  ArrowUp: () => pan(0, -100),
  ArrowDown: () => pan(0, 100),
};
picture.tabIndex = 0;
picture.addEventListener("keydown", (event) => {
  const action = keys[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey || (view.zoom === 1 && event.key.startsWith("Arrow"))) return;
  event.preventDefault();
  action();
});

const buttons = {
  in: () => zoomBy(2),
  out: () => zoomBy(0.5),
  limit: () => fit(limitSites(chosen().limit), 0.4),
  tree: () => fit(treeSites(), 0.8),
  whole: () => show(1, middle),
};
Object.entries(buttons).forEach(([button, action]) => (part(`#map-${button}`, HTMLButtonElement).onclick = action));
connectionPicker.append(...map.overlays.map(({ name }) => new Option(name)));
algorithmPicker.append(...algorithms.map((name) => new Option(name)));
connectionPicker.onchange = algorithmPicker.onchange = draw;
algorithmPicker.closest("label")?.toggleAttribute("hidden", algorithms.length === 0);
part("#map > header", HTMLElement).hidden = false;
draw();
