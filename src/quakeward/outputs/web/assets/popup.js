// What a click shows: of a building, a district or a station.

// A chance that would round to 0 or 100% is given as within `least` percent of it. If that is 0, it may be certain.
function chanceText(words, percent, least) {
  const edge = (value) => formatNumber(words, value, value % 1 ? 1 : 0);
  if (percent < 0.05 && (least || percent > 0)) return `<${edge(least || 0.1)}%`;
  if (percent >= 99.95 && (least || percent < 100 - 1e-6)) return `>${edge(100 - (least || 0.1))}%`;
  return `${formatNumber(words, percent, 1)}%`;
}

function chanceBars(run, chanceOf, least = run.sampled ? 0.1 : 0, states = run.states) {
  const heading = run.series.length > 1
    && html("tr", {}, html("th"), run.series.map(({ label }) => html("th", { colspan: 2 }, label)));
  const rows = states.map((state, at) => html("tr", {}, html("th", { scope: "row" }, state.label), run.series.flatMap(({ prefix }) => {
    const percent = 100 * chanceOf(`${prefix}${at}`);
    const bar = html("div", { class: "qw-bar", style: `width:${percent}%;background:${state.colour}` });
    return [html("td", { class: "qw-track" }, bar), figureCell(chanceText(run.words, percent, least))];
  })));
  return html("table", { class: "qw-table qw-chances" }, heading, rows);
}

function indexRange(run, value) {
  const number = (name, digits = 2) => formatNumber(run.words, value(name), digits);
  const x = (index) => 6 + 248 * index;
  const banded = value("by_thresholds");
  const edges = banded ? [0, ...run.thresholds, 1] : [0, 1];
  const bands = (banded ? run.states : [{ colour: "#c9cfd5" }]).map(({ colour }, at) =>
    svg("rect", { x: x(edges[at]), y: 13, width: Math.max(x(edges[at + 1]) - x(edges[at]), 5), height: 6, fill: colour }));
  const marks = [...new Set(edges)].map((index) => svg("text", { x: x(index), y: 30 }, String(index).replace(".", run.words.decimal)));
  return html("div", { class: "qw-index" },
    html("p", {}, filled(run.words.index_range, { mean: number("di_mean", 3), low: number("di_p16"), high: number("di_p84") })),
    svg("svg", { viewBox: "0 0 264 32", "aria-hidden": "true" }, bands, marks,
      svg("line", { x1: x(value("di_p16")), x2: x(value("di_p84")), y1: 6, y2: 6, class: "qw-range" }),
      svg("circle", { cx: x(value("di_mean")), cy: 6, r: 4, class: "qw-mean" })),
    html("p", { class: "qw-quiet" }, run.words[banded ? "index_bands" : "index_alone"]));
}

function axesOnRose(run, value) {
  const rose = run.roses[value("rose")];
  const azimuth = value("azimuth");
  const known = !Number.isNaN(azimuth);
  const axis = (turn, length, name) => svg("line", { y1: -length, y2: length, class: name, transform: `rotate(${azimuth + turn})` });
  const line = (name, sa) => html("p", {}, known && html("span", { class: `qw-key qw-${name}` }),
    filled(run.words[`axis_${name}`], { sa: formatNumber(run.words, value(sa), 2) }));
  return html("div", { class: "qw-axes" },
    svg("svg", { viewBox: "-50 -58 100 108", role: "img", "aria-label": rose.caption },
      svg("circle", { r: 44, class: "qw-ring" }), svg("text", { y: -48 }, "N"),
      svg("polygon", { points: rosePoints(rose.values, 42), class: "qw-rose" }),
      known && [axis(0, 44, "qw-long"), axis(90, 26, "qw-short")]),
    html("div", {},
      html("p", {}, known ? filled(run.words.azimuth_is, { azimuth: formatNumber(run.words, azimuth, 1) }) : run.words.azimuth_unknown),
      line("long", "sa_long"), line("short", "sa_short"), html("p", { class: "qw-quiet" }, rose.caption)));
}

// What the building is: its structure, storeys and year, as far as they are known.
function buildingWords(run, { piece, row }) {
  const { words, lists } = run;
  const known = (name) => piece.columns[name]?.[row];
  const structure = lists.class_words?.[known("class")];
  const mixed = structure && lists.typology[known("typology")] !== lists.class[known("class")];
  const storeys = known("storeys_from_height") ? "storeys_from_height" : known("storeys") === 1 ? "one_storey" : "storeys";
  const sentences = [
    structure && filled(words[mixed ? "structure_likeliest" : "structure"], { structure: structure.replace(/\.$/, "") }),
    known("storeys") && filled(words[storeys], { count: known("storeys") }),
    known("year") && filled(words.built, { year: known("year") }),
  ].filter(Boolean);
  return sentences.length ? html("p", { class: "qw-what" }, sentences.join(" ")) : null;
}

// The chance that the map opens on, in one line.
function severeLine(run, chanceOf, least = run.sampled ? 0.1 : 0) {
  if (!run.severe) return null;
  const chance = run.states.reduce((sum, _, state) => sum + (state >= run.severe.from ? chanceOf(`p${state}`) : 0), 0);
  return html("p", { class: "qw-severe" }, `${run.severe.title}: `, html("b", {}, chanceText(run.words, 100 * chance, least)));
}

function buildingPopup(run, { piece, row }) {
  const value = (name) => piece.columns[name][row];
  const facts = [
    ...(value("weight") === 1 ? [] : [[run.words.buildings, formatNumber(run.words, value("weight"), value("weight") % 1 ? 2 : 0)]]),
    ...run.facts.map((fact) => [fact.label, fact.list ? run.lists[fact.list][value(fact.list)]
      : !Number.isNaN(value(fact.column)) && formatNumber(run.words, value(fact.column), fact.digits) + fact.unit]),
  ].filter(([, text]) => text);
  // Only an inspection rules a state out. Samples cannot show a chance below one in their number.
  const counted = piece.columns.by_thresholds?.[row];
  const certain = (!run.sampled && counted !== 0) || (run.inspections && !run.shakenSince && value("inspected"));
  const least = certain ? 0 : counted ? Math.ceil(100 / run.samples) : 0.1;
  return html("div", { class: "qw-popup", tabindex: -1, role: "dialog", "aria-label": piece.texts.id[row] },
    html("h2", {}, piece.texts.id[row]),
    ["name", "address"].map((key) => piece.texts[key]?.[row] && html("p", { class: "qw-name" }, piece.texts[key][row])),
    buildingWords(run, { piece, row }),
    run.inspections && inspectedNote(run, value),
    value("assessed") ? [severeLine(run, value, least), run.words.bars && html("p", { class: "qw-quiet" }, run.words.bars),
      chanceBars(run, value, least, counted ? run.thresholdStates : run.states), ...(run.thresholds ? [indexRange(run, value)] : []),
      ...(run.roses ? [axesOnRose(run, value)] : [])]
      : html("p", { class: "qw-unassessed" }, swatch(UNASSESSED_FILL), run.words.not_assessed),
    html("table", { class: `qw-table qw-facts${run.annual ? " qw-halves" : ""}` }, facts.map(([label, text]) => html("tr", {}, html("th", { scope: "row" }, label), html("td", {}, text)))));
}

function districtPopup(run, district, totals, view) {
  const name = run.lists.district[district];
  return html("div", { class: "qw-popup", tabindex: -1, role: "dialog", "aria-label": name },
    html("h2", {}, name),
    html("p", {}, filled(run.words.district_count, { count: formatNumber(run.words, totals.assessed) })),
    totals.assessed ? [severeLine, chanceBars].map((part) => part(run, (column) => totals.sums[column] / totals.assessed)) : null,
    view.filters.class < 0 && annualLines(run, district));
}

function addSources(map, run, frame) {
  const markers = run.stations.map((station) => {
    const rose = svg("svg", { viewBox: "-22 -22 44 44" },
      svg("polygon", { points: rosePoints(station.rose, 20), class: "qw-rose" }), svg("path", { d: "M0-6 5.5 4H-5.5z" }));
    const icon = L.divIcon({ className: "qw-station", html: html("div", {}, rose, html("span", {}, station.name)), iconSize: [44, 44] });
    const about = filled(run.words.station_about, {
      peak: formatNumber(run.words, station.peak, 2),
      azimuth: formatNumber(run.words, station.strong),
      period: formatNumber(run.words, run.stationPeriod, 1),
    });
    return L.marker(frame.near(station.lat, station.lon), { icon, title: station.name })
      .bindPopup(() => html("div", { class: "qw-popup" }, html("h2", {}, station.name), html("p", {}, about)))
      .addTo(map);
  });
  // Stations that would cover each other shrink, and lose their labels.
  function thin() {
    const points = markers.map((marker) => map.project(marker.getLatLng()));
    markers.forEach((marker, at) => marker.getElement().classList.toggle("qw-crowded",
      points.some((point, other) => other !== at && point.distanceTo(points[at]) < 45)));
  }
  map.on("zoomend", thin);
  thin();
  if (!run.rupture) return;
  const style = { color: "#7a1020", weight: 2, dashArray: "7 5", fill: false, interactive: false };
  for (const outline of run.rupture.outlines) L.polygon(outline.map(([lon, lat]) => frame.near(lat, lon)), style).addTo(map);
  const star = L.divIcon({ className: "qw-epicentre", html: "★", iconSize: [24, 24] });
  L.marker(frame.near(run.rupture.lat, run.rupture.lon), { icon: star, interactive: false, keyboard: false }).addTo(map);
}
