// Ways to colour the map. Each adds up a few numbers over buildings and turns the sums into a class,
// so one building, a cell and a district are all classed alike.

const NOT_ASSESSED = 254;
const HIDDEN = 255;

function largest(sums, at, count) {
  let best = 0;
  for (let other = 1; other < count; other++) if (sums[at + other] >= sums[at + best] - 1e-9) best = other; // ties: the worse
  return best;
}

function makeMode(run, choice, fromState) {
  const chances = (piece) => run.states.map((_, state) => piece.columns[`p${state}`]);
  const { breaks, classes } = choice.byState?.[fromState - 1] ?? choice;
  const byBreaks = (sums, at, weight) => breaks.filter((limit) => sums[at] / weight >= limit - 5e-10).length;
  const kinds = {
    state: () => ({
      classes: run.states,
      size: run.states.length,
      adder(piece) {
        const columns = chances(piece);
        return (sums, at, row, weight) => {
          for (let state = 0; state < columns.length; state++) sums[at + state] += weight * columns[state][row];
        };
      },
      classOf: (sums, at) => largest(sums, at, run.states.length),
    }),
    reach: () => ({
      adder(piece) {
        const columns = chances(piece).slice(fromState);
        return (sums, at, row, weight) => {
          for (const column of columns) sums[at] += weight * column[row];
        };
      },
    }),
    // The mean of those that are known. Where none is, the class is the one after the last range.
    number: () => ({
      size: 2,
      adder: (piece) => (sums, at, row, weight) => {
        const value = piece.columns[choice.column][row];
        if (Number.isNaN(value)) return;
        sums[at] += weight * value;
        sums[at + 1] += weight;
      },
      classOf: (sums, at) => (sums[at + 1] ? byBreaks(sums, at, sums[at + 1]) : classes.length - 1),
    }),
    highest: () => ({
      adder: (piece) => (sums, at, row) => (sums[at] = Math.max(sums[at], piece.columns[choice.column][row])),
      classOf: (sums, at) => sums[at],
    }),
    category: () => ({
      size: choice.classes.length,
      adder: (piece) => (sums, at, row, weight) => (sums[at + Math.min(piece.columns.class[row], choice.classes.length - 1)] += weight),
      classOf: (sums, at) => largest(sums, at, choice.classes.length),
    }),
    azimuth: () => ({
      classes: [...choice.classes, { label: run.words.unknown, colour: "#ffffff" }],
      size: 2,
      adder: (piece) => (sums, at, row, weight) => {
        const doubled = (piece.columns.azimuth[row] * Math.PI) / 90; // an axis is the same turned by 180°
        if (Number.isNaN(doubled)) return;
        sums[at] += weight * Math.sin(doubled);
        sums[at + 1] += weight * Math.cos(doubled);
      },
      classOf: (sums, at) => (sums[at] || sums[at + 1]
        ? (Math.round((Math.atan2(sums[at], sums[at + 1]) * 3) / Math.PI) + 6) % 6 : choice.classes.length),
    }),
  };
  return { classes, size: 1, classOf: byBreaks, ...kinds[choice.kind]() };
}

// A mode with the filters: what the map now shows.
function makeView(run, choice, fromState, filters) {
  const mode = makeMode(run, choice, fromState);
  const known = new WeakMap();
  const active = Object.entries(filters).filter(([, value]) => value >= 0);

  // The class of each row of a piece.
  function classes(piece) {
    if (known.has(piece)) return known.get(piece);
    const found = new Uint8Array(piece.count);
    const sums = new Float64Array(mode.size);
    const add = mode.adder(piece);
    for (let row = 0; row < piece.count; row++) {
      if (piece.columns.assessed[row]) add(sums.fill(0), 0, row, 1);
      found[row] = piece.columns.assessed[row] ? mode.classOf(sums, 0, 1) : NOT_ASSESSED;
    }
    for (const [name, value] of active) piece.columns[name].forEach((code, row) => code !== value && (found[row] = HIDDEN));
    known.set(piece, found);
    return found;
  }

  // The class and the number of buildings of each of `count` groups. `groupOf` gives a row's group, or -1.
  function grouped(pieces, count, groupOf) {
    const sums = new Float64Array(count * mode.size);
    const assessed = new Float64Array(count);
    const weights = new Float64Array(count);
    for (const piece of pieces) {
      const [shown, add] = [classes(piece), mode.adder(piece)];
      for (let row = 0; row < piece.count; row++) {
        const group = shown[row] === HIDDEN ? -1 : groupOf(piece, row);
        if (group < 0) continue;
        weights[group] += piece.columns.weight[row];
        if (shown[row] === NOT_ASSESSED) continue;
        assessed[group] += piece.columns.weight[row];
        add(sums, group * mode.size, row, piece.columns.weight[row]);
      }
    }
    const classOf = (weight, group) =>
      (assessed[group] ? mode.classOf(sums, group * mode.size, assessed[group]) : weight ? NOT_ASSESSED : HIDDEN);
    return { weights, classes: Uint8Array.from(weights, classOf) };
  }

  // The least state that the legend's expected figures count.
  const counted = choice.kind === "reach" ? fromState : run.severe?.from;
  return { choice, filters, counted, filtered: active.length > 0, legend: mode.classes, classes, grouped };
}
