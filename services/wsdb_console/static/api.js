// Calls to wsdb's public API. The key lasts as long as the tab, and is never put in a URL.
// With no key, the cookie of a session stands for one.

import { noteServerTime } from "./clock.js";

const KEY = "wsdb-key";
const RECONNECT_MS = 2000;

export const savedKey = () => sessionStorage.getItem(KEY);
export const saveKey = (key) => (key ? sessionStorage.setItem(KEY, key) : sessionStorage.removeItem(KEY));
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Its calls end when `signal` does, so a page that has been left draws nothing more. */
export function client(signal, key = savedKey()) {
  async function open(method, path, { query = {}, body } = {}) {
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    if (body && !(body instanceof Blob)) {
      headers["Content-Type"] = "application/json";
      body = JSON.stringify(body);
    }
    const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null);
    const url = given.length ? `${path}?${new URLSearchParams(given)}` : path;
    const response = await fetch(url, { method, headers, body, signal }).catch((error) => {
      throw signal?.aborted ? error : unreachable();
    });
    noteServerTime(response);
    if (response.ok) return response;
    if (response.status === 401 && key === savedKey()) dispatchEvent(new Event("keyrefused"));
    throw errorOf({ ...(await response.json().catch(() => ({}))), status: response.status });
  }

  async function call(...request) {
    const response = await open(...request);
    return response.status === 204 ? null : response.json();
  }

  /** EventSource cannot send a key, so this reads the stream itself, and resumes it. */
  async function follow(path, onEvent, onState) {
    let after = 0;
    while (!signal.aborted) {
      try {
        const response = await open("GET", path, { query: { after } });
        onState(null);
        for await (const block of eventsIn(response)) {
          const found = /^id: (\d+)\n[^\n]*\ndata: (.*)$/s.exec(block);
          if (found) onEvent(JSON.parse(found[2]));
          after = found?.[1] ?? after;
        }
      } catch (error) {
        if (!signal.aborted) onState(error);
        if (error.status === 401 || error.status === 403) return;
      }
      await pause(RECONNECT_MS);
    }
  }

  /** Calls a route that can report its progress, and gives its answer. */
  async function watch(method, path, { query, body }, onProgress) {
    const response = await open(method, path, { query: { ...query, progress: true }, body });
    for await (const block of eventsIn(response)) {
      const [, name, json] = /^event: (\w+)\ndata: (.*)$/s.exec(block) ?? [];
      if (name === "answer") return JSON.parse(json);
      if (name === "problem") throw errorOf(JSON.parse(json));
      if (name === "progress") onProgress(JSON.parse(json));
    }
    throw unreachable();
  }

  return {
    get: (path, query) => call("GET", path, { query }),
    post: (path, body, query) => call("POST", path, { body, query }),
    file: async (path, query) => (await open("GET", path, { query })).blob(),
    put: (path, body) => call("PUT", path, { body }),
    remove: (path) => call("DELETE", path),
    open,
    follow,
    watch,
  };
}

const unreachable = () => new Error("wsdb cannot be reached", { cause: "unreachable" });

const errorOf = ({ type, detail, status, errors }) =>
  Object.assign(new Error(detail ?? `wsdb answered with HTTP ${status}`, { cause: type?.split(":").pop() }), { status, errors });

/** The text of each server-sent event. */
async function* eventsIn({ body }) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const next = () => reader.read().catch((error) => Promise.reject(error.name === "AbortError" ? error : unreachable()));
  for (let text = "", chunk; !(chunk = await next()).done; ) {
    const blocks = (text + chunk.value).split("\n\n");
    text = blocks.pop();
    yield* blocks;
  }
}
