// The side panel: title, controls, legend and totals.

// `actions` has show, level, find and basemap, which the controls call.
function makePanel(map, run, store, actions) {
  const { words } = run;
  const small = map.getSize().x < 700;
  const field = (label, control) => html("label", { class: "qw-field" }, html("span", {}, label), control);
  const select = (name, options, onchange) => html("select", { name, onchange }, options.map(([value, text]) => html("option", { value }, text)));
  const filter = (name, label) => select(name, [[-1, label], ...run.lists[name].map((text, code) => [code, text])], show);
  const section = (name, title, open, ...children) => html("details", { class: `qw-${name}`, ...(open ? { open: "" } : {}) }, html("summary", {}, title), children);

  const mode = select("mode", run.modes.map((choice) => [choice.key, choice.label]), show);
  const reach = select("reach", run.states.slice(1).map((state, at) => [at + 1, filled(words.or_worse, { state: state.label })]), show);
  reach.value = run.modes.find((choice) => choice.kind === "reach")?.from ?? 1;
  const reachField = field(words.state, reach);
  const filters = { class: filter("class", words.all), ...(run.lists.district ? { district: filter("district", words.all) } : {}) };
  const levels = ["auto", "buildings", "cells", ...(store.districts ? ["districts"] : [])];
  const level = select("level", levels.map((name) => [name, words[`level_${name}`]]), () => actions.level(level.value));
  const query = html("input", { type: "search", name: "id", placeholder: words.find, "aria-label": words.find, autocomplete: "off" });
  const status = html("p", { class: "qw-status", role: "status" });
  const tiles = html("input", { type: "checkbox", name: "basemap", onchange: basemap });
  const address = html("input", { type: "text", name: "address", value: run.basemap, "aria-label": words.basemap_address, onchange: basemap });
  const legend = html("ul");
  const legendTitle = html("h2");
  const legendHeadings = html("div", { class: "qw-headings" });
  const legendNote = html("p", { class: "qw-quiet" });
  const drawnNote = html("p", { class: "qw-quiet" });
  const totals = html("div");
  const headline = html("div", { class: "qw-headline" });

  function basemap() {
    address.hidden = !tiles.checked;
    actions.basemap(tiles.checked && address.value);
  }
  function show(event) {
    const choice = run.modes[mode.selectedIndex];
    const chosen = Object.fromEntries(Object.entries(filters).map(([name, control]) => [name, Number(control.value)]));
    const view = makeView(run, choice, Number(reach.value), chosen);
    const sums = totalsOf(run, store, view);
    reachField.hidden = choice.kind !== "reach";
    const usual = run.severe && view.counted === run.severe.from && run.severe.title;
    legendTitle.textContent = choice.kind !== "reach" ? choice.label : usual || filled(words.chance_of, { states: reach.selectedOptions[0].text });
    const table = legendTable(run, view, sums);
    legendHeadings.replaceChildren(...table.headings);
    legend.replaceChildren(...table.rows);
    legend.parentNode.dataset.columns = table.headings.length;
    legendNote.textContent = choice.kind === "state" ? words.state_note : "";
    if (run.inspections) legend.append(inspectedKey(run, store, view));
    const figures = totalsTable(run, view, sums);
    totals.replaceChildren(...figures.table);
    headline.replaceChildren(...figures.headline);
    actions.show(view, event?.target === filters.district);
  }
  async function find(event) {
    event.preventDefault();
    if (query.value.trim()) status.textContent = await actions.find(query.value.trim());
  }

  const keys = [
    run.stations.length && html("p", { class: "qw-quiet" }, html("span", { class: "qw-blue" }, "▲ "), words.station_key),
    run.rupture && html("p", { class: "qw-quiet" }, html("span", { class: "qw-red" }, "★ "), words.rupture_key),
    run.unplaced && html("p", { class: "qw-quiet" }, filled(words.unplaced, { count: formatNumber(words, run.unplaced) })),
  ].filter(Boolean);
  const colouring = html("div", {}, field(words.colour_by, mode), reachField);
  const panel = html("aside", { class: "qw-panel" },
    html("h1", {}, run.title), html("p", { class: "qw-subtitle" }, run.subtitle),
    html("p", { class: "qw-estimates" }, words.estimates),
    run.warnings.length ? section("warnings", filled(words.warnings, { count: run.warnings.length }), !small && run.warnings.length < 3,
      ...run.warnings.map((warning) => html("p", {}, warning))) : null,
    small ? null : colouring,
    html("section", { class: "qw-legend", "aria-label": words.legend }, legendTitle, legendHeadings, legend, legendNote, headline, drawnNote, small ? null : keys),
    section("more", words.more, !small,
      html("form", { role: "search", onsubmit: find }, query, html("button", {}, words.go)), status, small ? colouring : null,
      field(words.typology, filters.class), filters.district && field(words.district, filters.district), field(words.level, level),
      html("label", { class: "qw-check" }, tiles, words.basemap), address,
      html("section", { class: "qw-totals" }, html("h2", {}, words.totals), totals),
      ...(small ? keys : []), html("p", { class: "qw-quiet" }, words.help)));
  address.hidden = true;
  store.lacksFolder().then((lacks) => lacks && panel.querySelector(".qw-subtitle").after(
    html("p", { class: "qw-warnings", role: "alert" }, filled(words.missing, { folder: run.folder }))));
  L.DomEvent.disableClickPropagation(panel).disableScrollPropagation(panel);
  L.DomEvent.on(panel, "keydown keypress", (event) => event.key === "Escape" || event.stopPropagation());
  map.getContainer().prepend(panel);

  return {
    show,
    // Top left padding that keeps things clear of the panel.
    padding: () => (small ? [10, panel.offsetHeight + 16] : [panel.offsetWidth + 30, 20]),
    fold: () => small && panel.querySelectorAll("details").forEach((part) => (part.open = false)),
    clearFilters() {
      for (const control of Object.values(filters)) control.value = -1;
      show();
    },
    drawn({ level: drawnLevel, cellMetres, missing }) {
      const size = cellMetres < 1000 ? `${formatNumber(words, Number(cellMetres?.toPrecision(2)))} m` : `${formatNumber(words, cellMetres / 1000, 1)} km`;
      const notes = { buildings: "", cells: filled(words.drawn_cells, { size }), districts: words[run.districtsGiven ? "drawn_districts" : "drawn_sketch"] };
      drawnNote.textContent = missing ? filled(words.missing, { folder: run.folder }) : notes[drawnLevel];
    },
  };
}
