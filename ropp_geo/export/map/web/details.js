// What a click on a street or a mark tells.

const REACH = matchMedia("(pointer: coarse)").matches ? 18 : 9; // pixels

function heading({ line }, flow) {
  const dx = flow * (line.at(-2) - line[0]), dy = flow * (line.at(-1) - line[1]);
  if (!dx && !dy) return tr("round the loop");
  const points = [tr("east"), tr("south-east"), tr("south"), tr("south-west"), tr("west"), tr("north-west"), tr("north"), tr("north-east")];
  return tr("heading {compass}", { compass: points[(Math.round((Math.atan2(dy, dx) * 4) / Math.PI) + 8) % 8] });
}

function streetDetails(data, street, latLng) {
  const { row } = street, code = (column) => data.texts[column].codes[row];
  const text = (column) => data.texts[column].values[code(column)], both = (label, value) => tr("{label}, {value}", { label, value });
  const [view] = data.views, pen = view.pens[view.pen[row]], flow = view.flow[row], isPlan = data.views.length > 1;
  const lanes = ngettext("{count} lane", "{count} lanes", data.lanes[row]);
  const rows = [
    isPlan && [tr("Plan"), flow ? both(pen.label, heading(street, flow)) : pen.label],
    [tr("Today"), text("today") === "one_way" ? both(tr("One-way"), heading(street, 1)) : tr("Two-way")],
    isPlan && data.vehicles.some(Boolean) && [tr("Event vehicles"), street.vehicles.toLocaleString("en")],
    (!isPlan || text("rule") !== "free") && [tr("Rule"), ruleInWords(data, text("rule"), street)],
    text("ref") && [tr("Route number"), text("ref").replaceAll(";", " / ")],
    [tr("Road"), both(data.kinds[code("highway")], data.lanesAssumed[row] ? tr("{lanes} (assumed)", { lanes }) : lanes)],
    [tr("Length"), distance(data.lengthsM[row])],
    [tr("Street id"), data.ids[row]],
    [tr("Lat, lon"), `${latLng.lat.toFixed(5)}, ${latLng.wrap().lng.toFixed(5)}`],
  ].filter(Boolean);
  const table = element("table", "", ...rows.map(([label, value]) => element("tr", "", element("th", "", label), element("td", "", value))));
  return element("div", "ropp-details", element("h3", "", street.name || data.unnamed[code("highway")]), table);
}

function ruleInWords({ rules }, rule, street) {
  const flow = { forward: 1, backward: -1 }[rule];
  return flow ? tr("{rule} (held one-way, {heading})", { rule: rules[rule], heading: heading(street, flow) }) : rules[rule];
}

function showDetails(map, layer, latLng, mark) {
  const { data } = layer, street = mark ? null : layer.streetAt(latLng, REACH);
  if (!mark && !street) return;
  const roads = street ? roadsOn(data, [street]) : data.roads.filter(({ label }) => mark.kind === "road" && label === mark.name);
  const content = street ? streetDetails(data, street, latLng) : element("div", "ropp-details", ...(roads.length ? [] : [element("h3", "", mark.name), mark.detail]));
  content.append(...roads.map(roadDetails));
  const size = map.getSize(), maxWidth = Math.min(300, size.x - 70);
  const popup = L.popup(latLng, { content, minWidth: Math.min(mark ? 50 : 220, maxWidth), maxWidth, maxHeight: Math.max(size.y - 130, 80), autoPanPadding: [12, 56] }).openOn(map);
  popup.getElement().querySelector(".leaflet-popup-close-button").setAttribute("aria-label", tr("Close"));
  if (!street && !roads.length) return;
  popup.on("remove", () => pickOut(layer, null));
  pickOut(layer, street ? [street] : roads[0].rows.map((row) => layer.streets[row]), roads);
}

function pointAtStreets(map, layer) {
  map.on("mousemove", L.Util.throttle(({ latlng }) => {
    if (!map.dragging.moving()) map.getContainer().style.cursor = layer.streetAt(latlng, REACH) ? "pointer" : "";
  }, 80));
}
