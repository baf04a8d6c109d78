// Street names beside their streets, so that the map reads with no basemap.

const NAME_HEIGHT = 13, NAME_GAP = 320;
const UPRIGHT = /^[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}]+$/u;

/** Streets of one name joined end to end, since one block is seldom as long as its name. The most important first. */
function joinRoads(streets, view) {
  const named = streets.filter((street) => street.name), meeting = new Map(), joined = new Set();
  const key = (name, x, y) => `${x} ${y} ${name}`;
  for (const street of named)
    for (const at of [0, -2]) {
      const end = key(street.name, street.line.at(at), street.line.at(at + 1));
      meeting.has(end) ? meeting.get(end).push(street) : meeting.set(end, [street]);
    }

  const roads = [];
  for (const first of named) {
    if (joined.has(first)) continue;
    joined.add(first);
    let line = [...first.line];
    const parts = [first];
    for (let side = 0; side < 2; side++, line = reversed(line))
      for (let next; (next = meeting.get(key(first.name, line.at(-2), line.at(-1))).find((each) => !joined.has(each))); ) {
        const onward = next.line[0] === line.at(-2) && next.line[1] === line.at(-1);
        (onward ? next.line : reversed(next.line)).slice(2).forEach((value) => line.push(value));
        joined.add(next);
        parts.push(next);
      }
    const pens = parts.map((street) => view.pens[view.pen[street.row]]);
    const most = (values) => values.reduce((a, b) => Math.max(a, b));
    roads.push({
      ...measured(line),
      name: first.name,
      tier: -most(pens.map((pen) => -pen.tier)),
      matters: parts.some((street, i) => street.vehicles > 0 || pens[i].weight === BOLD),
    });
  }
  return roads.sort((a, b) => b.matters - a.matters || a.tier - b.tier || b.length - a.length);
}

/** Whether the middle of a road's name, so many pixels beside it, is nearer to it than to a street of another name. */
function nearness({ scale, corner, box }, streets) {
  const size = 4 * CELL / scale, cells = new Map(), cell = (x, y) => Math.floor(x / size) * 65536 + Math.floor(y / size);
  const reach = 32 / scale;
  for (const street of streets) {
    const left = Math.max(street.left, box.left) - reach, right = Math.min(street.right, box.right) + reach;
    const top = Math.max(street.top, box.top) - reach, bottom = Math.min(street.bottom, box.bottom) + reach;
    for (let x = Math.floor(left / size); x * size <= right; x++)
      for (let y = Math.floor(top / size); y * size <= bottom; y++) cells.get(x * 65536 + y)?.push(street) ?? cells.set(x * 65536 + y, [street]);
  }
  return (name, u, v, pixels) => {
    const point = L.point(u / scale + corner.x, v / scale + corner.y), gap = Math.abs(pixels) / scale;
    const near = { left: point.x - gap, right: point.x + gap, top: point.y - gap, bottom: point.y + gap };
    return !(cells.get(cell(point.x, point.y)) ?? []).some((other) => other.name !== name && overlaps(other, near) && distanceToLine(other.line, point) < gap);
  };
}

function drawNames(frame, roads, streets, { namedUpTo, colours }) {
  const { context, room, scale } = frame, placed = new Map(), isOwn = nearness(frame, streets);
  Object.assign(context, { textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: "#ffffffe6" });
  for (const road of roads) {
    const { name, matters } = road;
    if (frame.metresPerPixel > namedUpTo[matters ? 0 : road.tier]) continue;
    if (road.length * scale < 30 || !overlaps(road, frame.box)) continue;
    const font = `${matters ? "600 12px" : "11.5px"} system-ui, "Segoe UI", "Noto Sans", sans-serif`;
    if (context.font !== font) context.font = font;
    context.fillStyle = matters ? colours.ink : colours.faintInk;
    road.width ??= context.measureText(name).width + 4;
    const half = road.width / scale / 2, slack = road.length / 2 - 0.85 * half, aside = 7 + (matters ? 7 : 3.5) * frame.thickness;
    if (!placed.has(name)) placed.set(name, []);
    // From the middle outwards, in steps of 24 pixels.
    for (let step = 0, shift = 0; Math.abs(shift) <= slack; shift = (++step % 2 ? step + 1 : -step) * (12 / scale)) {
      const middle = road.length / 2 + shift, [x, y] = frame.toScreen(pointAlong(road.line, middle));
      if (!frame.inView(x, y, road.width / 2) || placed.get(name).some(([u, v]) => Math.hypot(u - x, v - y) < NAME_GAP)) continue;
      const from = pointAlong(road.line, middle - half), to = pointAlong(road.line, middle + half);
      const dx = to[0] - from[0], dy = to[1] - from[1];
      if (Math.hypot(dx, dy) < 1.92 * Math.min(half, road.length / 2)) continue;
      const angle = Math.atan(dy / dx);
      for (const side of [aside, -aside, 1.5 * aside, -1.5 * aside, ...(matters ? [] : [0])]) {
        const u = x + side * Math.sin(angle), v = y - side * Math.cos(angle);
        const discs = strip(u, v, road.width, NAME_HEIGHT, angle);
        if (!frame.keepClear.isFree(discs) || !isOwn(name, u, v, side) || !room.claim(discs)) continue;
        writeName(context, name, u, v, angle, road.width);
        placed.get(name).push([x, y]);
        break;
      }
    }
  }
}

function writeName(context, name, x, y, angle, width) {
  const write = (text, u, v) => (context.strokeText(text, u, v), context.fillText(text, u, v));
  if (Math.abs(angle) > 1.25 && UPRIGHT.test(name)) {
    // Chinese, Japanese and Korean read downwards along a steep street, each character upright.
    const letters = [...name], pitch = (Math.sign(angle) * width) / letters.length;
    letters.forEach((letter, i) => {
      const along = (i - (letters.length - 1) / 2) * pitch;
      write(letter, x + along * Math.cos(angle), y + along * Math.sin(angle));
    });
    return;
  }
  context.save();
  context.translate(x, y);
  context.rotate(angle);
  write(name, 0, 0);
  context.restore();
}
