import { useState } from "react";
import { Heatmap } from "../results/Heatmap";
import { COLOURS, type Picture, unitScale } from "../results/picture";
import { useSend, useTopic } from "../shell/bridge";
import { Segmented } from "../shell/ui";
import type { Pane, Points, Way } from "./topics";
import { Tree } from "./Tree";

/** Where a value lies across or up a map, from 0 to 1. The ends are the centres of the outer pixels. */
const along = (value: number, [low, high]: [number, number], resolution: number) => (0.5 + ((value - low) / (high - low)) * (resolution - 1)) / resolution;

/** The rows on a map. On that of the mean, each has the colour of its outcome. */
function Dots({ picture, points, filled, followed }: { picture: Picture; points: Points; filled: boolean; followed?: number }) {
  const fraction = unitScale(picture.scale);
  const at = (index: number) => ({ cx: 100 * along(points.x[index], picture.x, picture.resolution), cy: 100 - 100 * along(points.y[index], picture.y, picture.resolution) });
  const ringed = points.rows.indexOf(followed ?? -1);
  const radius = points.rows.length > 150 ? 1.1 : 1.7;
  return (
    <svg className="map-points" viewBox="0 0 100 100" data-filled={filled}>
      {points.rows.map((row, index) => <circle key={row} {...at(index)} r={filled ? radius : radius / 2} fill={filled ? COLOURS[picture.colours](fraction(points.values[index])) : undefined} />)}
      {ringed >= 0 && <circle className="followed" {...at(ringed)} r={3.2} />}
    </svg>
  );
}

/** The maps and the tree of a plot that is no chart. `current` says that its rows are those of the graph on the canvas. */
export function Painted({ pane: { maps = [], points, tree = [] }, current }: { pane: Pane; current: boolean }) {
  const send = useSend();
  const followed = useTopic<Way | null>("plots.way");
  const way = current ? followed : null;
  const [hovered, setHovered] = useState<number | null>(null);
  const [part, setPart] = useState("routing");
  const parts = maps.length > 2 ? maps.slice(1).map(({ remark = "" }) => ({ value: remark, label: remark })) : [];

  function follow(_: number, [x, y]: [number, number]): void {
    if (!points?.rows.length) return;
    const [width, height] = [maps[0].x, maps[0].y].map(([low, high]) => high - low);
    const distances = points.rows.map((_, index) => Math.hypot((points.x[index] - x) / width, (points.y[index] - y) / height));
    void send("plots.follow", { row: points.rows[distances.indexOf(Math.min(...distances))] });
  }

  return (
    <div className="painted" data-maps={maps.length}>
      <div className="painted-maps">
        {maps.map((picture, index) => (
          <div key={index} data-spare={index > 0 && parts.length > 0 && picture.remark !== part}>
            <Heatmap picture={picture} hovered={hovered} onHover={setHovered} onPick={current ? follow : undefined}>
              {points && <Dots picture={picture} points={points} filled={index === 0} followed={way?.row} />}
            </Heatmap>
          </div>
        ))}
      </div>
      <p className="painted-caption">
        <span className="muted">{way ? `Row ${way.row + 1}${way.leaves ? "'s way, given its outcome" : ""}` : maps.length ? "Click a point to follow it" : "Shares of the fitted rows"}</span>
        {parts.length > 0 && <Segmented label="Part of the std" value={part} options={parts} onChange={setPart} />}
      </p>
      {tree.length > 0 && <Tree branches={tree} way={way} brief={maps.length > 0} />}
    </div>
  );
}
