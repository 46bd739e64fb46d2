const SCALE = 3;
// Within what every browser allows a canvas.
const MAX_SIDE = 8192;
const MAX_PIXELS = 16_000_000;
/** A rule of layouts/painting/fonts.py. */
const FONT_FACE = /font-family:(\w+);font-style:(\w+);unicode-range:([^;]+);src:(url\([^)]+\))/g;

/** An image is ready before its fonts are, and would be drawn without its text. So the text is drawn here. */
async function write(pen: OffscreenCanvasRenderingContext2D, texts: Element[], families: string | null, css: string): Promise<void> {
  const rules = [...css.matchAll(FONT_FACE)];
  const faces = await Promise.all(rules.map(([, family, style, unicodeRange, source]) => new FontFace(family, source, { style, unicodeRange }).load()));
  for (const face of faces) document.fonts.add(face);
  for (const text of texts) {
    const [x, y, size, slant, fill, anchor] = ["x", "y", "font-size", "font-style", "fill", "text-anchor"].map((name) => text.getAttribute(name));
    Object.assign(pen, { font: `${slant ?? "normal"} ${size}px ${families}`, fillStyle: fill, textAlign: anchor ?? "center" });
    pen.fillText(text.textContent ?? "", Number(x), Number(y));
  }
  for (const face of faces) document.fonts.delete(face);
}

/** The SVG as a PNG, at three times its size if that fits. */
export async function rasterise(svg: string): Promise<Blob> {
  const root = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  const texts = [...root.querySelectorAll("text")];
  for (const text of texts) text.remove();
  const image = new Image();
  image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(root))}`;
  await image.decode();
  const { naturalWidth: width, naturalHeight: height } = image;
  const scale = Math.min(SCALE, MAX_SIDE / Math.max(width, height), Math.sqrt(MAX_PIXELS / (width * height)));
  const canvas = new OffscreenCanvas(Math.ceil(width * scale), Math.ceil(height * scale));
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("No 2D canvas");
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  const [left, top, across, down] = (root.getAttribute("viewBox") ?? "").split(" ").map(Number);
  pen.scale(canvas.width / across, canvas.height / down);
  pen.translate(-left, -top);
  await write(pen, texts, root.getAttribute("font-family"), root.querySelector("style")?.textContent ?? "");
  return canvas.convertToBlob({ type: "image/png" });
}
