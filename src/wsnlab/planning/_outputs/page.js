// Draws layers of plain shapes, given in the site's metres with y pointing north. It knows nothing
// of what they mean. `choose` and `pointNear` are in the script that follows. Users' text 
// reaches the page only as textContent, or painted on the canvas.
"use strict";

const byId = (id) => document.getElementById(id);
const { size, layers, world, maps, network } = JSON.parse(byId("data").textContent);
const canvas = document.querySelector("canvas");
const pen = canvas.getContext("2d");

// The view: the point in the middle, and pixels to a metre.

const view = { x: 0, y: 0, scale: 1, width: 0, height: 0, moved: false };
const MARGIN = 24, FURTHEST = 1 / 4, CLOSEST = 4000;
let chosen = null, frame = 0;

const toScreen = (x, y) => [
  view.width / 2 + (x - view.x) * view.scale,
  view.height / 2 - (y - view.y) * view.scale,
];
const toSite = (left, top) => [
  view.x + (left - view.width / 2) / view.scale,
  view.y - (top - view.height / 2) / view.scale,
];
const placeOf = ({ layer, index }) => layer.xy.slice(2 * index, 2 * index + 2);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const fitting = () => Math.min(
  Math.max(view.width - 2 * MARGIN, 1) / size[0],
  Math.max(view.height - 2 * MARGIN, 1) / size[1],
);

function look(x, y, scale) {
  const slack = Math.max(...size) / 2;
  view.x = clamp(x, -slack, size[0] + slack);
  view.y = clamp(y, -slack, size[1] + slack);
  view.scale = scale;
  view.moved = true;
  redraw();
}

function showWhole() {
  look(size[0] / 2, size[1] / 2, fitting());
  view.moved = false;
}

function pan(right, down) {
  look(view.x - right / view.scale, view.y + down / view.scale, view.scale);
}

// The ground under (left, top) stays where it is.
function zoom(factor, left = view.width / 2, top = view.height / 2) {
  const scale = clamp(view.scale * factor, FURTHEST * fitting(), CLOSEST * fitting());
  const [x, y] = toSite(left, top), kept = view.scale / scale;
  look(x + (view.x - x) * kept, y + (view.y - y) * kept, scale);
}

// A painter for each shape. Paths are built once, and drawn in metres.

function inMetres() {
  pen.translate(...toScreen(0, 0));
  pen.scale(view.scale, -view.scale);
  pen.lineWidth = 1.5 / view.scale;
}

function pathOf({ xy, bounds }) {
  const path = new Path2D();
  for (let part = 1; part < bounds.length; part++) {
    const first = bounds[part - 1];
    path.moveTo(xy[2 * first], xy[2 * first + 1]);
    for (let i = first + 1; i < bounds[part]; i++) path.lineTo(xy[2 * i], xy[2 * i + 1]);
  }
  return path;
}

function visiblePoints({ xy }) {
  const points = [];
  for (let index = 0; 2 * index < xy.length; index++) {
    const [left, top] = toScreen(xy[2 * index], xy[2 * index + 1]);
    if (left > -20 && top > -20 && left < view.width + 20 && top < view.height + 20) {
      points.push({ index, left, top });
    }
  }
  return points;
}

function circle(x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

const CORNERS = {
  s: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  "^": [[0, -1.5], [1.4, 1], [-1.4, 1]],
  "+": [[-0.4, -1.8], [0.4, -1.8], [0.4, -0.4], [1.8, -0.4], [1.8, 0.4], [0.4, 0.4],
    [0.4, 1.8], [-0.4, 1.8], [-0.4, 0.4], [-1.8, 0.4], [-1.8, -0.4], [-0.4, -0.4]],
  x: [[-2, -1.4], [-1.4, -2], [0, -0.6], [1.4, -2], [2, -1.4], [0.6, 0],
    [2, 1.4], [1.4, 2], [0, 0.6], [-1.4, 2], [-2, 1.4], [-0.6, 0]],
};

function marker(shape, x, y, radius) {
  if (!CORNERS[shape]) return circle(x, y, radius);
  pen.beginPath();
  for (const [right, down] of CORNERS[shape]) pen.lineTo(x + right * radius, y + down * radius);
  pen.closePath();
}

// A label that would run into an earlier one waits for a closer zoom.
function label(layer, points) {
  const taken = [];
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: "#222", lineWidth: 3 });
  for (const { index, left, top } of points) {
    const letters = [...layer.names[index]];
    const name = letters.length > 24 ? `${letters.slice(0, 23).join("")}…` : letters.join("");
    const x = left + layer.size + 1, y = top - layer.size + 1, end = x + pen.measureText(name).width;
    if (taken.some((other) => x < other.end && other.x < end && Math.abs(y - other.y) < 12)) continue;
    taken.push({ x, y, end });
    pen.strokeText(name, x, y);
    pen.fillText(name, x, y);
  }
}

const painters = {
  points(layer) {
    const points = visiblePoints(layer);
    const room = Math.sqrt((view.width * view.height) / Math.max(points.length, 1));
    const radius = layer.size * clamp(room / 60, 0.2, 1);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: radius / 4 });
    for (const { left, top } of points) {
      marker(layer.marker, left, top, radius);
      pen.fill();
      pen.stroke();
    }
    if ((layer.main || layer.marker === "s") && room > 45) label(layer, points);
  },
  dots(layer) {
    const growth = clamp(Math.sqrt(view.scale / fitting()), 1, 4);
    for (const { index, left, top } of visiblePoints(layer)) {
      const radius = layer.sizes[index] * growth;
      if (radius < 1.5) pen.fillRect(left - radius, top - radius, 2 * radius, 2 * radius);
      else {
        circle(left, top, radius);
        pen.fill();
      }
    }
  },
  lines(layer) {
    inMetres();
    pen.lineWidth *= layer.width;
    pen.stroke((layer.path ??= pathOf(layer)));
  },
  areas(layer) {
    inMetres();
    pen.fill((layer.path ??= pathOf(layer)));
  },
  circles({ circles, filled }) {
    pen.lineWidth = 1.2;
    for (let i = 0; i < circles.length; i += 3) {
      circle(...toScreen(circles[i], circles[i + 1]), circles[i + 2] * view.scale);
      if (filled) pen.fill();
      else pen.stroke();
    }
  },
  shade(layer) {
    const image = (layer.image ??= picture(layer.picture));
    if (!image.naturalWidth) return;
    inMetres();
    pen.beginPath();
    pen.rect(0, 0, ...size);
    pen.clip();
    pen.imageSmoothingEnabled = layer.cell * view.scale < 2;
    pen.drawImage(image, ...layer.at, image.width * layer.cell, image.height * layer.cell);
  },
};

function picture(address) {
  const image = new Image();
  image.onload = redraw;
  image.onerror = () => {
    image.failed = true;
    redraw();
  };
  image.src = address;
  return image;
}

// The base map: Web Mercator tiles, each stretched onto the site's own plane.

const MOST_TILES = 150, KEPT_TILES = 600, SETTLE_MILLISECONDS = 150;
const CANNOT_LOAD = "The base map cannot be loaded. Its server may refuse a page that is opened " +
  "from a file: try another map, or an address of your own.";
const tiles = new Map();
let settling = 0, ownMap = { address: "", deepest: 19, credit: "" };

function through({ centre, reach, terms }, x, y) {
  const u = (x - centre[0]) / reach, v = (y - centre[1]) / reach, sum = [0, 0];
  for (const [i, j, a, b] of terms) {
    const weight = u ** i * v ** j;
    sum[0] += a * weight;
    sum[1] += b * weight;
  }
  return sum;
}

function tilesInView(map) {
  const { centre, reach } = world.toWorld;
  const onWorld = (point) =>
    through(world.toWorld, ...point.map((v, i) => clamp(v, centre[i] - reach, centre[i] + reach)));
  const corners = [0, view.width].flatMap((left) =>
    [0, view.height].map((top) => onWorld(toSite(left, top))));
  const [here, there] = [0, 1].map((step) => onWorld([centre[0] + step, centre[1]]));
  const worldPixels = view.scale / Math.hypot(there[0] - here[0], there[1] - here[1]);
  for (let depth = clamp(Math.round(Math.log2(worldPixels / 256)), 0, map.deepest); ; depth--) {
    const count = 2 ** depth, found = [];
    const [[west, east], [north, south]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((end) => Math.floor(count * end(...corners.map((c) => c[axis])))));
    if (depth && (east - west + 1) * (south - north + 1) > MOST_TILES) continue;
    for (let row = north; row <= south; row++) {
      for (let column = west; column <= east; column++) {
        const address = map.address
          .replace("{z}", depth).replace("{x}", (column + count) % count).replace("{y}", row);
        found.push({ address, count, column, row });
      }
    }
    return found;
  }
}

function paintTile({ image, count, column, row }) {
  const at = (right, down) =>
    toScreen(...through(world.toLocal, (column + right) / count, (row + down) / count));
  const [middle, west, east, north, south] =
    [at(0.5, 0.5), at(0, 0.5), at(1, 0.5), at(0.5, 0), at(0.5, 1)];
  pen.save();
  pen.transform(
    east[0] - west[0], east[1] - west[1], south[0] - north[0], south[1] - north[1], ...middle);
  pen.drawImage(image, -0.502, -0.502, 1.004, 1.004); // the overlap hides the seams
  pen.restore();
}

// The base map that the reader has chosen. The last choice is an address of their own.
function baseMap() {
  const listed = maps[byId("source").selectedIndex], address = byId("address").value.trim();
  byId("address").hidden = Boolean(listed);
  if (ownMap.address !== address) ownMap = { ...ownMap, address };
  return listed ?? ownMap;
}

const isTileAddress = (address) =>
  /^https?:\/\//.test(address) && ["{z}", "{x}", "{y}"].every((part) => address.includes(part));

// Tiles are asked for once the view has come to rest. Until they come, coarser ones stand in.
function paintBaseMap() {
  clearTimeout(settling);
  const map = world && baseMap();
  byId("credit").hidden = !byId("online")?.checked;
  if (byId("credit").hidden) return;
  if (!isTileAddress(map.address)) {
    byId("credit").textContent = "The base map needs a web address with {z}, {x} and {y} in it.";
    return;
  }
  const wanted = tilesInView(map), { count } = wanted[0];
  const loaded = [...tiles.values()].filter((tile) =>
    tile.map === map && tile.image.naturalWidth && tile.count <= count && tile.count >= count / 8);
  loaded.sort((a, b) => a.count - b.count).forEach(paintTile);
  const failed = wanted.some(({ address }) => tiles.get(address)?.image.failed);
  byId("credit").textContent = failed ? CANNOT_LOAD : map.credit;
  byId("credit").classList.toggle("failed", failed);
  settling = setTimeout(() => {
    for (const tile of byId("online").checked ? wanted : []) {
      const image = tiles.get(tile.address)?.image ?? picture(tile.address);
      tiles.delete(tile.address);
      tiles.set(tile.address, { ...tile, map, image });
    }
    for (const address of [...tiles.keys()].slice(0, -KEPT_TILES)) tiles.delete(address);
  }, SETTLE_MILLISECONDS);
}

// The whole picture.

function redraw() {
  frame ||= requestAnimationFrame(paint);
}

// The chosen point, its route to a sink, and rings around what would be lost without it. More
// rings than MOST_RINGS would hide the map, so they become faint dots until the reader zooms in.
const MOST_RINGS = 300;

function paintChosen() {
  const { layer, route = [], lost = [] } = chosen;
  const inView = visiblePoints({ xy: lost.flat() });
  Object.assign(pen, { strokeStyle: "#cc0077", fillStyle: "#cc007766", lineWidth: 1.5 });
  for (const { left, top } of inView) {
    if (inView.length > MOST_RINGS) pen.fillRect(left - 0.75, top - 0.75, 1.5, 1.5);
    else {
      circle(left, top, 8);
      pen.stroke();
    }
  }
  if (route.length > 1) {
    pen.beginPath();
    for (const place of route) pen.lineTo(...toScreen(...place));
    Object.assign(pen, { strokeStyle: "#009e73", lineWidth: 4, lineJoin: "round" });
    pen.stroke();
  }
  circle(...toScreen(...placeOf(chosen)), (layer.size ?? 5) + 5);
  Object.assign(pen, { strokeStyle: "#222", lineWidth: 2 });
  pen.stroke();
}

function paint() {
  frame = 0;
  const density = canvas.width / view.width;
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  paintBaseMap();
  const shown = layers.filter((layer) => layer.shown), sight = chosen?.layer.sights?.[chosen.index];
  if (sight && chosen.layer.shown) shown.splice(shown.indexOf(chosen.layer) + 1, 0, sight);
  for (const layer of shown.reverse()) {
    pen.save();
    pen.fillStyle = pen.strokeStyle = layer.colour;
    Object.assign(pen, { globalAlpha: layer.opacity, lineJoin: "round" });
    painters[layer.shape](layer);
    pen.restore();
  }
  if (chosen?.layer.shown) paintChosen();
  const most = 120 / view.scale, decade = 10 ** Math.floor(Math.log10(most));
  const metres = decade * [5, 2, 1].find((step) => step * decade <= most * 1.000001);
  byId("scale").style.width = `${metres * view.scale}px`;
  byId("scale").textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
}

// Mouse, fingers, keys and switches.

const pointers = new Map();
let travelled = 0;

function grip() {
  const [a, b = a] = pointers.values();
  return { left: (a[0] + b[0]) / 2, top: (a[1] + b[1]) / 2, span: Math.hypot(a[0] - b[0], a[1] - b[1]) };
}

canvas.onpointerdown = (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  travelled = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
};
canvas.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  const before = grip();
  pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  const after = grip();
  travelled += Math.hypot(after.left - before.left, after.top - before.top);
  pan(after.left - before.left, after.top - before.top);
  if (before.span && after.span) zoom(after.span / before.span, after.left, after.top);
};
canvas.onpointerup = (event) => {
  if (pointers.delete(event.pointerId) && travelled < 6) choose(pointNear(event.offsetX, event.offsetY));
};
canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.ondblclick = (event) => zoom(2, event.offsetX, event.offsetY);
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoom(2 ** clamp(-pixels / 250, -1, 1), event.offsetX, event.offsetY);
}, { passive: false });

const keys = {
  ArrowLeft: () => pan(80, 0),
  ArrowRight: () => pan(-80, 0),
  ArrowUp: () => pan(0, 80),
  ArrowDown: () => pan(0, -80),
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(1 / 2),
  0: showWhole,
  Escape: () => choose(null),
};
canvas.onkeydown = (event) => {
  if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  keys[event.key]();
};
byId("closer").onclick = keys["+"];
byId("further").onclick = keys["-"];
byId("whole").onclick = showWhole;

byId("layers").onchange = ({ target }) => {
  layers[target.dataset.layer].shown = target.checked;
  redraw();
};
byId("base")?.addEventListener("change", () => {
  for (const [address, tile] of tiles) if (tile.image.failed) tiles.delete(address);
  redraw();
});

function fitCanvas() {
  Object.assign(view, { width: canvas.clientWidth, height: canvas.clientHeight });
  canvas.width = Math.round(view.width * devicePixelRatio);
  canvas.height = Math.round(view.height * devicePixelRatio);
  if (!view.moved) showWhole();
  paint();
}
new ResizeObserver(fitCanvas).observe(canvas);

// A browser does not wait for the next frame before it prints, so the map is drawn at once.
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    byId("map").classList.toggle("printing", event === "beforeprint");
    fitCanvas();
  });
}

// Each key of the legend is drawn by the painter's own shapes, in the layer's colour.
for (const key of document.querySelectorAll("#layers svg")) {
  const { shape, marker, filled, width } = layers[key.dataset.layer];
  const corners = CORNERS[marker]?.map((corner) => corner.map((v) => v * (marker === "s" ? 5 : 3.5)));
  const round = (radius) => `M${radius} 0a${radius} ${radius} 0 1 0 0 .01z`;
  const outlines = {
    points: corners ? `M${corners.join("L")}z` : round(5),
    dots: round(3.5),
    lines: "M-8 0H8",
    circles: round(7),
  };
  const path = key.firstElementChild, stroked = shape === "lines" || (shape === "circles" && !filled);
  path.setAttribute("d", outlines[shape] ?? "M-7-7H7V7H-7z");
  if (stroked) path.style.cssText = `fill: none; stroke: currentColor; stroke-width: ${1.5 * (width ?? 1)}`;
}
