// Finding and choosing a point: by its name, in a table, or on the map. A chosen sensor shows its
// route to a sink, and what would be lost without it. The script of the map comes before this one.

const MOST_FOUND = 12, MOST_NAMED = 8;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const namedLayers = layers.filter((layer) => layer.names?.length);

// The point on the map of each node of the network, and of each row of demand.
const pointOfNode = new Map(), pointOfRow = new Map();
for (const layer of namedLayers) {
  if (layer.role === "uncounted") continue;
  layer.nodes?.forEach((node, index) => pointOfNode.set(node, { layer, index }));
  layer.rows?.forEach((row, index) => pointOfRow.set(row, { layer, index }));
}

const nameOf = ({ layer, index }) => layer.names[index];
const andMore = (count) => `and ${count.toLocaleString("en")} more`;

function buttonTo(point, ...more) {
  const button = element("button", element("bdi", nameOf(point)), ...more);
  button.className = "name";
  button.onclick = () => goTo(point);
  return button;
}

function routeFrom(node) {
  const route = [node];
  while (network.parents[route.at(-1)] >= 0) route.push(network.parents[route.at(-1)]);
  return route;
}

// A paragraph of the card that names some points, each as a button if it is on the map.
function listOf(id, title, items, separator = ",") {
  const shown = items.slice(0, id === "route" ? undefined : MOST_NAMED);
  const parts = shown.flatMap((item, place) => {
    const name = item.layer ? buttonTo(item) : element("bdi", item);
    const entry = element("span", name, place < shown.length - 1 ? separator : "");
    entry.className = "entry";
    return [entry, " "];
  });
  const more = items.length > shown.length ? andMore(items.length - shown.length) : "";
  const paragraph = element("p", element("span", `${title}: `), ...parts, more);
  paragraph.id = id;
  return paragraph;
}

// What the card says of a sensor beyond its facts, and the marks that the map adds for it.
function findingsOn(node) {
  const ofNode = (number) => pointOfNode.get(number) ?? network.names[number];
  const placeOfNode = (number) => network.xy.slice(2 * number, 2 * number + 2);
  const route = routeFrom(node), cutOff = network.cutOff[node] ?? [];
  const rows = (network.dependent[node] ?? []).map((row) => pointOfRow.get(row));
  const paragraphs = [];
  if (route.length > 1) paragraphs.push(listOf("route", network.routeTitle, route.map(ofNode), " →"));
  else if (network.idle.includes(node)) paragraphs.push(element("p", "It does not count."));
  if (cutOff.length) paragraphs.push(listOf("cut-off", "Cut off without it", cutOff.map(ofNode)));
  if (rows.length) paragraphs.push(listOf("dependent", "Left out without it", rows));
  const marks = { route: route.map(placeOfNode), lost: [...cutOff.map(placeOfNode), ...rows.map(placeOf)] };
  return { paragraphs, marks };
}

function choose(point) {
  const node = point?.layer.nodes?.[point.index];
  const findings = node === undefined ? {} : findingsOn(node);
  chosen = point && { ...point, ...findings.marks };
  document.querySelector("tr.chosen")?.classList.remove("chosen");
  byId("card").hidden = !point;
  if (point) {
    const { layer, index } = point;
    const close = element("button", "×");
    Object.assign(close, { className: "close", ariaLabel: "Close", onclick: () => choose(null) });
    const facts = (wanted) => layer.facts.filter(({ key, texts }) => key === wanted && texts[index])
      .map(({ name, texts }) => element("div", element("span", name), element("span", texts[index])));
    const heading = [close, element("strong", nameOf(point)), element("small", layer.name)];
    byId("card").replaceChildren(...heading, ...facts(true), ...(findings.paragraphs ?? []), ...facts(false));
    const row = `tr[data-layer="${layers.indexOf(layer)}"][data-point="${index}"]`;
    document.querySelector(row)?.classList.add("chosen");
  }
  redraw();
}

// Choose a point and bring it into view, with all of its route.
function goTo(point) {
  choose(point);
  const places = chosen.route?.length > 1 ? chosen.route : [placeOf(point)];
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((end) => end(...places.map((place) => place[axis]))));
  // On a wide screen the card lies over the left of the map, and a route must stay clear of it.
  const [card, map] = ["card", "map"].map((id) => byId(id).getBoundingClientRect());
  const hidden = places.length > 1 && card.top < map.bottom - 1 ? card.right - map.left : 0;
  const fits = 0.8 * Math.min((view.width - hidden) / (east - west), view.height / (north - south));
  const crowded = Math.sqrt(point.layer.names.length) / 10;
  const close = Math.max(view.scale, Math.max(2, crowded) * fitting());
  const scale = Math.min(close, fits);
  look((west + east) / 2 - hidden / 2 / scale, (south + north) / 2, scale);
  byId("map").scrollIntoView({ block: "start" });
}

function pointNear(left, top) {
  let nearest = null, least = 18;
  for (const layer of namedLayers.filter((layer) => layer.shown)) {
    // Among dots, a sensor is the likelier aim.
    const handicap = layer.shape === "dots" ? 5 : 0;
    for (const point of visiblePoints(layer)) {
      const distance = Math.hypot(point.left - left, point.top - top) + handicap;
      if (distance < least) [nearest, least] = [{ layer, index: point.index }, distance];
    }
  }
  return nearest;
}

// The search. It ignores letter case and accents, and puts whole names first.

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function search(query) {
  const words = plain(query).split(/\s+/).filter(Boolean), whole = words.join(" ");
  const ranks = [[], [], []];
  for (const layer of words.length ? namedLayers : []) {
    if (layer.role === "uncounted") continue;
    layer.plainNames ??= layer.names.map(plain);
    layer.plainNames.forEach((name, index) => {
      if (!words.every((word) => name.includes(word))) return;
      ranks[name === whole ? 0 : name.startsWith(whole) ? 1 : 2].push({ layer, index });
    });
  }
  return ranks.flat();
}

byId("find").oninput = () => {
  const query = byId("find").value, found = search(query);
  const items = found.slice(0, MOST_FOUND)
    .map((point) => element("li", buttonTo(point, " ", element("small", point.layer.name))));
  if (found.length > MOST_FOUND) items.push(element("li", andMore(found.length - MOST_FOUND)));
  if (query.trim() && !found.length) items.push(element("li", "Nothing has that name."));
  byId("found").replaceChildren(...items);
};
byId("find").onkeydown = (event) => {
  if (event.key === "Enter") byId("found").querySelector("button")?.click();
};

// The tables. Numbers sort by their values, the largest first, and blanks come last.

const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0], column = heading.cellIndex;
  const rows = [...body.rows].map((row) => {
    const text = row.cells[column].textContent;
    return { row, text, value: Number(text.replace(/[,%]/g, "")) };
  });
  const numeric = column > 0 && rows.every(({ value }) => !Number.isNaN(value));
  const descending = heading.ariaSort ? heading.ariaSort === "ascending" : numeric;
  const order = (a, b) => (numeric ? a.value - b.value : collator.compare(a.text, b.text));
  rows.sort((a, b) => !a.text - !b.text || (descending ? -1 : 1) * order(a, b));
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
  body.append(...rows.map(({ row }) => row));
}

for (const table of document.querySelectorAll("table.points")) {
  table.tHead.onclick = ({ target }) => target.closest("th") && sortBy(target.closest("th"));
  table.tBodies[0].onclick = table.tBodies[0].onkeydown = (event) => {
    if (event.key && event.key !== "Enter") return;
    if (!getSelection().isCollapsed) return; // the reader is copying coordinates
    const { layer, point } = event.target.closest("tr").dataset;
    goTo({ layer: layers[layer], index: Number(point) });
  };
}
