// Understanding what is typed into the search box.

const FARTHEST_PLACE = 50000; // metres beyond the opening view

// The words of a text, without case or accents. buildings.py works out the same.
const wordsOf = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ı", "i").match(/[\p{L}\p{N}]+/gu) ?? [];
const addressKey = (text) => wordsOf(text).sort().join(" ");

// Whether a text holds every word, in any order. A word may be cut short, but number 1 is not number 12.
function holdsWords(text, wanted) {
  const held = text ? wordsOf(text) : [];
  const fits = (word, one) => one.startsWith(word) && !(/\d$/.test(word) && /^\d/.test(one.slice(word.length)));
  return wanted.length > 0 && wanted.every((word) => held.some((one) => fits(word, one)));
}

// The position that a pair of degrees means, decimal or with minutes and seconds; null if the text is no such pair.
// Without letters for the hemispheres, it is in whichever order lies nearer to `centre`.
function coordinateOf(text, centre) {
  const typed = text.toUpperCase().replace(/[−–]/g, "-").replace(/[()]/g, "").trim();
  const plain = typed.includes(".") ? typed : typed.replace(/(\d),(\d)/g, "$1.$2");
  const number = "\\d+(?:\\.\\d+)?";
  const angle = `([-+]?)(${number})\\s*(?:[°º]\\s*(?:(${number})\\s*['′’]\\s*(?:(${number})\\s*(?:["″”]|''))?)?)?`;
  const sides = /^[NSEWO]/.test(plain) ? `([NSEWO])\\s*${angle}()` : `()${angle}\\s*([NSEWO]?)`;
  const found = /[.°º]/.test(plain) && plain.match(new RegExp(`^${sides}[\\s,;]+${sides}$`));
  if (!found) return null;
  const [one, other] = [found.slice(1, 7), found.slice(7)].map(([before, sign, degrees, minutes = 0, seconds = 0, after]) => ({
    side: before + after,
    value: (sign === "-" || /[SWO]/.test(before + after) ? -1 : 1) * (Number(degrees) + minutes / 60 + seconds / 3600),
  }));
  return [[one, other], [other, one]]
    .filter(([lat, lon]) => Math.abs(lat.value) <= 90 && Math.abs(lon.value) <= 360 && !/[EWO]/.test(lat.side) && !/[NS]/.test(lon.side))
    .map(([lat, lon]) => L.latLng(lat.value, lon.value))
    .sort((first, second) => first.distanceTo(centre) - second.distanceTo(centre))[0] ?? null;
}

// What a text finds, the likeliest first: each is a building, a street or a position.
async function searchFor(text, store, centre) {
  const { exact, partial } = await store.find(text);
  if (exact.length) return exact.map((building) => ({ building }));
  const position = coordinateOf(text, centre);
  if (position) return [{ position }];
  const wanted = wordsOf(text);
  const streets = [...new Set(store.streets?.texts.name)].filter((name) => holdsWords(name, wanted)).sort((one, other) => one.length - other.length);
  return [...streets.map((street) => ({ street })), ...partial.map((building) => ({ building }))];
}
