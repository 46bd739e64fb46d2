// A route's paths, as an outline in which a leaf can be split and a router pruned.
import { useSend } from "../shell/bridge";
import { Button } from "../shell/ui";
import type { Paths } from "./types";

const MAX_INDENT = 10;

export function PathTree({ paths: { route, rows } }: { paths: Paths }) {
  const send = useSend();
  return (
    <ul className="path-tree" aria-label="Paths">
      {rows.map(({ leaf, index, name, depth, side }) => {
        const title = `${leaf ? "leaf" : "router"} ${name}`;
        const [verb, action] = leaf ? ["Split", "editor.split_leaf"] : ["Prune", "editor.prune_router"];
        return (
          <li key={`${leaf} ${index}`} data-leaf={leaf} style={{ paddingLeft: `${Math.min(depth, MAX_INDENT)}em` }}>
            {side && <span className="muted" title={`Taken where the score above is ${side === "+" ? "positive" : "negative"}`}>{side}</span>}
            <span className="path-name">{title}</span>
            {depth > 0 && <Button aria-label={`${verb} ${title}`} onClick={() => send(action, { id: route, index })}>{verb}</Button>}
          </li>
        );
      })}
    </ul>
  );
}
