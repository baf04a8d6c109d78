// Watching the queues grow and drain, today beside the plan, over a curve of the cars that are out.

const TOP_LEVEL = 35; // levels are digits in base 36
const PLAY_SECONDS = 20, CURVE = { width: 1000, height: 100 };

const RunLayer = CanvasLayer.extend({
  initialize(streetLayer) {
    this.plane = streetLayer.plane;
    this.streetLayer = streetLayer;
    this.run = this.step = null; // with no step, each street's highest level
  },

  /** Calls `draw` with each street in view that has a level, whether it is against the line, and the level up to 1. */
  each(frame, { arcs, first, levels }, draw) {
    arcs.forEach((arc, i) => {
      const street = this.streetLayer.streets[arc >> 1];
      const digit = this.step === null ? [...levels[i]].sort().at(-1) : levels[i][this.step - first[i]];
      if (digit && digit !== "0" && overlaps(street, frame.box)) draw(street, arc & 1, parseInt(digit, 36) / TOP_LEVEL);
    });
  },
});

/** The event's moving cars, as a band. It lies between the ground and the streets, so it takes the ground over. */
const FlowLayer = RunLayer.extend({
  options: { pane: "roppFlows" },

  _draw(frame) {
    if (!this.run || this.step === null) return;
    const { ground, data } = this.streetLayer, strong = Math.max(frame.thickness, 0.55), [least, most] = data.bandWidths;
    drawGround(frame, ground, data.hasBasemap);
    this.each(frame, this.run.flows, (street, _, level) => stroke(frame, [street], data.colours.band, strong * (least + (most - least) * level)));
  },
});

/** Standing cars, back from the end of their street. */
const QueueLayer = RunLayer.extend({
  _draw(frame) {
    if (!this.run || !this.streetLayer.data.playback) return;
    this._container.classList.add("ropp-queues");
    const { data, view } = this.streetLayer, strong = Math.max(frame.thickness, 0.6);
    const queues = [], width = (this.step === null ? 3.2 : 7) * strong;
    this.each(frame, this.run.queues, (street, against, level) => {
      // Beside the street where the other direction, or the plan's own colour, needs the middle.
      const aside = this.step === null ? 4.6 * strong : view.flow[street.row] ? 0 : width / 2.5;
      const line = lastPart(against ? reversed(street.line) : street.line, level * street.length);
      queues.push({ line: shifted(line, (data.playback.keepsLeft ? -aside : aside) / frame.scale) });
    });
    stroke(frame, queues, data.colours.queue, width);
  },
});

/** A function that shows a run at a step on a map, or with no run takes it away. */
function trafficOn(map, streetLayer) {
  map.createPane("roppFlows").style.cssText = "z-index: 340; pointer-events: none";
  const layers = [new FlowLayer(streetLayer), new QueueLayer(streetLayer)];
  return (run, step) => layers.forEach((layer) => (run ? layer.addTo(map).show({ run, step }) : layer.remove().show({ run })));
}

function addPlayback(page) {
  const { map, root, layer } = page, bar = root.querySelector(".ropp-playback"), part = (name) => bar.querySelector(name);
  const slider = part("input"), play = part(".ropp-play"), traffic = trafficOn(map, layer);
  let today = null, timer = null, watching = false, longest = false;

  function draw() {
    const { playback } = layer.data, step = slider.valueAsNumber;
    traffic(watching || longest ? playback?.plan : null, watching ? step : null);
    if (!playback) return;
    if (watching) today.traffic(playback.today, step);
    const out = (run) => `${Math.floor((100 * (run.arrived[step] ?? run.arrived.at(-1))) / playback.cars)}%`;
    const now = { time: playback.times[step], today: out(playback.today), plan: out(playback.plan) };
    part("output").textContent = watching ? now.time : tr("Watch the queues");
    part(".ropp-out-today").textContent = watching ? tr("Today {today} out", now) : tr("Cars out today");
    part(".ropp-out-plan").textContent = watching ? tr("Plan {plan} out", now) : tr("With the plan");
    slider.setAttribute("aria-valuetext", tr("{time}: {today} out today, {plan} with the plan", now));
  }

  function watch(wanted) {
    if (wanted !== watching) {
      const whole = page.isHome();
      watching = wanted;
      root.classList.toggle("ropp-watching", wanted);
      if (wanted) today ??= addTodayMap(page);
      page.choose(layer.data.views[0], null);
      map.invalidateSize({ animate: false });
      layer.show({ watching });
      if (whole) page.fit();
      if (wanted) today.follow();
    }
    if (!wanted) run(false), (slider.value = 0);
    draw();
  }

  function run(wanted) {
    clearInterval(timer);
    timer = wanted ? setInterval(advance, Math.min((1000 * PLAY_SECONDS) / slider.max, 400)) : null;
    play.setAttribute("aria-label", wanted ? tr("Pause") : tr("Play"));
    play.classList.toggle("ropp-playing", wanted);
  }

  function advance() {
    slider.stepUp();
    if (slider.value === slider.max) run(false);
    draw();
  }

  play.onclick = () => {
    if (!timer && slider.value === slider.max) slider.value = 0;
    watch(true);
    run(!timer);
  };
  slider.oninput = () => (run(false), watch(true));
  part(".ropp-close").onclick = () => (watch(false), play.focus());

  function load(playback) {
    layer.data.playback = playback;
    bar.hidden = !playback;
    if (!playback) return watch(false);
    slider.max = Math.max(playback.today.arrived.length, playback.plan.arrived.length, 2) - 1;
    for (const side of ["today", "plan"]) part(`.ropp-curve-${side}`).setAttribute("d", curve(playback[side].arrived, playback.cars, slider.max));
    part(".ropp-end").textContent = playback.times[slider.max];
    today?.load();
    draw();
  }

  layer.on("data", () => load(layer.data.playback));
  return { load, watch, showLongestQueues: (wanted) => ((longest = wanted), draw()) };
}

function curve(arrived, cars, steps) {
  const point = (step) => `${(CURVE.width * step) / steps} ${(CURVE.height * (1 - (arrived[step] ?? arrived.at(-1)) / cars)).toFixed(1)}`;
  return "M" + Array.from({ length: +steps + 1 }, (_, step) => point(step)).join(" ");
}

/** A second map that keeps the first one's view. */
function addTodayMap({ map, root, layer }) {
  const options = { zoomSnap: map.options.zoomSnap, maxZoom: map.getMaxZoom(), zoomControl: false, attributionControl: false };
  const twin = L.map(root.querySelector(".ropp-today"), options).setView(map.getCenter(), map.getZoom());
  const streets = addStreets(twin, layer.data), traffic = trafficOn(twin, streets);
  const load = () => streets.load({ ...layer.data, hasBasemap: false }, { view: layer.data.views[1], watching: true });
  let following = false;
  const follow = (from, to) => {
    if (following || !root.classList.contains("ropp-watching")) return;
    following = true;
    to.invalidateSize({ animate: false }).setView(from.getCenter(), from.getZoom(), { animate: false });
    following = false;
  };
  map.on("move resize", () => follow(map, twin));
  twin.on("drag zoom keyup", () => follow(twin, map));
  load();
  return { traffic, load, follow: () => follow(map, twin) };
}
