// Putting the page together: the panel beside the map, its controls, and printing.

const FIT = { padding: [28, 36], maxZoom: 18, animate: false };

/** The page that is returned can `load` the data of another plan, and its `pick` answers a click on the map. */
function start(map, rootId) {
  const root = document.getElementById(rootId), data = JSON.parse(root.querySelector("script").textContent);
  Object.assign(reader, { words: data.words, feet: data.feet });
  map.getContainer().replaceWith(root);
  map.getContainer().dataset.title = tr("Plan");
  root.querySelector(".ropp-today").dataset.title = tr("Today");
  for (const [name, title] of [["in", tr("Zoom in")], ["out", tr("Zoom out")]])
    Object.assign(map.getContainer().querySelector(`.leaflet-control-zoom-${name}`), { title, ariaLabel: title });
  root.querySelector(".ropp-maps").append(map.getContainer());
  root.querySelector(".ropp-playback").hidden = !data.playback;

  const plane = new Plane(data.plane), home = () => plane.bounds((page.layer?.data ?? data).focus);
  let fitted = null;
  const page = {
    map, root,
    fit() {
      map.invalidateSize({ animate: false, pan: false }).fitBounds(home(), FIT);
      fitted = viewOf(map);
    },
    isHome: () => viewOf(map) === fitted,
    load: (next) => layer.load(next),
    pick: (latLng, mark) => showDetails(map, layer, latLng, mark),
  };
  page.fit();
  const layer = (page.layer = addStreets(map, data, (latLng, mark) => page.pick(latLng, mark)));
  layer.on("lines", ({ band }) => {
    for (const sample of root.querySelectorAll(".ropp-band")) sample.style.height = `${band(sample.dataset.width)}px`;
  });
  page.choose = addChoices(map, layer, root);
  page.playback = addPlayback(page);
  page.load(data);
  // A notebook may load the page while its cell is hidden and has no size.
  let hidden = !map.getSize().x;
  new ResizeObserver(() => {
    if ((hidden || page.isHome()) && map.getContainer().clientWidth) (hidden = false), page.fit();
    else map.invalidateSize({ animate: false });
  }).observe(map.getContainer());

  if (data.hasScale) L.control.scale({ imperial: data.feet, metric: !data.feet, maxWidth: 140 }).addTo(map);
  addCredit(map, data.credit);
  pointAtStreets(map, layer);
  addSearch(page);
  root.querySelector(".ropp-panel").addEventListener("click", ({ target }) => {
    const more = target.closest(".ropp-more"), mark = layer.data.marks[target.closest(".ropp-places button")?.value];
    more?.setAttribute("aria-expanded", root.classList.toggle("ropp-open"));
    if (!mark) return;
    // On a phone the open panel leaves the map too little room.
    if (root.classList.contains("ropp-open")) root.querySelector(".ropp-more").click(), map.invalidateSize({ animate: false });
    page.choose(layer.data.views[0], null);
    map.setView(plane.latLng(mark.x, mark.y), Math.max(map.getZoom(), 17), { animate: false });
    page.pick(plane.latLng(mark.x, mark.y), mark);
  });
  addEventListener("beforeprint", () => page.playback.watch(false)); // the plan is printed, not a moment of its traffic
  addPrinting(map, layer, root, () => (page.isHome() ? home() : null));
  return page;
}

/** The layer of streets with its marks. It draws once it has loaded its data. */
function addStreets(map, data, picking) {
  map.createPane("roppStreets").style.cssText = "z-index: 350; pointer-events: none"; // over tiles, under users' layers
  const layer = new StreetLayer(data.plane).addTo(map);
  const pick = picking ?? ((latLng, mark) => showDetails(map, layer, latLng, mark));
  addMarks(map, layer, pick);
  map.on("click", ({ latlng }) => pick(latlng));
  return layer;
}

function boundsOf({ plane }, streets) {
  return streets.reduce((bounds, { left, top, right, bottom }) => bounds.extend(plane.bounds([left, top, right, bottom])), L.latLngBounds([]));
}

function viewOf(map) {
  return `${map.getZoom()} ${map.getPixelBounds().min}`;
}

function addCredit(map, credit) {
  const words = element(credit.includes("OpenStreetMap") ? "a" : "span", "", credit);
  if (words.tagName === "A") Object.assign(words, { href: "https://www.openstreetmap.org/copyright", target: "_blank" });
  map.attributionControl.setPrefix("Leaflet").addAttribution(words.outerHTML);
}

/** The today / plan switch and the list of trips. A trip's routes exist only under the plan. */
function addChoices(map, layer, root) {
  const button = (index, name) => Object.assign(element("button", "", name), { type: "button", onclick: () => choose(layer.data.views[index], null) });
  const buttons = [button(0, tr("Plan")), button(1, tr("Today"))], control = L.control({ position: "topright" });
  const press = (view) => buttons.forEach((each, i) => each.setAttribute("aria-pressed", layer.data.views[i] === view));

  function choose(view, trip) {
    const { views, trips } = layer.data, select = root.querySelector(".ropp-trips select");
    press(view);
    root.querySelectorAll(".ropp-legend").forEach((legend, i) => (legend.hidden = views[i] !== view));
    if (select) {
      select.value = trip ? trips.indexOf(trip) : "";
      root.querySelector(".ropp-trip-note").textContent = trip?.note ?? "";
    }
    layer.show({ view, trip });
  }

  const bar = element("div", "ropp-switch leaflet-bar", buttons[1], buttons[0]);
  L.DomEvent.disableClickPropagation(bar);
  control.onAdd = () => bar;
  layer.on("data", () => {
    press(layer.view);
    if (layer.data.views.length > 1 && !bar.isConnected) control.addTo(map);
  });
  root.addEventListener("change", ({ target }) => {
    if (!target.matches(".ropp-trips select")) return;
    const trip = layer.data.trips[target.value] ?? null, bounds = boundsOf(layer, trip?.ways.map((way) => layer.streets[way >> 1]) ?? []);
    choose(layer.data.views[0], trip);
    if (bounds.isValid() && !map.getBounds().contains(bounds)) map.fitBounds(bounds, FIT);
  });
  return choose;
}

/** Prints what is in view, or the whole plan if the reader has not moved the map. Long lists go on further pages. */
function addPrinting(map, layer, root, wholePlan) {
  const panel = root.querySelector(".ropp-panel");
  let before = null;
  const resize = (printing) => {
    root.classList.toggle("ropp-print", printing);
    layer.printing = printing;
    root.classList.remove("ropp-long");
    root.classList.toggle("ropp-long", printing && panel.offsetHeight > root.querySelector(".ropp-stage").offsetHeight);
    return map.invalidateSize({ animate: false });
  };
  addEventListener("beforeprint", () => {
    if (before) return;
    before = [map.getCenter(), map.getZoom()];
    const whole = wholePlan();
    resize(true);
    if (whole) map.fitBounds(whole, FIT);
    pickOut(layer, null);
  });
  addEventListener("afterprint", () => {
    if (before) resize(false).setView(...before, { reset: true });
    before = null;
  });
}
