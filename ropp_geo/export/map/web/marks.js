// The scene's marks, as markers that step aside for one another.

const MARK_SIZE = 18, TURN_ARM = 20, TURNS_UP_TO_M_PER_PIXEL = 2.5;
const MINOR_NAMES_UP_TO_M_PER_PIXEL = 1.7, MINOR_OVER_QUEUES_UP_TO_M_PER_PIXEL = 6;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

/** Text only ever enters the page through here, as text. */
function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function addMarks(map, layer, pick) {
  let marks = [];
  layer.on("data", () => {
    for (const { marker } of marks) marker.remove();
    marks = layer.data.marks.map((mark, index) => {
      const symbol = element("i", `ropp-symbol ropp-${mark.kind}`, mark.text);
      const label = mark.labelled ? element("span", `ropp-label ropp-label-${mark.kind}`, mark.name) : null;
      const icon = L.divIcon({ className: `ropp-mark${mark.minor ? " ropp-minor" : ""}`, iconSize: [MARK_SIZE, MARK_SIZE], html: element("div", "", symbol, label ?? "") });
      const options = { icon, title: mark.name, zIndexOffset: -50 * index, keyboard: mark.kind !== "site" };
      const marker = L.marker(layer.plane.latLng(mark.x, mark.y), options).addTo(map);
      marker.on("click keypress", ({ originalEvent: { key } }) => (key ?? "Enter") === "Enter" && pick(marker.getLatLng(), mark));
      return { ...mark, marker, symbol, label };
    });
  });
  layer.on("lines", ({ frame }) => placeMarks(frame, marks, layer));
  layer.on("drawn", ({ frame }) => {
    for (const { kind, x, y, arms, marker } of marks)
      if (arms && !marker.getElement().hidden && frame.metresPerPixel < TURNS_UP_TO_M_PER_PIXEL) drawTurn(frame, [x, y], arms, layer.data.colours[kind]);
  });
}

/** An arrow through a junction, from the first of two arms into the second. */
function drawTurn(frame, junction, [come, go], colour, size = 1) {
  const { context } = frame, [x, y] = frame.toScreen(junction), reach = size * TURN_ARM;
  const tip = [x + reach * Math.cos(go), y + reach * Math.sin(go)];
  const path = new Path2D(`M${x + reach * Math.cos(come)} ${y + reach * Math.sin(come)}L${x} ${y}L${tip.join(" ")}`);
  for (const [strokeStyle, width] of [["#fff", 6], [colour, 3]]) Object.assign(context, { strokeStyle, lineWidth: size * width }).stroke(path);
  arrowhead(context, ...tip, go, 6 * size, colour);
}

function placeMarks(frame, marks, layer) {
  const { room } = frame, { trip } = layer, onPlan = layer.view === layer.data.views[0];
  const shown = marks.filter((mark) => {
    const isPlace = !mark.stepsAside && mark.kind !== "cut_off";
    const wanted = trip ? trip[mark.kind] === mark.name : isPlace || (onPlan && !(layer.watching && (mark.number || ["road", "assumption", "crossing"].includes(mark.kind))));
    const hidesQueues = layer.watching && mark.minor && frame.metresPerPixel > MINOR_OVER_QUEUES_UP_TO_M_PER_PIXEL;
    return !(mark.marker.getElement().hidden = !wanted || !!hidesQueues);
  });
  for (const { x, y, arms } of shown) {
    const [u, v] = frame.toScreen([x, y]);
    for (const arm of frame.metresPerPixel < TURNS_UP_TO_M_PER_PIXEL ? (arms ?? []) : [])
      for (const reach of [0.85 * TURN_ARM, 1.2 * TURN_ARM]) room.take({ x: u + reach * Math.cos(arm), y: v + reach * Math.sin(arm), radius: 4 });
  }
  for (const mark of shown.filter(({ kind }) => kind !== "site")) {
    const [x, y] = frame.toScreen([mark.x, mark.y]), radius = mark.minor ? 5 : MARK_SIZE / 2 - 1;
    const turnShows = mark.arms && frame.metresPerPixel < TURNS_UP_TO_M_PER_PIXEL;
    const moves = mark.stepsAside ? [[0, 0], ...SIDES, ...SIDES.map(([u, v]) => [2 * u, 2 * v])].slice(turnShows ? 1 : 0) : [];
    const discAt = ([u, v]) => ({ x: x + 2 * radius * u, y: y + 2 * radius * v, radius: mark.kind === "road" ? 3.4 * mark.text.length + 3 : radius });
    const move = moves.find((each) => room.claim([discAt(each)]));
    if (!move) room.take(discAt([0, 0]));
    else leader(frame.context, { x, y }, discAt(move), layer.data.colours.faintInk);
    mark.symbol.style.translate = move ? `${2 * radius * move[0]}px ${2 * radius * move[1]}px` : "";
  }
  const labelled = shown.filter((mark) => mark.label).sort((a, b) => (b.kind === "site") - (a.kind === "site") || a.minor - b.minor);
  for (const mark of labelled) mark.size ??= tighten(mark.label);
  for (const mark of labelled) {
    if (trip || mark.minor <= layer.data.mostMinorNamed || frame.metresPerPixel < MINOR_NAMES_UP_TO_M_PER_PIXEL) placeLabel(frame, mark, layer.data.colours.faintInk);
    else mark.label.style.visibility = "hidden";
  }
}

function leader(context, from, to, colour) {
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.2 });
  context.stroke(new Path2D(`M${from.x} ${from.y}L${to.x} ${to.y}`));
}

/** Shrinks a label to its longest line, which CSS cannot, and gives its size: none while the page is hidden. */
function tighten(label) {
  if (!label.offsetWidth) return null;
  const text = document.createRange();
  text.selectNodeContents(label);
  label.style.width = `${Math.ceil(text.getBoundingClientRect().width) + 1}px`;
  return [label.offsetWidth, label.offsetHeight];
}

function placeLabel(frame, mark, ink) {
  const [x, y] = frame.toScreen([mark.x, mark.y]), [width, height] = mark.size ?? [0, 1];
  const offsets = (mark.minor ? [0.7, 1.2] : [1, 2, 3]).flatMap((far) =>
    SIDES.map(([u, v]) => {
      const gap = (u && v ? 7 : 11) * far;
      return [u * (width / 2 + gap), v * (height / 2 + gap)];
    }),
  );
  if (mark.kind === "site") offsets.unshift([0, 0]);
  const fits = ([u, v]) => [-1, 1].every((side) => frame.inView(x + u + (side * width) / 2, y + v + (side * height) / 2, 2));
  const discs = ([u, v]) => strip(x + u, y + v, width + 4, height + 2);
  const usable = frame.inView(x, y, 0) ? offsets.filter(fits) : offsets;
  const covered = (offset) => discs(offset).filter((disc) => !frame.keepClear.isFree([disc])).length;
  const ranked = usable.map((offset) => [covered(offset) + offsets.indexOf(offset) / SIDES.length, offset]).sort((a, b) => a[0] - b[0]);
  // A venue is always named. Another place with no room is named once zoomed in.
  const offset = ranked.find(([, each]) => frame.room.claim(discs(each)))?.[1] ?? (mark.kind !== "destination" && !mark.minor ? offsets[0] : null);
  mark.label.style.visibility = offset ? "" : "hidden";
  if (!offset) return;
  // A name that had to keep its distance could be taken for another place's.
  if (offsets.indexOf(offset) >= SIDES.length && mark.kind !== "site") leader(frame.context, { x, y }, { x: x + offset[0], y: y + offset[1] }, ink);
  mark.label.style.left = `${MARK_SIZE / 2 + offset[0] - width / 2}px`;
  mark.label.style.top = `${MARK_SIZE / 2 + offset[1] - height / 2}px`;
}
