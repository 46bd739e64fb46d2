// Whether the variables that factors tie share one belief.
import { useSend, useTopic } from "../shell/bridge";
import { Segmented } from "../shell/ui";

const OPTIONS = [
  { value: "structured", label: "structured", title: "The Gaussians that linear factors tie share one exact belief: chains, groups, and weights with their scores. So do tied categories." },
  { value: "mean-field", label: "mean field", title: "Each variable has a belief of its own, as in the paper." },
];
const LOOPY = { value: "loopy", label: "loopy", title: "Loopy sum-product: categories pass messages along the drawn edges. It is exact on a tree." };

export function StructureSwitch() {
  const send = useSend();
  const structured = useTopic<boolean>("editor.structured");
  // Null where the graph has no tied categories.
  const loopy = useTopic<boolean | null>("editor.loopy") ?? null;
  return (
    <Segmented
      label="Beliefs"
      value={loopy ? "loopy" : structured ? "structured" : "mean-field"}
      options={loopy === null ? OPTIONS : [...OPTIONS, LOOPY]}
      onChange={(value) => send("editor.structured", { on: value !== "mean-field", loopy: value === "loopy" })}
    />
  );
}
