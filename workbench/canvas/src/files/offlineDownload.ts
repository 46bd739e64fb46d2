// A draft as an ordinary saved document, made without the server.
import { saveFile } from "../shell/bytes";
import type { Blobs, Contents } from "./draftStore";

const cell = (value: number) => (Number.isFinite(value) || Number.isNaN(value) ? value : value > 0 ? "inf" : "-inf");

function nested(values: Float64Array, [length, ...rest]: number[]): unknown[] {
  if (!rest.length) return Array.from(values, cell);
  const size = values.length / length;
  return Array.from({ length }, (_, index) => nested(values.subarray(index * size, (index + 1) * size), rest));
}

export async function downloadDraft({ header, arrays }: Contents, blobs: Blobs): Promise<void> {
  let text = (JSON.parse(header) as { document: string }).document;
  if (arrays.length) {
    const whole = JSON.parse(text) as { data: Record<string, { values: unknown }> };
    for (const { name, key, shape } of arrays) {
      whole.data[name].values = nested(new Float64Array(await (blobs.get(key) as Blob).arrayBuffer()), shape);
    }
    text = JSON.stringify(whole);
  }
  saveFile("graph.json", new Blob([text], { type: "application/json" }));
}
