// Reading the pieces that packing.py writes, and loading those that lie beside the page.

async function unpack(packed) {
  const text = atob(packed.data);
  const deflated = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) deflated[at] = text.charCodeAt(at);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let position = 0;
  function next() {
    let value = 0;
    for (let factor = 1, byte = 128; byte > 127; factor *= 128) {
      byte = bytes[position++];
      value += (byte & 127) * factor;
    }
    return value % 2 ? -(value + 1) / 2 : value / 2;
  }
  function sums(count, first) {
    const values = new Int32Array(count + first);
    for (let at = 0, sum = 0; at < count; at++) values[at + first] = sum += next();
    return values;
  }

  const count = packed.count;
  const piece = { count, box: packed.box, texts: packed.texts, columns: {}, x: sums(count, 0), y: sums(count, 0) };
  piece.firstRing = sums(count, 1);
  piece.firstCorner = sums(piece.firstRing[count], 1);
  piece.corners = new Int32Array(2 * piece.firstCorner[piece.firstRing[count]]);
  piece.reach = new Float32Array(count); // how far each outline extends from its position
  for (let row = 0; row < count; row++) {
    for (let ring = piece.firstRing[row]; ring < piece.firstRing[row + 1]; ring++) {
      for (let corner = piece.firstCorner[ring], x = 0, y = 0; corner < piece.firstCorner[ring + 1]; corner++) {
        piece.corners[2 * corner] = piece.x[row] + (x += next());
        piece.corners[2 * corner + 1] = piece.y[row] + (y += next());
        piece.reach[row] = Math.max(piece.reach[row], Math.abs(x), Math.abs(y));
      }
    }
  }
  for (const [name, step] of Object.entries(packed.steps)) {
    const values = (piece.columns[name] = new Float64Array(count));
    for (let row = 0; row < count; row++) {
      const whole = next();
      values[row] = whole ? (whole - (whole > 0)) * step : NaN;
    }
  }
  return piece;
}

function contains(piece, row, x, y) {
  const corners = piece.corners;
  let inside = false;
  for (let ring = piece.firstRing[row]; ring < piece.firstRing[row + 1]; ring++) {
    const end = 2 * piece.firstCorner[ring + 1];
    for (let at = 2 * piece.firstCorner[ring], before = end - 2; at < end; before = at, at += 2) {
      const [x0, y0, x1, y1] = [corners[before], corners[before + 1], corners[at], corners[at + 1]];
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}

const overlaps = (box, other) => box[0] <= other[2] && other[0] <= box[2] && box[1] <= other[3] && other[1] <= box[3];

// All the buildings of a map. `overview` covers them all at once: it is they themselves, unless they are in a folder.
async function openStore(run) {
  const MOST_KEPT = 40;
  const loaded = run.folder ? [] : await Promise.all(run.pieces.map(unpack));
  const waiting = new Map();
  const pending = new Map();
  window.quakewardFile = (name, content) => waiting.get(name)?.(content);

  const file = (name) => new Promise((resolve, reject) => {
    waiting.set(name, resolve);
    const script = html("script", { src: `${run.folder}/${name}.js`, onerror: reject, onload: () => script.remove() });
    document.head.append(script);
  });
  function load(number) {
    if (loaded[number]) return loaded[number];
    if (!pending.has(number)) pending.set(number, file(`piece-${number}`).then(unpack).then((piece) => (loaded[number] = piece)));
    return pending.get(number);
  }
  const within = (box) => run.pieces.flatMap((piece, number) => (overlaps(piece.box, box) ? [number] : []));

  return {
    overview: run.folder ? [await unpack(run.overview)] : loaded,
    districts: run.districts && (await unpack(run.districts)),
    streets: run.streets && (await unpack(run.streets)),
    // Whether the page has been parted from its folder.
    lacksFolder: async () => !!run.folder && !(await Promise.resolve(load(0)).catch(() => null)),
    // The pieces in a box if they are all at hand; otherwise null.
    present: (box) => (within(box).every((number) => loaded[number]) ? within(box).map((number) => loaded[number]) : null),
    fetch(box) {
      const wanted = within(box);
      for (const number of pending.keys()) {
        if (pending.size <= MOST_KEPT || wanted.includes(number) || !loaded[number]) continue;
        pending.delete(number);
        loaded[number] = null;
      }
      return Promise.all(wanted.map(load));
    },
    // Buildings with that id; failing that, those whose id holds the text or whose name or address holds its words.
    // In a folder, only a whole id or a whole address leads to its piece.
    async find(text) {
      const [wanted, words, key] = [text.toLowerCase(), wordsOf(text), addressKey(text)];
      let pieces = loaded;
      if (run.folder) {
        const numbers = new Set();
        for (const entry of [wanted, key]) {
          const bucket = new TextEncoder().encode(entry).reduce((sum, byte) => sum + byte, 0) % run.indexFiles;
          for (const [number, names] of await file(`index-${bucket}`)) if (names.includes(entry)) numbers.add(number);
        }
        pieces = await Promise.all([...numbers].map(load));
      }
      const matching = (test) => pieces.flatMap((piece) =>
        piece.texts.id.flatMap((id, row) => (test(id.toLowerCase(), piece, row) ? [{ piece, row }] : [])));
      const label = (piece, row) => [piece.texts.name?.[row], piece.texts.address?.[row]].filter(Boolean).join(" ");
      const exact = matching((id) => id === wanted);
      const partial = exact.length ? [] : matching((id, piece, row) =>
        id.includes(wanted) || label(piece, row).toLowerCase().includes(wanted) && !/\d$/.test(wanted) || holdsWords(label(piece, row), words));
      const whole = ({ piece, row }) => addressKey(piece.texts.address?.[row] ?? "") === key;
      return { exact, partial: [...partial.filter(whole), ...partial.filter((one) => !whole(one))] };
    },
  };
}
