import { useTopic } from "../shell/bridge";
import { Dialog, JobProgress } from "../shell/ui";
import type { Example } from "./topics";

export function Gallery({ onChoose, onClose }: { onChoose: (example: string) => void; onClose: () => void }) {
  const examples = useTopic<Example[]>("modelling.examples") ?? [];
  return (
    <Dialog title="Examples" onClose={onClose}>
      <div className="gallery">
        {examples.map(({ id, title, formula, text, credit }) => (
          <button type="button" key={id} aria-label={title} title={`Data: ${credit}`} onClick={() => onChoose(id)}>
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
