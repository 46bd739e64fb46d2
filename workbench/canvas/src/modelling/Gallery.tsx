import { useEffect } from "react";
import { useSend, useTopic } from "../shell/bridge";
import { Dialog, JobProgress } from "../shell/ui";
import type { Example, ThumbnailPath } from "./topics";

function Thumbnail({ id }: { id: string }) {
  const paths = useTopic<ThumbnailPath[]>(`modelling.thumbnail.${id}`);
  return (
    <svg viewBox="0 0 480 140" aria-hidden>
      {paths?.map(({ d, colour, opacity, width }, index) => (
        <path key={index} d={d} opacity={opacity} fill={width ? "none" : colour} stroke={colour} strokeWidth={width} />
      ))}
    </svg>
  );
}

export function Gallery({ onChoose, onClose }: { onChoose: (example: string) => void; onClose: () => void }) {
  const examples = useTopic<Example[]>("modelling.examples") ?? [];
  const send = useSend();
  useEffect(() => {
    void send("modelling.browse", { open: true });
    return () => void send("modelling.browse", { open: false });
  }, [send]);
  return (
    <Dialog title="Examples" onClose={onClose}>
      <div className="gallery">
        {examples.map(({ id, title, formula, text, credit }) => (
          <button type="button" key={id} aria-label={title} title={`Data: ${credit}`} onClick={() => onChoose(id)}>
            <Thumbnail id={id} />
            <h3>{title}</h3>
            <code>{formula}</code>
            <span className="muted">{text}</span>
          </button>
        ))}
      </div>
      <div className="gallery-progress"><JobProgress job="modelling" /></div>
    </Dialog>
  );
}
