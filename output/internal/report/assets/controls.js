
const byId = (id) => document.getElementById(id);
const atlas = JSON.parse(byId("atlas").textContent);
const map = new MapCanvas(atlas, byId("base"), byId("overlay"));

let theme; // the one on show
let entries; // its legend: {text, color, members, label}
let period = atlas.time?.opening; // of a panel
let pinned = -1; // the location whose details stay up

// element makes a node. Strings among its children become text, never markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function format(value, digits = 3) {
  const size = Math.abs(value);
  const rounding = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  const text = size !== 0 && (size < 1e-4 || size >= 1e12)
    ? size.toExponential(digits - 1)
    : size.toLocaleString("en", rounding);
  return (value < 0 ? "−" : "") + text;
}

const detailOf = (field) => atlas.details.find((detail) => detail.field === field);

function classify({ field, classes, categorical }) {
  const list = classes.map(({ label, color }) => ({ text: label, color, members: [] }));
  const blank = { text: "No result", color: atlas.noResult, members: [], blank: true };
  valuesOf(detailOf(field), period).forEach((value, i) => {
    // Rounding can carry a value past the last bound: at(-1) then gives the last class.
    const entry = value === null ? blank : list.at(classes.findIndex(({ upper }) => value <= upper));
    entry.members.push(i);
  });
  list.forEach((entry, k) => {
    if (categorical && list.length > 1 && entry.members.length) {
      entry.label = { text: classes[k].lower, at: map.heart(entry.members) };
    }
  });
  if (!categorical) list.reverse();
  return blank.members.length ? [...list, blank] : list;
}

function showTheme() {
  theme = atlas.themes[byId("theme").selectedIndex];
  if (atlas.time) showPeriod();
  entries = classify(theme);
  byId("fading").hidden = !theme.doubt;
  byId("description").textContent = [theme.description, fading()?.description].filter(Boolean).join(" ");
  byId("legend").className = entries.length > 12 ? "long" : "";
  byId("legend").replaceChildren(...entries.map((entry) => {
    const swatch = element("i", { className: "swatch" });
    swatch.style.background = entry.color;
    const onclick = () => showOnly(entry.button.getAttribute("aria-pressed") === "true" ? null : entry);
    const count = element("small", {}, format(entry.members.length));
    entry.button = element("button", { onclick }, swatch, entry.text, count);
    return entry.button;
  }));
  showOnly(null);
  showDetails(pinned);
}

// showPeriod holds the slider to the periods that the page has for the theme.
function showPeriod() {
  const { frames } = detailOf(theme.field);
  byId("period").min = frames ? frames.first : 0;
  period = byId("period").valueAsNumber;
  byId("period-name").textContent = atlas.time.periods[period];
  byId("period").ariaValueText = atlas.time.periods[period];
  byId("timeless").hidden = Boolean(frames);
}

// fading returns the rule by which uncertain locations are faded, if one is in force.
function fading() {
  return byId("fade").checked ? theme.doubt : undefined;
}

// withDoubt divides each group into its faded members and the others.
function withDoubt(groups) {
  const doubt = fading();
  if (!doubt) return groups;
  const values = valuesOf(detailOf(doubt.field), period);
  const doubted = (i) => values[i] !== null && Math.abs(values[i]) < doubt.below;
  return [
    ...groups.map(({ color, members }) => ({ color, members: members.filter(doubted), opacity: atlas.opacity })),
    ...groups.map((group) => ({ ...group, members: group.members.filter((i) => !doubted(i)) })),
  ];
}

// showOnly fades every legend entry but one, or none.
function showOnly(chosen) {
  for (const entry of entries) entry.button.setAttribute("aria-pressed", entry === chosen);
  // Rare classes go on top, where crowded dots do not bury them.
  const layers = [...entries]
    .sort((a, b) => Boolean(b.blank) - Boolean(a.blank) || b.members.length - a.members.length);
  const faded = layers.filter((entry) => entry !== chosen).map(({ members }) => ({ members, color: FADED }));
  map.show(chosen ? [...faded, ...withDoubt([chosen])] : withDoubt(layers));
}

function namesOf(i) {
  const names = atlas.labels.map((column) => column[i]).filter(Boolean);
  return [...names, atlas.time?.periods[period] ?? `Row ${atlas.rows[i]}`];
}

function showDetails(i) {
  const card = byId("details");
  map.highlight(i);
  card.hidden = i < 0;
  if (i < 0) return;
  const listed = atlas.details.filter((detail) => !detail.unlisted && valuesOf(detail, period)[i] !== null);
  const lines = listed.map(({ field, title, values, errors }) => {
    const className = field === theme.field ? "shown" : "";
    const error = errors && errors[i] !== null ? ` ± ${format(errors[i], 2)}` : "";
    const digits = field ? 3 : 6; // the observed response is no result field, and is shown in full
    const value = element("dd", {}, format(values[i], digits) + error);
    return element("div", { className }, element("dt", {}, title), value);
  });
  const [name, ...others] = namesOf(i);
  const subtitle = [...others, atlas.notes[i]].filter(Boolean).join(" · ");
  card.replaceChildren(element("b", {}, name), element("small", {}, subtitle), element("dl", {}, ...lines));
  if (card.textContent.includes(" ± ")) card.append(element("small", {}, "± one standard error"));
  card.classList.toggle("pinned", i === pinned);
  card.classList.toggle("right", map.onScreen(i)[0] < 300);
}

function pin(i) {
  pinned = i;
  showDetails(i);
}

function find() {
  const fold = (text) => text.normalize("NFKC").toLowerCase();
  const query = fold(byId("find").value.trim());
  const search = (test) => atlas.rows.findIndex((_, i) => atlas.labels.some((column) => test(fold(column[i]))));
  let i = -1;
  if (query) {
    i = search((name) => name === query);
    if (i < 0) i = atlas.rows.indexOf(Number(query.replace(/^row\s*/, "")));
    if (i < 0) i = search((name) => name.includes(query));
  }
  byId("found").textContent = query && i < 0 ? "No location on this map matches." : "";
  if (i >= 0) map.centre(map.x(i), map.y(i), Math.max(map.view.scale, 3 * map.fitScale));
  pin(i);
}

function watchPointers(canvas) {
  const pressed = new Map(); // pointer id → last position
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = pressed.size > 1 ? Infinity : 0;
  };
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pressed.has(pointerId)) {
      const i = map.pick(x, y);
      if (pinned < 0 && i !== map.highlighted) showDetails(i);
      return;
    }
    const [lastX, lastY] = pressed.get(pointerId);
    const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    pressed.set(pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    if (other) {
      const before = Math.hypot(lastX - other[0], lastY - other[1]) || 1;
      map.zoom(Math.hypot(x - other[0], y - other[1]) / before, ...other);
    } else if (map.view.scale > map.fitScale) {
      map.pan(x - lastX, y - lastY);
    }
  };
  canvas.onpointerup = (event) => {
    if (!pressed.delete(event.pointerId) || travelled > 6) return;
    const i = map.pick(event.offsetX, event.offsetY);
    pin(i === pinned ? -1 : i);
  };
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = () => showDetails(pinned);
  canvas.ondblclick = (event) => map.zoom(2, event.offsetX, event.offsetY);
}

function watchWheelAndKeys(canvas) {
  // A plain wheel scrolls the page, unless the reader has already zoomed in.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey && map.view.scale <= map.fitScale) return;
    event.preventDefault();
    map.zoom(Math.exp(-0.01 * Math.max(-30, Math.min(30, event.deltaY))), event.offsetX, event.offsetY);
  }, { passive: false });
  const actions = {
    ArrowLeft: () => map.pan(60, 0),
    ArrowRight: () => map.pan(-60, 0),
    ArrowUp: () => map.pan(0, 60),
    ArrowDown: () => map.pan(0, -60),
    "+": () => map.zoom(1.6),
    "=": () => map.zoom(1.6),
    "-": () => map.zoom(1 / 1.6),
    Enter: () => pin(map.pick(map.width / 2, map.height / 2)),
    Escape: () => pin(-1),
  };
  canvas.onkeydown = (event) => {
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
}

byId("theme").onchange = showTheme;
byId("find").onchange = find;
byId("zoom-in").onclick = () => map.zoom(1.6);
byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
byId("zoom-all").onclick = () => map.fit();
byId("save").onclick = () => {
  const title = detailOf(theme.field).frames ? `${theme.title}, ${atlas.time.periods[period]}` : theme.title;
  element("a", { href: map.picture(title, entries), download: `${theme.field}.png` }).click();
};
byId("fade").onchange = showTheme;
byId("theme").value = atlas.opening;
for (const link of document.querySelectorAll("[data-theme]")) {
  link.hidden = !atlas.themes.some(({ field }) => field === link.dataset.theme);
  link.onclick = () => {
    byId("theme").value = link.dataset.theme;
    showTheme();
  };
}
if (atlas.time) {
  Object.assign(byId("period"), { max: atlas.time.periods.length - 1, value: period, oninput: showTheme });
}
watchPointers(map.overlay);
watchWheelAndKeys(map.overlay);
new ResizeObserver(() => map.resize()).observe(map.overlay);
showTheme();
