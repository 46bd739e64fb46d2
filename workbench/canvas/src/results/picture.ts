// The browser's half of workbench/results/pictures.py.
import { scaleLinear, scaleLog } from "d3-scale";
import { interpolateRdBu, interpolateViridis } from "d3-scale-chromatic";
import { fromBase64 } from "../shell/bytes";

export interface Scale {
  low: number;
  high: number;
  log: boolean;
}

export interface Picture {
  title: string;
  x: [number, number];
  y: [number, number];
  /** The names of the horizontal and the vertical axis. */
  axes: [string, string];
  /** Which figure this is, after the title: “corrected”, “routing”. */
  remark?: string;
  /** Whether it belongs to an earlier position of a slider. */
  stale?: boolean;
  resolution: number;
  /** Base64 of float32 values, x₁ running fastest. */
  values: string;
  scale: Scale;
  colours: "diverging" | "sequential";
  marks: [x: number, y: number, label: string][];
}

export const decode = (values: string) => new Float32Array(fromBase64(values).buffer);

/** Maps the scale's range to 0…1. */
export const unitScale = ({ low, high, log }: Scale) => (log ? scaleLog() : scaleLinear()).domain([low, high]).clamp(true);

export const inputAt = ({ x, y, resolution }: Picture, pixel: number): [number, number] => [
  x[0] + ((x[1] - x[0]) * (pixel % resolution)) / (resolution - 1),
  y[0] + ((y[1] - y[0]) * Math.floor(pixel / resolution)) / (resolution - 1),
];

// Both can be read with any kind of colour blindness.
export const COLOURS = {
  diverging: (fraction: number) => interpolateRdBu(0.96 - 0.92 * fraction),
  sequential: interpolateViridis,
};

const SHADES = 256;
const palettes = new Map<string, Uint32Array>();

function palette(colours: Picture["colours"]): Uint32Array {
  let shades = palettes.get(colours);
  if (!shades) {
    const bytes = Array.from({ length: SHADES }, (_, shade) => {
      const colour = COLOURS[colours](shade / (SHADES - 1));
      const parts = colour.match(colour.startsWith("#") ? /\w\w/g : /\d+/g) ?? [];
      return [...parts.map((part) => parseInt(part, colour.startsWith("#") ? 16 : 10)), 255];
    });
    palettes.set(colours, (shades = new Uint32Array(new Uint8Array(bytes.flat()).buffer)));
  }
  return shades;
}

/** One pixel a value, with x₂ upwards; what is not a number stays transparent. */
export function paint(values: Float32Array, { resolution, scale, colours }: Picture): ImageData {
  const image = new ImageData(resolution, resolution);
  const pixels = new Uint32Array(image.data.buffer);
  const shades = palette(colours);
  const fraction = unitScale(scale);
  values.forEach((value, index) => {
    const row = resolution - 1 - Math.floor(index / resolution);
    if (!Number.isNaN(value)) pixels[row * resolution + (index % resolution)] = shades[Math.round(fraction(value) * (SHADES - 1))];
  });
  return image;
}
