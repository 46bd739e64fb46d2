// One frame of a sweep: its heatmaps under a slider, on white for slides.
import { scaleLinear } from "d3-scale";
import { COLOURS, decode, type Picture, paint, unitScale } from "../results/picture";
import { formatNumber } from "../shell/format";

export interface Frame {
  value: number;
  converged: boolean;
  pictures: Picture[];
}

type Pen = OffscreenCanvasRenderingContext2D;

export const HEIGHT = 560;
const SIDE = 360;
const AXIS_NAME_WIDTH = 30;
const TOP = 106;
const leftOf = (map: number) => 60 + 440 * map;
export const widthOf = ({ pictures }: Frame) => leftOf(pictures.length) - 40;
const INK = "#1c1c1c";

function write(pen: Pen, text: string, x: number, y: number, size: number, align: CanvasTextAlign = "center", room = SIDE) {
  Object.assign(pen, { font: `${size}px "Workbench Gamma", "Workbench Sans", "Workbench Symbols", sans-serif`, textAlign: align, textBaseline: "middle", fillStyle: INK });
  pen.fillText(text, x, y, room);
}

function disc(pen: Pen, x: number, y: number, radius: number, fill: string) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: INK, lineWidth: 1.5 });
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

function drawMap(pen: Pen, picture: Picture, left: number) {
  const { resolution, scale } = picture;
  const pixels = new OffscreenCanvas(resolution, resolution);
  pixels.getContext("2d")?.putImageData(paint(decode(picture.values), picture), 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(pixels, left, TOP, SIDE, SIDE);
  write(pen, picture.title, left + SIDE / 2, TOP - 18, 20);

  const half = SIDE / resolution / 2;
  const across = scaleLinear(picture.x, [left + half, left + SIDE - half]);
  const up = scaleLinear(picture.y, [TOP + SIDE - half, TOP + half]);
  for (const x of across.ticks(2)) write(pen, formatNumber(x, 3), across(x), TOP + SIDE + 14, 15);
  for (const y of up.ticks(2)) write(pen, formatNumber(y, 3), left - 7, up(y), 15, "right");
  write(pen, picture.axes[0], left + SIDE + 10, TOP + SIDE + 14, 15, "left", AXIS_NAME_WIDTH);
  write(pen, picture.axes[1], left - 7, TOP - 12, 15, "right", AXIS_NAME_WIDTH);
  for (const [x, y, label] of picture.marks) {
    if (Math.abs(across(x) - left - SIDE / 2) > SIDE / 2 || Math.abs(up(y) - TOP - SIDE / 2) > SIDE / 2) continue;
    disc(pen, across(x), up(y), 11, "white");
    write(pen, label, across(x), up(y) + 1, 14);
  }

  const barTop = TOP + SIDE + 36;
  for (let x = 0; x < SIDE; x++) {
    pen.fillStyle = COLOURS[picture.colours](x / (SIDE - 1));
    pen.fillRect(left + x, barTop, 1, 16);
  }
  (["left", "center", "right"] as const).forEach((align, stop) => {
    write(pen, formatNumber(unitScale(scale).invert(stop / 2), 3), left + (SIDE * stop) / 2, barTop + 30, 15, align);
  });
}

/** `fraction` is how far along the slider the frame is. */
export function drawFrame(pen: Pen, slider: string, frame: Frame, fraction: number): void {
  pen.fillStyle = "white";
  pen.fillRect(0, 0, widthOf(frame), HEIGHT);
  const caption = `${slider} = ${formatNumber(frame.value, 3)}${frame.converged ? "" : " (not converged)"}`;
  write(pen, caption, leftOf(0), 38, 28, "left");
  pen.fillStyle = "#c4c9ce";
  pen.fillRect(leftOf(1), 36, SIDE, 4);
  disc(pen, leftOf(1) + SIDE * fraction, 38, 8, INK);
  frame.pictures.forEach((picture, index) => drawMap(pen, picture, leftOf(index)));
}
