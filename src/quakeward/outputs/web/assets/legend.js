// The legend and the totals, which count the buildings that a view shows.

// Sums over the buildings that a view shows, perhaps of one district.
function totalsOf(run, store, view, district = -1) {
  const names = run.series.flatMap(({ prefix }) => run.states.map((_, state) => `${prefix}${state}`));
  const totals = { assessed: 0, byClass: new Float64Array(256), expected: new Float64Array(256), sums: Object.fromEntries(names.map((name) => [name, 0])) };
  for (const piece of store.overview) {
    const counted = Float64Array.from(piece.columns.weight);
    view.classes(piece).forEach((kind, row) => {
      const elsewhere = district >= 0 && piece.columns.district[row] !== district;
      if (!elsewhere) totals.byClass[kind] += counted[row];
      if (elsewhere || kind >= NOT_ASSESSED) counted[row] = 0;
      totals.assessed += counted[row];
    });
    const shown = view.classes(piece);
    for (let state = view.counted; state < run.states.length; state++) {
      piece.columns[`p${state}`].forEach((chance, row) => counted[row] && (totals.expected[shown[row]] += counted[row] * chance));
    }
    for (const name of names) {
      const column = piece.columns[name];
      let sum = 0;
      for (let row = 0; row < piece.count; row++) if (counted[row]) sum += counted[row] * column[row];
      totals.sums[name] += sum;
    }
  }
  return totals;
}

// A sum that the page made, to two significant digits as rounding.py does it. The run's own figures come rounded.
function rounded(value, most) {
  const unit = 10 ** Math.max(Math.floor(Math.log10(Math.max(value, 1))) - 1, 0);
  return value < 1 ? value : Math.min(unit * Math.round(value / unit), most);
}

// Whole numbers that add up to the rounded total, by largest remainders. chance_legend.py does the same.
function wholeParts(parts) {
  const total = parts.reduce((sum, part) => sum + part, 0);
  const whole = parts.map(Math.floor);
  const spare = total < 1 ? 0 : Math.round(total) - whole.reduce((sum, part) => sum + part, 0);
  const order = [...parts.keys()].sort((one, other) => whole[one] - parts[one] - (whole[other] - parts[other]));
  for (const at of order.slice(0, Math.max(spare, 0))) whole[at]++;
  return whole;
}

// The buildings expected to reach the state that the view counts, with their interval if the run has one for them.
function headlineOf(run, view, totals) {
  if (!run.severe) return null;
  const usual = view.counted === run.severe.from && run.severe.label;
  const states = filled(run.words.or_worse, { state: run.states[view.counted].label });
  const known = usual && view.filters.class < 0 && run.severe.figures?.[(view.filters.district ?? -1) + 1];
  return {
    label: usual || filled(run.words.expected_reaching, { states }),
    figures: known || [rounded(totals.expected.reduce((sum, part) => sum + part, 0), totals.assessed)],
  };
}

// The headings of the columns, and a row for each class: its buildings, and how many of them count in the headline.
function legendTable(run, view, totals) {
  const { words } = run;
  const reach = view.choice.kind === "reach";
  // Cells of an overview are classed by their mean, so they cannot be counted by class. Some counts come ready made.
  const counts = !run.folder ? { buildings: totals.byClass, expected: totals.expected }
    : reach && !view.filtered && view.choice.byState[view.counted - 1];
  const headline = counts && !view.choice.buildingsOnly && headlineOf(run, view, totals);
  const whole = headline && wholeParts(view.legend.map((_, kind) => counts.expected[kind]));
  const figure = (text) => html("span", { class: "qw-number" }, text);
  const expected = (kind) => html("span", { class: "qw-expected" },
    !whole[kind] && counts.buildings[kind] && (run.sampled || counts.expected[kind]) ? "<1" : formatNumber(words, rounded(whole[kind], counts.buildings[kind])));
  const idle = (kind) => view.choice.kind === "azimuth" && kind === view.choice.classes.length && !totals.byClass[kind];
  const rows = view.legend.map(({ colour, label }, kind) => !idle(kind) && html("li", {}, swatch(colour), html("span", {}, label),
    counts && figure(formatNumber(words, counts.buildings[kind])), headline && expected(kind)));
  const unassessed = totals.byClass[NOT_ASSESSED] > 0
    && html("li", {}, swatch(UNASSESSED_FILL), html("span", {}, words.not_assessed), figure(formatNumber(words, totals.byClass[NOT_ASSESSED])));
  return {
    headings: [counts && html("span", {}, words.buildings), headline && html("span", {}, reach ? words.class_expected : headline.label)].filter(Boolean),
    rows: [...(reach ? rows.reverse() : rows), unassessed].filter(Boolean),
  };
}

// The annual losses of a district, or of the whole town for -1. Only a map of risk has them.
function annualLines(run, district) {
  return (run.annual?.[district + 1] ?? []).map(([label, text]) =>
    html("p", { class: "qw-consequence" }, html("span", {}, label), html("b", { class: "qw-number" }, text)));
}

// The table of totals, and apart from it the headline.
function totalsTable(run, view, totals) {
  const { words } = run;
  // Intervals are known for the whole and for each district, but not for a typology.
  const place = run.intervals && view.filters.class < 0 ? (view.filters.district ?? -1) + 1 : -1;
  // Rounding would hide the difference between two runs.
  const summed = (value) => (run.series.length > 1 ? value : rounded(value, totals.assessed));
  const few = (value) => value < 1 && (value > 0 || (run.sampled && totals.assessed)) && "<1";
  const span = ([, low, high]) => (!totals.assessed ? "–" : high < 1 ? "<1" : `${formatNumber(words, low)}–${formatNumber(words, high)}`);
  const count = (value) => few(value) || formatNumber(words, value);
  const interval = (figures) => run.sampled && figureCell(span(figures));
  const heading = html("tr", {}, html("th"), run.series.map(({ label }) => figureCell(label || words.expected, "th")),
    place >= 0 && run.sampled && figureCell("5–95%", "th"));
  const states = run.states.map((state, at) => html("tr", {}, html("th", { scope: "row" }, state.label),
    run.series.map(({ prefix }) => figureCell(count(place >= 0 ? run.intervals[at][place][0] : summed(totals.sums[`${prefix}${at}`])))),
    place >= 0 && interval(run.intervals[at][place])));
  const figureLine = (label, figures) => html("p", { class: "qw-consequence" },
    html("span", {}, label), html("span", { class: "qw-number" }, html("b", {}, figures[0] < 0 ? words.unknown : count(figures[0])),
      run.sampled && figures.length > 1 && figures[0] >= 0 && ` (${span(figures)})`));
  const consequences = place < 0 ? [] : run.consequences.map(({ label, figures }) => figureLine(label, figures[place]));
  const headline = headlineOf(run, view, totals);
  return {
    table: [html("table", { class: "qw-table" }, heading, states), ...consequences,
      ...(view.filters.class < 0 ? annualLines(run, view.filters.district ?? -1) : [])],
    headline: headline ? [figureLine(headline.label, headline.figures)] : [],
  };
}
