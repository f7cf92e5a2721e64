// Lists the districts or routes in a file, so that one can be picked and sent alone. A state's
// file of districts is larger than the server takes.

const MOST_FILE_BYTES = 200e6;
const MOST_SENT_BYTES = 1 << 20;
const DIGITS = 7; // of a degree: about a centimetre

/**
 * The ways to take a file, each with a `name` and a function that gives its `body`. There is only
 * one unless the file has several named parts. What cannot be read here is sent as it is, so
 * that the server says what is wrong with it.
 */
export async function partsOf(file) {
  if (file.size > MOST_FILE_BYTES) throw new Error(`the file is over ${MOST_FILE_BYTES / 1e6} MB. Export only your district or route`);
  const whole = { name: file.name.replace(/\.[^.]*$/, ""), body: () => checked(file), isWhole: true };
  const isZip = (await file.slice(0, 2).text()) === "PK";
  const parts = await (isZip ? shapesIn(file) : file.text().then(drawingsIn)).catch(() => []);
  if (parts.length > 1) return [...(isZip ? [] : [whole]), ...parts.sort((one, other) => one.name.localeCompare(other.name))];
  return parts.length && file.size > MOST_SENT_BYTES ? parts : [{ ...whole, name: parts[0]?.name ?? whole.name }];

  function drawingsIn(text) {
    return text.trimStart().startsWith("<") ? partsOfXml(text.trimStart(), whole.name) : partsOfGeoJson(JSON.parse(text).features, whole.name);
  }

  async function shapesIn(zip) {
    const { parseZip } = await import("./vendor/shpjs/shp.esm.min.js");
    return partsOfGeoJson([await parseZip(await zip.arrayBuffer())].flat().flatMap((layer) => layer.features), whole.name);
  }
}

function checked(blob) {
  if (blob.size > MOST_SENT_BYTES) throw new Error("this outline is over 1 MiB. Simplify it, or use the command wsdb channels, which has no such limit");
  return blob;
}

/** Features that share a name are one part, as a district's islands are. */
function byName(items, propertiesOf, unnamed, bodyOf) {
  const names = namesOf(items.map(propertiesOf));
  const groups = Map.groupBy(items, (item, index) => names[index] || unnamed);
  return [...groups].map(([name, own]) => ({ name, body: () => checked(new Blob([bodyOf(own)])) }));
}

function partsOfGeoJson(features, unnamed) {
  const rounded = (key, value) => (key === "bbox" ? undefined : typeof value === "number" ? +value.toFixed(DIGITS) : value);
  const drawn = features.filter(({ geometry }) => geometry && !geometry.type.endsWith("Point"));
  return byName(drawn, ({ properties }) => ({ ...properties?.tags, ...properties }), unnamed,
    (own) => JSON.stringify({ type: "GeometryCollection", geometries: own.map((each) => each.geometry) }, rounded));
}

/**
 * A name for each feature, from its properties. The Census Bureau's are NAME and GEOID, and two
 * districts of one state may share a name. Other files' names may be in any column.
 */
function namesOf(features) {
  const textOf = (value) => (typeof value === "object" ? "" : String(value ?? "").trim());
  const columns = [...new Set(features.flatMap(Object.keys))].map((key) => {
    const values = [...new Set(features.map((each) => textOf(each[key])).filter(Boolean))];
    const has = (pattern) => values.some((value) => pattern.test(value));
    // As the server ranks them: words before codes, and codes before numbers.
    return { key, count: values.length, rank: has(/\p{L}/u) ? 2 - has(/\d/) : 0 };
  }).filter(({ count }) => count);
  const titled = (pattern) => columns.filter(({ key }) => pattern.test(key));
  const named = [...titled(/^name/i), ...titled(/name/i)];
  const others = columns.filter(({ rank }) => rank || !named.length).sort((one, other) => other.rank - one.rank || other.count - one.count);
  const best = [...named, ...others].find(({ count }) => count > 1);
  const [nameKey, idKey] = [best ?? named[0] ?? titled(/dist/i)[0], titled(/geoid|^id$/i)[0]].map((column) => column?.key);
  return features.map((each) => {
    const [name, id] = [textOf(each[nameKey]), textOf(each[idKey])];
    return name && id && name !== id ? `${name} (${id})` : name || id;
  });
}

function partsOfXml(text, unnamed) {
  const root = new DOMParser().parseFromString(text, "application/xml").documentElement;
  if (root.querySelector("parsererror")) return [];
  const drawn = [...root.querySelectorAll("Placemark:has(Polygon, LineString, LinearRing, Track), trk, rte")];
  const propertiesOf = (element) => Object.fromEntries([...element.querySelectorAll(":scope > name, SimpleData, Data")]
    .map((each) => [each.getAttribute("name") ?? "name ", (each.querySelector("value") ?? each).textContent]));
  return byName(drawn, propertiesOf, unnamed, (own) => {
    const copy = root.cloneNode(false);
    copy.append(...own.map((each) => each.cloneNode(true)));
    copy.querySelectorAll("trkpt > *, description").forEach((unused) => unused.remove());
    return new XMLSerializer().serializeToString(copy).replace(/>\s+</g, "><");
  });
}
