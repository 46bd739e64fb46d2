// Whether the Gaussians that linear factors tie share one belief.
import { useSend, useTopic } from "../shell/bridge";
import { Segmented } from "../shell/ui";

const OPTIONS = [
  { value: "structured", label: "structured", title: "The Gaussians that linear factors tie share one exact belief: chains, groups, and weights with their scores." },
  { value: "mean-field", label: "mean field", title: "Each variable has a belief of its own, as in the paper." },
] as const;

export function StructureSwitch() {
  const send = useSend();
  const structured = useTopic<boolean>("editor.structured");
  return <Segmented label="Beliefs" value={structured ? "structured" : "mean-field"} options={OPTIONS} onChange={(value) => send("editor.structured", { on: value === "structured" })} />;
}
