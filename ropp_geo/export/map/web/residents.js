// A resident's question: what happens to my street, when, and what is the way round?

const MOST_MATCHES = 6;

function plain(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("臺", "台").replace(/[.,;'’-]/g, " ").trim();
}

/** The names and route numbers that fit what was typed, the best first. "Rd" fits "Road": its letters come in order. */
function namesLike(data, typed) {
  const wanted = plain(typed), words = wanted.split(/\s+/);
  const shortens = (short, word) => short[0] === word[0] && short.length <= 4 && [...word].reduce((at, letter) => at + (letter === short[at]), 0) === short.length;
  const rank = (name) => {
    if (name.includes(wanted)) return name === wanted ? 0 : 1;
    return words.every((short) => name.includes(short) || name.split(/\s+/).some((word) => shortens(short, word))) ? 2 : null;
  };
  const names = new Set([...data.texts.name.values, ...data.texts.ref.values.flatMap((refs) => refs.split(";"))]);
  const ranked = [...names].filter((name) => wanted && name).map((name) => [rank(plain(name)), name]);
  return ranked.filter(([fit]) => fit !== null).sort((a, b) => a[0] - b[0] || a[1].length - b[1].length).map(([, name]) => name);
}

function roadDetails(road) {
  const lines = [road.when, ...road.waysRound].filter(Boolean).map((words) => element("p", "", words));
  return element("div", "ropp-change", element("p", "", element("b", "", `${road.label} ${road.sentence}`)), ...lines);
}

function roadsOn(data, streets) {
  const rows = new Set(streets.map(({ row }) => row));
  return data.roads.filter((road) => road.rows.some((row) => rows.has(row)));
}

/** Picks out some streets, and the ways round the changed roads among them. */
function pickOut(layer, streets, roads) {
  layer.show({ picked: streets, wayRound: streets && roads.flatMap((road) => road.round).map((row) => layer.streets[row]) });
}

/** How the streets that no listed road covers will run, with their length of each kind. */
function otherwise({ data }, streets) {
  const [view] = data.views, lengths = new Map();
  for (const street of streets) {
    const flow = view.flow[street.row], { label } = view.pens[view.pen[street.row]];
    const words = flow ? tr("{label}, {value}", { label, value: heading(street, flow) }) : label;
    lengths.set(words, (lengths.get(words) ?? 0) + data.lengthsM[street.row]);
  }
  return [...lengths].sort((a, b) => b[1] - a[1]).map(([label, metres]) => element("p", "", tr("{label}: {value}", { label, value: distance(metres) })));
}

function addSearch(page) {
  const { map, root, layer } = page, part = (name) => root.querySelector(`.ropp-seek ${name}`), input = part("input");

  function answer(name) {
    const { data } = layer, { values, codes } = data.texts.ref;
    const streets = layer.streets.filter((street) => street.name === name || values[codes[street.row]].split(";").includes(name));
    const roads = roadsOn(data, streets), listed = new Set(roads.flatMap((road) => road.rows));
    const rest = streets.filter(({ row }) => !listed.has(row)), lead = roads.length && rest.length ? [element("p", "", element("b", "", tr("The rest of it")))] : [];
    input.value = name;
    part(".ropp-matches").replaceChildren();
    part(".ropp-answer").replaceChildren(element("h2", "", name), ...roads.map(roadDetails), ...lead, ...otherwise(layer, rest));
    map.closePopup().invalidateSize({ animate: false });
    page.choose(data.views[0], null);
    const shown = roads.length ? roads.flatMap((road) => [...road.rows, ...road.round]).map((row) => layer.streets[row]) : streets;
    map.fitBounds(boundsOf(layer, shown), FIT);
    pickOut(layer, streets, roads);
  }

  input.oninput = () => {
    const names = namesLike(layer.data, input.value).slice(0, MOST_MATCHES);
    part(".ropp-matches").replaceChildren(...names.map((name) => Object.assign(element("button", "", name), { type: "button", onclick: () => answer(name) })));
    part(".ropp-answer").replaceChildren(input.value.trim() && !names.length ? tr("No street on this map has that name.") : "");
    if (layer.picked) pickOut(layer, null);
  };
  input.onkeydown = ({ key, isComposing }) => void (key === "Enter" && !isComposing && part(".ropp-matches button")?.click());
}
