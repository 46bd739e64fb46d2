import { GIFEncoder, nearestColorIndex } from "gifenc";
import { COLOURS } from "../results/picture";
import { drawFrame, type Frame, HEIGHT, widthOf } from "./frame";

const ONE_WAY_MS = 3000;
const PAUSE_MS = 900;

const GREYS = 32;
const SHADES = 112;

/** Even steps along both colour maps, and greys for the text. Fitting one to a frame would tint the pale shades. */
function fixedPalette(pen: OffscreenCanvasRenderingContext2D): number[][] {
  const steps = (count: number) => Array.from({ length: count }, (_, step) => step / (count - 1));
  const greys = steps(GREYS).map((level) => `hsl(0 0% ${100 * level}%)`);
  const shades = Object.values(COLOURS).flatMap((colour) => steps(SHADES).map((level) => colour(level)));
  return [...greys, ...shades].map((colour) => {
    pen.fillStyle = colour;
    pen.fillRect(0, 0, 1, 1);
    return [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)];
  });
}

/** Each pixel's nearest colour. The library's own mapping rounds to 16 bits first, which turns pale greys pink. */
function indexed(rgba: Uint8ClampedArray, palette: number[][]): Uint8Array {
  const nearest = new Map<number, number>();
  const pixels = new Uint32Array(rgba.buffer);
  const indices = new Uint8Array(pixels.length);
  pixels.forEach((pixel, at) => {
    let index = nearest.get(pixel);
    if (index === undefined) nearest.set(pixel, (index = nearestColorIndex(palette, [...rgba.subarray(4 * at, 4 * at + 3)])));
    indices[at] = index;
  });
  return indices;
}

/** A loop that runs up the slider, pauses, and runs back. */
export async function animate(slider: string, frames: Frame[]): Promise<Blob> {
  const width = widthOf(frames[0]);
  const pen = new OffscreenCanvas(width, HEIGHT).getContext("2d", { willReadFrequently: true });
  if (!pen) throw new Error("No 2D canvas");
  await document.fonts.load('16px "Workbench Gamma", "Workbench Sans", "Workbench Symbols"', `aγ₁${slider}`);
  const last = frames.length - 1;
  const upwards = frames.map((_, index) => index);
  const gif = GIFEncoder();
  const palette = fixedPalette(pen);
  for (const index of [...upwards, ...upwards.slice(1, -1).reverse()]) {
    drawFrame(pen, slider, frames[index], index / last);
    const { data } = pen.getImageData(0, 0, width, HEIGHT);
    const delay = index === 0 || index === last ? PAUSE_MS : ONE_WAY_MS / last;
    gif.writeFrame(indexed(data, palette), width, HEIGHT, { palette: index === 0 ? palette : undefined, delay });
    await new Promise((resume) => setTimeout(resume));
  }
  gif.finish();
  return new Blob([gif.bytes()], { type: "image/gif" });
}
