import { CircleAlert, CircleCheck, CircleDashed, TriangleAlert } from "lucide-react";
import { StructureSwitch } from "../editor/StructureSwitch";
import { useJob, useSend, useTopic } from "../shell/bridge";
import { Button, JobProgress, Segmented } from "../shell/ui";

interface Run {
  state: "empty" | "improper" | "large" | "running" | "preview" | "converged" | "unconverged" | "cancelled" | "failed";
  text: string;
  link: "joint" | "paper";
  /** Whether the pictures and numbers on show belong to an earlier graph. */
  stale: boolean;
}

const LINKS = [
  { value: "joint", label: "joint", title: "Link rule: one belief for z and γ = exp z. The free energy never rises." },
  { value: "paper", label: "paper", title: "Link rule: a Gaussian on z and a Gamma on γ, as in the paper and RxInfer." },
] as const;

const ICONS = { converged: CircleCheck, unconverged: TriangleAlert, failed: CircleAlert };
const REMEDIES = { unconverged: "Run longer", cancelled: "Run", large: "Run" };

export const useRun = () => useTopic<Run>("results.run") as Run;

export function RunStatus() {
  const { state, text, link } = useRun();
  const slow = Boolean(useJob("run")?.text);
  const send = useSend();
  const Icon = ICONS[state as keyof typeof ICONS] ?? CircleDashed;
  const remedy = REMEDIES[state as keyof typeof REMEDIES];
  return (
    <div className="run-status" data-testid="run" data-state={state}>
      {slow ? <JobProgress job="run" /> : <p><Icon size="1.15em" aria-hidden /><span>{text}</span></p>}
      {remedy && <Button onClick={() => send("results.run")}>{remedy}</Button>}
      <StructureSwitch />
      <Segmented label="Link rule" value={link} options={LINKS} onChange={(link) => send("results.link", { link })} />
    </div>
  );
}
