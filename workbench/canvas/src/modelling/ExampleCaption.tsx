import { X } from "lucide-react";
import { useState } from "react";
import { useShell, useTopic } from "../shell/bridge";
import { IconButton } from "../shell/ui";
import type { Example } from "./topics";

/** The sentences of the example on the canvas. It is known by its title, so they also come back after a reload. */
export function ExampleCaption() {
  const { title } = useShell();
  const example = useTopic<Example[]>("modelling.examples")?.find((candidate) => title === `${candidate.title}: ${candidate.formula}`);
  const [dismissed, setDismissed] = useState("");
  if (!example || dismissed === example.id) return null;
  return (
    <section className="example-caption" aria-label="About this example">
      <div>
        <h2>{example.title} <code>{example.formula}</code></h2>
        <p>{example.text}</p>
      </div>
      <IconButton icon={X} label="Hide this text" onClick={() => setDismissed(example.id)} />
    </section>
  );
}
