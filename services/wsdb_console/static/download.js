// Saves files from the page. What users wrote stays text in a spreadsheet, and in a KML viewer.

import { h } from "./dom.js";

const KML = "http://www.opengis.net/kml/2.2";
const KEEP_URL_MS = 60_000;
const NOT_IN_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** `content` is text or a Blob. */
export function download(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  h("a", { href, download: name.replace(/[^\p{L}\p{N}._-]+/gu, "-").replace(/^[.-]+/, "") }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
}

/** As `download`, for a file that people open. Excel reads a CSV as UTF-8 only after a byte order mark. */
export const downloadForPeople = (name, content, type) =>
  download(name, name.endsWith(".csv") ? new Blob(["\ufeff", content]) : content, type);

/** `columns` maps each heading to a function of a row, as for `table`. Give numbers as numbers. */
export function downloadCsv(name, rows, columns) {
  const lines = [Object.keys(columns), ...rows.map((row) => Object.values(columns).map((cell) => cell(row)))];
  downloadForPeople(name, lines.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join(""), "text/csv");
}

function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value; // else a spreadsheet runs it
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export const downloadGeoJson = (name, geojson) => download(name, JSON.stringify(geojson), "application/geo+json");

/** Takes GeoJSON features. Each one's `name` labels it, and its other properties are its data. */
export function downloadKml(name, features) {
  const xml = document.implementation.createDocument(KML, "kml");
  function node(tag, ...children) {
    const element = xml.createElementNS(KML, tag);
    element.append(...children.flat().map((child) => (child instanceof Node ? child : String(child).replace(NOT_IN_XML, "\ufffd"))));
    return element;
  }
  const coordinates = (points) => node("coordinates", points.map(([lon, lat]) => `${lon},${lat}`).join(" "));
  function shape({ type, coordinates: parts, geometries }) {
    if (type === "Point") return node(type, coordinates([parts]));
    if (type === "LineString") return node(type, coordinates(parts));
    if (type === "Polygon") return node(type, parts.map((ring, index) => node(index ? "innerBoundaryIs" : "outerBoundaryIs", node("LinearRing", coordinates(ring)))));
    return node("MultiGeometry", (geometries ?? parts.map((part) => ({ type: type.replace("Multi", ""), coordinates: part }))).map(shape));
  }
  function datum([key, value]) {
    // Viewers put a value into a balloon of HTML, so it is escaped once more for that.
    const element = node("Data", node("value", h("span", String(value ?? "")).innerHTML));
    element.setAttribute("name", key);
    return element;
  }
  const style = () => node("Style", node("LineStyle", node("color", "ff6e6e0b"), node("width", 2)), node("PolyStyle", node("color", "336e6e0b")));
  const placemark = ({ geometry, properties: { name: label = "", ...data } = {} }) =>
    node("Placemark", node("name", label), style(), node("ExtendedData", Object.entries(data).map(datum)), shape(geometry));
  xml.documentElement.append(node("Document", node("name", name.replace(/\.kml$/, "")), features.map(placemark)));
  download(name, `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLSerializer().serializeToString(xml)}\n`, "application/vnd.google-earth.kml+xml");
}
