// What can be done to the streets, the junction or the car park that is selected.

const POINTS = ["east", "south-east", "south", "south-west", "west", "north-west", "north", "north-east"];
const timeWords = (until) => (typeof until === "number" ? `minute ${until}` : until);

function compass(line, flow) {
  const dx = flow * (line.at(-2) - line[0]), dy = flow * (line.at(-1) - line[1]);
  return dx || dy ? POINTS[(Math.round((Math.atan2(dy, dx) * 4) / Math.PI) + 8) % 8] : "round the loop";
}

function timeField({ state }, key, words, until, enter) {
  return field(key, words, until, { type: "text", placeholder: state.onTheClock ? "16:15" : "minutes" }, enter);
}

function streetName({ layer: { data } }, street) {
  return street.name || data.unnamed[data.texts.highway.codes[street.row]];
}

function junctionLink(editor, junction, where = "") {
  return button(`junction ${junction.id}`, capital(where + (junction.name || "unnamed junction")), () => editor.select({ junction }));
}

function helpCard() {
  const words = "Click a street, a junction or a car park to change it. By keyboard, find one above, or move the map with the arrow keys and press Enter.";
  return [element("p", "", words)];
}

function streetCard(editor, { arcs, extending }) {
  const { state, layer, junctions } = editor, { data } = layer, rows = arcs.map((arc) => arc >> 1), streets = rows.map((row) => layer.streets[row]);
  const ids = rows.map((row) => data.ids[row]), names = [...new Set(streets.map((street) => streetName(editor, street)))];
  const title = names.slice(0, 2).join(" and ") + (names.length > 2 ? ` and ${names.length - 2} more` : "");
  const ends = [arcs[0], arcs.at(-1) ^ 1].map((arc) => junctions[state.tails[arc]]), line = ends.flatMap(({ x, y }) => [x, y]);
  const text = (column, row) => data.texts[column].values[data.texts[column].codes[row]];
  const direct = (label, directionOf) => editor.edit(label, { directions: Object.fromEntries(arcs.map((arc, i) => [ids[i], directionOf(arc)])) });
  const now = (arc) => state.directions[arc >> 1], today = (arc) => (text("today", arc >> 1) === "one_way" ? "forward" : "two_way");
  const holds = (directionOf) => arcs.every((arc) => now(arc) === directionOf(arc));
  const choice = (key, words, label, directionOf) => button(key, words, () => direct(label, directionOf), holds(directionOf));
  const travel = (flow) => (arc) => ((arc & 1) === +(flow < 0) ? "forward" : "backward");

  const oneWay = (flow) => {
    const way = compass(line, flow), arrow = element("i", "", "→"), reverses = holds(travel(-flow));
    arrow.style.rotate = `${Math.atan2(flow * (line[3] - line[1]), flow * (line[2] - line[0]))}rad`;
    arrow.ariaHidden = "true";
    const label = reverses ? `Reversed ${title}, to run ${way}.` : `Made ${title} one-way, ${way}.`;
    return choice(`flow ${flow}`, [arrow, `${reverses ? "Reverse," : "One-way"} ${way}`], label, travel(flow));
  };
  const closures = new Map(state.closures), shut = ids.some((id) => closures.has(id));
  const locked = ids.every((id) => state.own.includes(id)), ruled = rows.every((row) => text("rule", row) !== "free");
  const lock =
    shut ? button("lock", "Reopen", () => editor.edit(`Reopened ${title}.`, { closed_until: each(ids, null) }))
    : locked ? button("lock", "Unlock", () => editor.edit(`Unlocked ${title}.`, { unlock: ids }))
    : button("lock", "Lock as it is", () => direct(`Locked ${title}.`, now));
  lock.disabled = !shut && !locked && ruled; // the search leaves the network's own rules alone in any case
  const shared = (values) => (new Set(values).size === 1 ? values[0] : null);
  const closeUntil = (until) => editor.edit(until === null ? `Reopened ${title}.` : `Closed ${title} until ${timeWords(until)}.`, { closed_until: each(ids, until) });
  const setLanes = (lanes) => lanes && editor.edit(`${capital(title)} has ${counted(lanes, "lane")}.`, { lanes: each(ids, lanes) });
  const setSpeed = (speed) => speed && editor.edit(`The limit on ${title} is ${speed} km/h.`, { speed_kmh: each(ids, speed) });
  const restore = button("today", "As today", () => direct(`Put ${title} back as it is today.`, today));
  restore.disabled = holds(today);

  const metres = rows.reduce((sum, row) => sum + data.lengthsM[row], 0), cars = Math.max(...streets.map((street) => street.vehicles));
  const facts = `${rows.length > 1 ? `${rows.length} blocks, ` : ""}${count(metres)} m, ${counted(cars, "event car")}. `;
  const extend = button("extend", extending ? "Now click the other end on the map" : "Extend along the road…", () => editor.select({ arcs, extending: !extending }), !!extending);
  const middle = layer.plane.latLng(...pointAlong(streets[0].line, streets[0].length / 2));
  return [
    element("h3", "", capital(title)),
    element("p", "", facts, shut ? "Your closure: it holds today too." : locked ? "Your choice: Improve keeps it." : ruled ? "Held by a rule." : "Improve may change it."),
    element("div", "ropp-choices", oneWay(1), oneWay(-1), choice("two", "Two-way", `Made ${title} two-way.`, () => "two_way"), choice("close", "Close", `Closed ${title}.`, () => "closed"), restore, lock),
    element("div", "ropp-choices", extend),
    timeField(editor, "until", "Closed until", shared(ids.map((id) => closures.get(id))), closeUntil),
    field("lanes", "Lanes in all", shared(rows.map((row) => data.lanes[row])), { min: 1, max: 30, step: 1 }, setLanes),
    field("speed", "Speed limit, km/h", shared(rows.map((row) => state.speedsKmh[row])), { min: 1, max: 300 }, setSpeed),
    element("h4", "", "Its ends"),
    element("div", "ropp-links", ...[...new Set(ends)].map((junction, i) => junctionLink(editor, junction, `${compass(line, i ? 1 : -1)}: `))),
    rows.length > 1 ? "" : element("details", "", element("summary", "", "Rule and id"), streetDetails(data, streets[0], middle)),
  ];
}

async function junctionCard(editor, { junction }) {
  const { id } = junction, { name, signal, turns, approaches } = await editor.ask("junction", { id }), posted = editor.state.officers.includes(id);
  const label = posted ? `Took the officer from ${name}.` : `Posted an officer at ${name}.`;
  const officer = button("officer", posted ? "Take the officer away" : "Post an officer", () => editor.edit(label, { officers: { [id]: !posted } }));
  const barred = tick("post", "No officer may stand here", editor.state.noPosts.includes(id), (bar) =>
    editor.edit(`${bar ? "No" : "An"} officer may stand at ${name}.`, { posts: { [id]: !bar } }));
  const lit = tick("signal", "It has signals", signal, (has) => editor.edit(`${name} has ${has ? "" : "no "}signals.`, { signals: { [id]: has } }));
  // An officer takes the signal's place.
  const greens = (signal && !posted ? approaches : []).map(({ arc, seconds }) => {
    const street = editor.layer.streets[arc >> 1], from = `from the ${compass(street.line, arc & 1 ? -1 : 1)}, on ${streetName(editor, street)}`;
    const enter = (seconds) => editor.edit(`The green ${from}, is ${seconds ? `${seconds} s` : "as today"}.`, { greens: [[editor.layer.data.ids[arc >> 1], id, seconds]] });
    return field(`green ${arc}`, capital(from), seconds, { min: 5, max: 180, placeholder: "as today" }, enter);
  });
  const side = (angle) => compass([0, 0, Math.cos(angle), Math.sin(angle)], 1);
  const rows = turns.flatMap((each, i) => {
    const { turn, allowed, bannedToday, kind, street, onward, arms } = each;
    const enter = (allow) => editor.edit(`${allow ? "Allowed" : "Banned"} the ${kind} from ${street} into ${onward}.`, { turns: [[...turn, allow]] });
    const note = bannedToday ? (allowed ? "ban lifted" : "banned today") : allowed ? "" : "new ban";
    const row = tick(`turn ${turn}`, capital(`${kind.replace("way ", "")} into ${onward}`), allowed, enter, element("small", "", note));
    for (const event of ["pointerenter", "focusin"]) row.addEventListener(event, () => editor.showTurn(each));
    for (const event of ["pointerleave", "focusout"]) row.addEventListener(event, () => editor.showTurn(null));
    return turns[i - 1]?.turn[0] === turn[0] ? [row] : [element("h4", "", `From the ${side(arms[0])}, on ${street}`), row];
  });
  const arms = junction.arcs.map((arc) => {
    const street = editor.layer.streets[arc >> 1], words = `${capital(streetName(editor, street))}, heading ${compass(street.line, arc & 1 ? -1 : 1)}`;
    return button(`arc ${arc}`, words, () => editor.select({ arcs: [arc] }));
  });
  return [
    element("h3", "", capital(name)),
    element("p", "", turns.length ? "Untick a turn to ban it." : ""),
    element("div", "ropp-choices", officer),
    barred,
    ...rows,
    element("h4", "", greens.length ? "Signals, and seconds of green" : "Signals"),
    lit,
    ...greens,
    element("h4", "", "Its streets"),
    element("div", "ropp-links", ...arms),
  ];
}

function carParkCard(editor, { carPark: name, capacity }) {
  const cars = new Map(editor.state.cars).get(name) ?? 0, gates = editor.layer.data.marks.filter((mark) => mark.kind === "venue" && mark.name === name);
  const setCars = (cars) => editor.edit(`${counted(cars, "car")} ${cars === 1 ? "leaves" : "leave"} ${name}.`, { cars: { [name]: cars } });
  const hold = (until) => editor.edit(until === null ? `${name} is not held.` : `Held ${name} until ${timeWords(until)}.`, { holds: { [name]: until } });
  return [
    element("h3", "", name),
    element("p", "", capacity ? `About ${counted(capacity, "space")}. ` : "", cars ? "Its cars keep their destinations." : "No cars start here yet."),
    field("cars", "Cars", cars, { min: 0, max: 200000, step: 1, required: true }, setCars),
    cars ? timeField(editor, "hold", "Held shut until", new Map(editor.state.holds).get(name), hold) : "",
    gates.length ? element("h4", "", gates.length > 1 ? "Its gates" : "Its gate") : "",
    element("div", "ropp-links", ...gates.map((gate) => junctionLink(editor, nearestJunction(editor.junctions, gate)))),
  ];
}
