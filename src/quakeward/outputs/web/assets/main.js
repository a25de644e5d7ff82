// Puts a run on a Leaflet map.

const OSM_CREDIT = "© OpenStreetMap contributors";

async function showDamage(map, run) {
  const container = map.getContainer();
  const { words } = run;
  document.documentElement.lang = words.code;
  container.setAttribute("aria-label", run.title);
  if (!window.DecompressionStream) return container.append(html("p", { class: "qw-panel" }, words.old_browser));

  const store = await openStore(run);
  const frame = makeFrame(map, run.frame);
  const state = { view: null, level: "auto", selected: null, street: null, drawn: {} };
  const search = { text: null, found: [], at: 0 };
  let redraw = () => {};
  let tiles = null;
  const pin = L.circleMarker([0, 0], { radius: 7, color: "#ffffff", fillColor: "#0b4f9c", fillOpacity: 1, interactive: false, pane: "markerPane" });
  const middle = frame.toBounds(run.view).getCenter();
  const showPins = run.inspections && makeVisitPins(map, run, frame);

  const panel = makePanel(map, run, store, {
    show(view, districtChosen) {
      state.view = view;
      showPins?.(view);
      map.closePopup();
      const box = districtChosen && shownBox();
      if (box) fit(box);
      redraw();
    },
    level(level) {
      state.level = level;
      redraw();
    },
    basemap(address) {
      tiles?.remove();
      const attribution = address && address.includes("openstreetmap.org") ? OSM_CREDIT : "";
      const usable = address && /^https?:\/\/([^{}]|\{(s|z|x|-?y|r)\})+$/.test(address);
      tiles = usable ? L.tileLayer(address, { maxNativeZoom: 19, maxZoom: 22, attribution, className: "qw-tiles" }).addTo(map) : null;
    },
    // Asking again for the same text goes on to the next match.
    async find(text) {
      if (run.unplacedIds.includes(text.toLowerCase())) return words.no_position;
      try {
        Object.assign(search, text === search.text ? { at: search.at + 1 } : { found: await searchFor(text, store, middle), text, at: 0 });
      } catch {
        return filled(words.missing, { folder: run.folder });
      }
      if (!search.found.length) return words.not_found;
      const { building, street, position } = search.found[search.at % search.found.length];
      const distance = position?.distanceTo(middle);
      if (distance > FARTHEST_PLACE + middle.distanceTo(frame.toLatLng(run.view[0], run.view[1]))) {
        return filled(words.far_away, { distance: formatNumber(words, distance / 1000) });
      }
      if (building && state.view.classes(building.piece)[building.row] === HIDDEN) panel.clearFilters();
      panel.fold();
      map.closePopup();
      pin.remove();
      state.street = street;
      if (street) fit(streetBox(store.streets, street));
      else await goTo(building, building ? positionOf(building) : frame.near(position.lat, position.lng));
      redraw();
      return search.found.length > 1 ? filled(words.match, { at: (search.at % search.found.length) + 1, count: search.found.length }) : "";
    },
  });

  const positionOf = ({ piece, row }) => frame.toLatLng(piece.x[row], piece.y[row]);
  function fit(box) {
    map.fitBounds(frame.toBounds(box), { paddingTopLeft: panel.padding(), paddingBottomRight: [25, 30], maxZoom: 18, animate: false });
  }
  // Shows a building, or else a position and any building that stands there.
  async function goTo(building, position) {
    map.setView(position, Math.max(map.getZoom(), 18), { animate: false });
    if (building) return select(building, position);
    pin.setLatLng(position).addTo(map);
    const point = frame.fromLatLng(position);
    const reach = 10 / frame.metresPerUnit;
    const pieces = run.folder ? await store.fetch([point.x - reach, point.y - reach, point.x + reach, point.y + reach]).catch(() => []) : store.overview;
    const there = buildingAt(pieces, state.view, point, reach / 2);
    return there && select(there, position);
  }
  function shownBox() {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const piece of store.overview) {
      state.view.classes(piece).forEach((kind, row) => {
        if (kind >= NOT_ASSESSED) return;
        [box[0], box[2]] = [Math.min(box[0], piece.x[row]), Math.max(box[2], piece.x[row])];
        [box[1], box[3]] = [Math.min(box[1], piece.y[row]), Math.max(box[3], piece.y[row])];
      });
    }
    return Number.isFinite(box[0]) && box;
  }
  function open(content, position) {
    const [width, padding] = [Math.min(290, map.getSize().x - 70), panel.padding()];
    const options = { minWidth: width, maxWidth: width, maxHeight: map.getSize().y - padding[1] - 90, autoPanPaddingTopLeft: padding };
    L.popup(options).setLatLng(position).setContent(content).openOn(map);
    return content;
  }
  function select(building, position) {
    const content = open(buildingPopup(run, building), position);
    state.selected = building;
    redraw();
    return content;
  }
  // What a click does depends on what is drawn. Returns the popup's content, if one opened.
  function inspect(position, pixels) {
    const [point, { level, pieces }] = [frame.fromLatLng(position), state.drawn];
    if (level === "cells") return void map.setView(position, map.getZoom() + 2);
    if (level === "buildings") {
      const building = buildingAt(pieces, state.view, point, pixels / frame.pixelsPerUnit());
      return building && select(building, building.distance < 0 ? position : positionOf(building));
    }
    const row = store.districts.x.findIndex((_, at) => contains(store.districts, at, point.x, point.y));
    const district = store.districts.columns.district[row];
    return row >= 0 && open(districtPopup(run, district, totalsOf(run, store, state.view, district), state.view), position);
  }

  map.on("click", (event) => inspect(event.latlng, 10));
  map.on("popupclose", () => {
    if (document.activeElement.closest(".leaflet-popup")) container.focus();
    state.selected = null;
    redraw();
  });
  container.addEventListener("pointerdown", () => container.classList.remove("qw-keyboard"));
  container.addEventListener("keyup", () => container.classList.add("qw-keyboard"));
  container.addEventListener("keydown", (event) => {
    if (event.key === "Escape") map.closePopup();
    if (event.key === "Enter" && event.target === container) (inspect(map.getCenter(), 80) || container).focus();
  });

  map.setMinZoom(2).setMaxZoom(21);
  L.control.zoom({ position: "bottomright", zoomInTitle: words.zoom_in, zoomOutTitle: words.zoom_out }).addTo(map);
  L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  map.attributionControl.setPrefix("Quakeward · Leaflet");
  if (run.streets?.fromOpenStreetMap) map.attributionControl.addAttribution(OSM_CREDIT);
  container.append(html("div", { class: "qw-crosshair", "aria-hidden": "true" }, "+"));
  panel.show();
  fit(run.view);
  redraw = makeDrawing(map, run, store, frame, state, (drawn) => {
    state.drawn = drawn;
    panel.drawn(drawn);
    container.dataset.drawn = drawn.level;
  });
  redraw();
  addSources(map, run, frame);
  return undefined;
}
