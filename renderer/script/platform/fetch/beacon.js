// The requests whose answers nobody waits for: beacons, and the pings of links.

import { host, words } from "../bindings.js";
import { absolute } from "../url/parts.js";
import { extract } from "./body.js";
import { Transfer } from "./transfer.js";

const simpleType = /^($|text\/plain|multipart\/form-data|application\/x-www-form-urlencoded)/;

function post(url, initiator, { source, type }, mode) {
  const headers = type ? [["content-type", type]] : [];
  const request = { url, method: "POST", mode, credentials: "include", headers, body: source };
  return new Transfer({ ...request, initiator, keepalive: true, background: true });
}

export function sendBeacon(url, data) {
  const body = data === null ? { source: null, type: "" } : extract(data);
  post(absolute(url), "beacon", body, simpleType.test(body.type) ? "no-cors" : "cors");
  return true;
}

export function sendPings(link) {
  for (const url of words(link.getAttribute("ping")).map((ref) => host.resolve(ref))) {
    if (url.startsWith("http")) post(url, "ping", { ...extract("PING"), type: "text/ping" }, "no-cors");
  }
}
