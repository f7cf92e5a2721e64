// Reads a place as people paste it: in degrees or in degrees, minutes and seconds, or a map's link.

const NUMBER = String.raw`\d+(?:\.\d*)?`;
const ANGLE = `[+-]?${NUMBER}(?: ${NUMBER}){0,2}`;
const LAYOUTS = [
  `(?<firstSide>[NSEW]) ?(?<first>${ANGLE})[ ,;]*(?<secondSide>[NSEW]) ?(?<second>${ANGLE})`,
  `(?<first>${ANGLE}) ?(?<firstSide>[NSEW])[ ,;]*(?<second>${ANGLE}) ?(?<secondSide>[NSEW])`,
  `(?<first>${ANGLE}) ?[,;] ?(?<second>${ANGLE})`,
  `(?<first>${ANGLE}) (?<second>-${ANGLE})`,
  `(?<first>[+-]?${NUMBER}) (?<second>[+-]?${NUMBER})`,
].map((layout) => new RegExp(`^${layout}$`));
// A link's pin comes before the centre of its view.
const IN_LINKS = ["!3d(N)!4d(N)", "mlat=(N)&mlon=(N)", "[@=:](N)[,~](N)", "map=[\\d.]+/(N)/(N)"]
  .map((pattern) => new RegExp(pattern.replaceAll("N", "-?[\\d.]+")));
const MOST_CHARACTERS = 2000;

export function parsePlace(pasted) {
  const place = readCoordinates(pasted);
  if (!place) throw new Error("that is not a place. Give latitude and then longitude, as in 39.39, -101.05");
  const { lat, lon } = place;
  if (Math.abs(lat) > 90) throw new Error(`${lat} is not a latitude. Are latitude and longitude swapped?`);
  if (Math.abs(lon) > 180) throw new Error(`${lon} is not a longitude. Use -180 to 180, with west negative`);
  return place;
}

/** The two angles as they were written, whatever their size, or null if the text is no such pair. */
export function readCoordinates(pasted) {
  const text = tidied(pasted.slice(0, MOST_CHARACTERS));
  const found = LAYOUTS.map((layout) => layout.exec(text)).find(Boolean)?.groups;
  const angles = found && [degrees(found.first, found.firstSide), degrees(found.second, found.secondSide)];
  const isEastWest = (side) => side === "E" || side === "W";
  const isOneAxis = found?.firstSide && isEastWest(found.firstSide) === isEastWest(found.secondSide);
  if (!found || isOneAxis || angles.some(Number.isNaN)) return null;
  const [lat, lon] = isEastWest(found.firstSide) ? angles.reverse() : angles;
  return { lat, lon };
}

/** What may have been meant by a pair of angles, each with the slip that would explain it. */
export const likelySlips = ({ lat, lon }) => [
  { lat, lon: -lon, slip: lon > 0 ? "The longitude may lack its minus sign" : "The longitude may have the wrong sign" },
  { lat: lon, lon: lat, slip: "Latitude and longitude may be swapped" },
  { lat: lon, lon: -lat, slip: "Latitude and longitude may be swapped, and a minus sign missing" },
  { lat: -lat, lon: -lon, slip: "The minus sign may be on the wrong number" },
  { lat: -lat, lon, slip: "The latitude may have the wrong sign" },
];

function tidied(text) {
  const link = /^(https?|geo):/.test(text) ? text.replace(/%2C/gi, ",").replace(/%7E/gi, "~") : "";
  const inLink = IN_LINKS.map((pattern) => pattern.exec(link)).find(Boolean)?.slice(1).join(",");
  const signed = (inLink ?? text).toUpperCase().replace(/[−–]/g, "-");
  const plain = /[NS]/.test(signed) ? signed.replace(/(\d)-(?=\d)/g, "$1 ") : signed;
  const hasDecimalCommas = !plain.includes(".") && /^\D*\d+,\d+[^,]*[; ]\D*\d+,\d+\D*$/.test(plain);
  return (hasDecimalCommas ? plain.replaceAll(",", ".") : plain).replace(/[°º'"′″’”():\s]+/g, " ").trim();
}

function degrees(angle, side) {
  const [whole, minutes, seconds] = angle.split(" ").map((part) => Math.abs(part));
  const isSound = minutes === undefined || (Number.isInteger(whole) && minutes < 60 && (seconds ?? 0) < 60);
  const size = isSound ? whole + (minutes ?? 0) / 60 + (seconds ?? 0) / 3600 : NaN;
  return angle.startsWith("-") || side === "S" || side === "W" ? -size : size;
}
