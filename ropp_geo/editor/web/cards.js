// What can be done to the streets, the junction or the car park that is selected.

const timeWords = (until) => (typeof until === "number" ? tr("minute {minute}", { minute: until }) : until);

function compass(line, flow) {
  const dx = flow * (line.at(-2) - line[0]), dy = flow * (line.at(-1) - line[1]);
  const points = [tr("east"), tr("south-east"), tr("south"), tr("south-west"), tr("west"), tr("north-west"), tr("north"), tr("north-east")];
  return dx || dy ? points[(Math.round((Math.atan2(dy, dx) * 4) / Math.PI) + 8) % 8] : tr("round the loop");
}

/** Takes minutes or a time on the clock, also in the wide digits of a Chinese keyboard. */
function timeField({ state }, key, words, until, enter) {
  const read = (text) => (Number.isNaN(+text) ? text : +text);
  const placeholder = state.laterOnTheClock ? tr("e.g. {time}", { time: state.laterOnTheClock }) : tr("minutes");
  return field(key, words, until, { type: "text", placeholder }, (text) => enter(text && read(text.normalize("NFKC"))));
}

function lanesField(editor, key, name, ids, lanes) {
  return field(key, tr("Lanes in all"), lanes, { min: 1, max: 30, step: 1 }, (lanes) => lanes && setLanes(editor, name, ids, lanes));
}

function setLanes(editor, road, ids, lanes) {
  editor.edit(capital(ngettext("{road} has {count} lane.", "{road} has {count} lanes.", lanes, { road })), { lanes: each(ids, lanes) });
}

function setSignal(editor, place, id, has) {
  editor.edit(capital(has ? tr("{place} has signals.", { place }) : tr("{place} has no signals.", { place })), { signals: { [id]: has } });
}

function streetName({ layer: { data } }, street) {
  return street.name || data.unnamed[data.texts.highway.codes[street.row]];
}

function junctionLink(editor, junction, side) {
  const name = junction.name || tr("unnamed junction");
  return button(`junction ${junction.id}`, capital(side ? labelled(side, name) : name), () => editor.select({ junction }));
}

function helpCard() {
  return [element("p", "", tr("Click a street, a junction or a car park to change it. By keyboard, find one above, or move the map with the arrow keys and press Enter."))];
}

function streetCard(editor, { arcs, extending }) {
  const { state, layer, junctions } = editor, { data } = layer, rows = arcs.map((arc) => arc >> 1), streets = rows.map((row) => layer.streets[row]);
  const ids = rows.map((row) => data.ids[row]), names = [...new Set(streets.map((street) => streetName(editor, street)))];
  const road = names.length > 3 ? tr("{names} and others", { names: commas(names.slice(0, 2)) }) : inWords(names);
  const ends = [arcs[0], arcs.at(-1) ^ 1].map((arc) => junctions[state.tails[arc]]), line = ends.flatMap(({ x, y }) => [x, y]);
  const text = (column, row) => data.texts[column].values[data.texts[column].codes[row]];
  const direct = (label, directionOf) => editor.edit(label, { directions: Object.fromEntries(arcs.map((arc, i) => [ids[i], directionOf(arc)])) });
  const now = (arc) => state.directions[arc >> 1], today = (arc) => (text("today", arc >> 1) === "one_way" ? "forward" : "two_way");
  const holds = (directionOf) => arcs.every((arc) => now(arc) === directionOf(arc));
  const choice = (key, words, label, directionOf) => button(key, words, () => direct(label, directionOf), holds(directionOf));
  const travel = (flow) => (arc) => ((arc & 1) === +(flow < 0) ? "forward" : "backward");

  const oneWay = (flow) => {
    const way = { road, compass: compass(line, flow) }, arrow = element("i", "", "→");
    arrow.style.rotate = `${Math.atan2(flow * (line[3] - line[1]), flow * (line[2] - line[0]))}rad`;
    arrow.ariaHidden = "true";
    const [words, label] =
      holds(travel(-flow)) ? [tr("Reverse, {compass}", way), tr("Reversed {road}, to run {compass}.", way)]
      : [tr("One-way {compass}", way), tr("Made {road} one-way, {compass}.", way)];
    return choice(`flow ${flow}`, [arrow, words], label, travel(flow));
  };
  const closeUntil = (until) =>
    editor.edit(until === null ? tr("Reopened {road}.", { road }) : tr("Closed {road} until {time}.", { road, time: timeWords(until) }), { closed_until: each(ids, until) });
  const closures = new Map(state.closures), shut = ids.some((id) => closures.has(id));
  const locked = ids.every((id) => state.own.includes(id)), ruled = rows.every((row) => text("rule", row) !== "free");
  const lock =
    shut ? button("lock", tr("Reopen"), () => closeUntil(null))
    : locked ? button("lock", tr("Unlock"), () => editor.edit(tr("Unlocked {road}.", { road }), { unlock: ids }))
    : button("lock", tr("Lock as it is"), () => direct(tr("Locked {road}.", { road }), now));
  lock.disabled = !shut && !locked && ruled; // the search leaves the network's own rules alone in any case
  const shared = (values) => (new Set(values).size === 1 ? values[0] : null), [unit, kmh] = state.speedUnit;
  const setSpeed = (speed) => speed && editor.edit(tr("The limit on {road} is {speed} {unit}.", { road, speed, unit }), { speed_kmh: each(ids, +(speed * kmh).toFixed(1)) });
  const restore = button("today", tr("As today"), () => direct(tr("Put {road} back as it is today.", { road }), today));
  restore.disabled = holds(today);

  const length = distance(rows.reduce((sum, row) => sum + data.lengthsM[row], 0)), cars = Math.max(...streets.map((street) => street.vehicles));
  const facts = ngettext("{length}, {count} event car.", "{length}, {count} event cars.", cars, { length });
  const standing = shut ? tr("Your closure: it holds today too.") : locked ? tr("Your choice: Improve keeps it.") : ruled ? tr("Held by a rule.") : tr("Improve may change it.");
  const extend = button("extend", extending ? tr("Now click the other end on the map") : tr("Extend along the road…"), () => editor.select({ arcs, extending: !extending }), !!extending);
  const middle = layer.plane.latLng(...pointAlong(streets[0].line, streets[0].length / 2));
  const twoWay = choice("two", tr("Two-way"), tr("Made {road} two-way.", { road }), () => "two_way");
  const close = choice("close", tr("Close it"), tr("Closed {road}.", { road }), () => "closed");
  return [
    element("h3", "", capital(road)),
    element("p", "", sentences(facts, standing)),
    element("div", "ropp-choices", oneWay(1), oneWay(-1), twoWay, close, restore, lock),
    element("div", "ropp-choices", extend),
    timeField(editor, "until", tr("Closed until"), shared(ids.map((id) => closures.get(id))), closeUntil),
    lanesField(editor, "lanes", road, ids, shared(rows.map((row) => data.lanes[row]))),
    field("speed", tr("Speed limit, {unit}", { unit }), shared(rows.map((row) => state.speeds[row])), { min: 1, max: Math.floor(300 / kmh) }, setSpeed),
    element("h4", "", tr("Its ends")),
    element("div", "ropp-links", ...[...new Set(ends)].map((junction, i) => junctionLink(editor, junction, compass(line, i ? 1 : -1)))),
    rows.length > 1 ? "" : element("details", "", element("summary", "", tr("Rule and id")), streetDetails(data, streets[0], middle)),
  ];
}

async function junctionCard(editor, { junction }) {
  const { id } = junction, { name: place, signal, turns, approaches } = await editor.ask("junction", { id }), posted = editor.state.officers.includes(id);
  const [words, label] =
    posted ? [tr("Take the officer away"), tr("Took the officer from {place}.", { place })]
    : [tr("Post an officer"), tr("Posted an officer at {place}.", { place })];
  const officer = button("officer", words, () => editor.edit(label, { officers: { [id]: !posted } }));
  const barred = tick("post", tr("No officer may stand here"), editor.state.noPosts.includes(id), (bar) =>
    editor.edit(bar ? tr("No officer may stand at {place}.", { place }) : tr("An officer may stand at {place}.", { place }), { posts: { [id]: !bar } }));
  const lit = tick("signal", tr("It has signals"), signal, (has) => setSignal(editor, place, id, has));
  const from = (compass, road) => tr("From the {compass}, on {road}", { compass, road });
  const arm = (arc) => {
    const street = editor.layer.streets[arc >> 1];
    return { compass: compass(street.line, arc & 1 ? -1 : 1), road: streetName(editor, street) };
  };
  // An officer takes the signal's place.
  const greens = (signal && !posted ? approaches : []).map(({ arc, seconds }) => {
    const way = arm(arc), greenFor = (seconds) => (seconds ? tr("{seconds} s", { seconds }) : tr("as today"));
    const enter = (seconds) =>
      editor.edit(tr("The green from the {compass}, on {road}, is {time}.", { ...way, time: greenFor(seconds) }), { greens: [[editor.layer.data.ids[arc >> 1], id, seconds]] });
    return field(`green ${arc}`, from(way.compass, way.road), seconds, { min: 5, max: 180, placeholder: greenFor(null) }, enter);
  });
  const side = (angle) => compass([0, 0, Math.cos(angle), Math.sin(angle)], 1);
  const rows = turns.flatMap((each, i) => {
    const { turn, allowed, bannedToday, kind, street, onward, arms } = each, names = { turn: kind, street, onward };
    const enter = (allow) =>
      editor.edit(allow ? tr("Allowed the {turn} from {street} into {onward}.", names) : tr("Banned the {turn} from {street} into {onward}.", names), { turns: [[...turn, allow]] });
    const note = bannedToday ? (allowed ? tr("ban lifted") : tr("banned today")) : allowed ? "" : tr("new ban");
    const words = kind === tr("way straight on") ? tr("Straight on into {onward}", names) : tr("{turn} into {onward}", names);
    const row = tick(`turn ${turn}`, capital(words), allowed, enter, element("small", "", note));
    for (const event of ["pointerenter", "focusin"]) row.addEventListener(event, () => editor.showTurn(each));
    for (const event of ["pointerleave", "focusout"]) row.addEventListener(event, () => editor.showTurn(null));
    return turns[i - 1]?.turn[0] === turn[0] ? [row] : [element("h4", "", from(side(arms[0]), street)), row];
  });
  const arms = junction.arcs.map((arc) => button(`arc ${arc}`, capital(tr("{road}, heading {compass}", arm(arc))), () => editor.select({ arcs: [arc] })));
  return [
    element("h3", "", capital(place)),
    element("p", "", turns.length ? tr("Untick a turn to ban it.") : ""),
    element("div", "ropp-choices", officer),
    barred,
    ...rows,
    element("h4", "", greens.length ? tr("Signals, and seconds of green") : tr("Signals")),
    lit,
    ...greens,
    element("h4", "", tr("Its streets")),
    element("div", "ropp-links", ...arms),
  ];
}

function carParkCard(editor, { carPark: name, capacity }) {
  const { state, layer } = editor, place = new Map(state.carParks).get(name) ?? name, cars = new Map(state.cars).get(name) ?? 0;
  const gates = layer.data.marks.filter((mark) => mark.kind === "venue" && mark.name === place);
  const setCars = (cars) => editor.edit(ngettext("{count} car leaves {place}.", "{count} cars leave {place}.", cars, { place }), { cars: { [name]: cars } });
  const hold = (until) =>
    editor.edit(until === null ? tr("{place} is not held.", { place }) : tr("Held {place} until {time}.", { place, time: timeWords(until) }), { holds: { [name]: until } });
  const spaces = capacity && ngettext("About {count} space.", "About {count} spaces.", capacity);
  return [
    element("h3", "", place),
    element("p", "", sentences(spaces, cars ? tr("Its cars keep their destinations.") : tr("No cars start here yet."))),
    field("cars", tr("Cars"), cars, { min: 0, max: 200000, step: 1, required: true }, setCars),
    cars ? timeField(editor, "hold", tr("Held shut until"), new Map(state.holds).get(name), hold) : "",
    gates.length ? element("h4", "", ngettext("Its gate", "Its gates", gates.length)) : "",
    element("div", "ropp-links", ...gates.map((gate) => junctionLink(editor, nearestJunction(editor.junctions, gate)))),
  ];
}
