/** The part of OSC that the panel and the daemon use between them: single messages. */

/** @typedef {import("./model.js").Value} Value */

/** @param {string} text */
function padded(text) {
  const bytes = [...new TextEncoder().encode(text)];
  return [...bytes, ...new Array(4 - (bytes.length % 4)).fill(0)];
}

/**
 * @param {string} address
 * @param {Value[]} values
 */
export function encode(address, values) {
  let types = ",";
  const body = values.flatMap((value) => {
    types += typeof value === "number" ? "f" : typeof value === "string" ? "s" : value ? "T" : "F";
    if (typeof value !== "number") return typeof value === "string" ? padded(value) : [];
    const view = new DataView(new ArrayBuffer(4));
    view.setFloat32(0, value);
    return [...new Uint8Array(view.buffer)];
  });
  return Uint8Array.from([...padded(address), ...padded(types), ...body]);
}

/**
 * @param {ArrayBuffer} packet
 * @returns {{address: string, values: Value[]}}
 */
export function decode(packet) {
  const bytes = new Uint8Array(packet);
  const view = new DataView(packet);
  let at = 0;
  const text = () => {
    const start = at;
    const end = bytes.indexOf(0, start);
    at = (end + 4) & ~3;
    return new TextDecoder().decode(bytes.subarray(start, end));
  };
  const address = text();
  const values = [...text().slice(1)].map((type) => {
    if (type === "s") return text();
    if (type === "T" || type === "F") return type === "T";
    at += 4;
    return type === "f" ? view.getFloat32(at - 4) : view.getInt32(at - 4);
  });
  return { address, values };
}
