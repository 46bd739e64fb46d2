import { applyPalette, GIFEncoder, quantize } from "gifenc";
import { drawFrame, type Frame, HEIGHT, WIDTH } from "./frame";

const ONE_WAY_MS = 3000;
const PAUSE_MS = 900;

/** A loop that runs up the slider, pauses, and runs back. */
export async function animate(slider: string, frames: Frame[]): Promise<Blob> {
  const pen = new OffscreenCanvas(WIDTH, HEIGHT).getContext("2d", { willReadFrequently: true });
  if (!pen) throw new Error("No 2D canvas");
  await document.fonts.load('16px "Workbench Sans"', `a${slider}`);
  const last = frames.length - 1;
  const upwards = frames.map((_, index) => index);
  const gif = GIFEncoder();
  let palette: number[][] | undefined;
  for (const index of [...upwards, ...upwards.slice(1, -1).reverse()]) {
    drawFrame(pen, slider, frames[index], index / last);
    const { data } = pen.getImageData(0, 0, WIDTH, HEIGHT);
    // The colour bars hold every shade, so the first frame's palette serves all and nothing flickers.
    const first = !palette;
    palette ??= quantize(data, 256);
    const delay = index === 0 || index === last ? PAUSE_MS : ONE_WAY_MS / last;
    gif.writeFrame(applyPalette(data, palette), WIDTH, HEIGHT, { palette: first ? palette : undefined, delay });
    await new Promise((resume) => setTimeout(resume));
  }
  gif.finish();
  return new Blob([gif.bytes()], { type: "image/gif" });
}
