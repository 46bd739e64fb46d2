import { CircleAlert, CircleCheck, CircleDashed, Shuffle, TriangleAlert } from "lucide-react";
import { StructureSwitch } from "../editor/StructureSwitch";
import { useJob, useSend, useTopic } from "../shell/bridge";
import { Button, JobProgress, Segmented } from "../shell/ui";

interface Run {
  state: "empty" | "improper" | "large" | "running" | "preview" | "converged" | "unconverged" | "cancelled" | "failed";
  text: string;
  link: "joint" | "paper";
  /** Whether the pictures and numbers on show belong to an earlier graph. */
  stale: boolean;
  /** What several starts found. */
  starts: { text: string; differ: boolean } | null;
}

interface Correction {
  wanted: boolean;
  /** Why the figures are not corrected although that is wanted. */
  note: string;
}

const ERROR_BARS = [
  { value: "corrected", label: "corrected", title: "Error bars corrected by linear response" },
  { value: "variational", label: "variational", title: "The beliefs as message passing leaves them. Their error bars are often too narrow." },
] as const;

const LINKS = [
  { value: "joint", label: "joint", title: "Link rule: one belief for z and γ = exp z. The free energy never rises." },
  { value: "paper", label: "paper", title: "Link rule: a Gaussian on z and a Gamma on γ, as in the paper and RxInfer." },
] as const;

const ICONS = { converged: CircleCheck, unconverged: TriangleAlert, failed: CircleAlert };
const REMEDIES = { unconverged: "Run longer", cancelled: "Run", large: "Run" };

export const useRun = () => useTopic<Run>("results.run") as Run;

export function RunStatus() {
  const { state, text, link, stale, starts } = useRun();
  const slow = Boolean(useJob("run")?.text);
  const correction = useTopic<Correction>("results.correction");
  const send = useSend();
  const Icon = ICONS[state as keyof typeof ICONS] ?? CircleDashed;
  const remedy = REMEDIES[state as keyof typeof REMEDIES];
  return (
    <div className="run-status" data-testid="run" data-state={state}>
      <div className="run-state">
        {slow ? <JobProgress job="run" /> : <p><Icon size="1.15em" aria-hidden /><span>{text}</span></p>}
        {remedy && <Button onClick={() => send("results.run")}>{remedy}</Button>}
        {!slow && !remedy && (
          <Button variant="quiet" icon={Shuffle} disabled={stale || state === "running"} title="Run from several starts and keep the best" onClick={() => send("results.restart")}>
            Several starts
          </Button>
        )}
      </div>
      <div className="run-switches">
        <Segmented
          label="Error bars"
          value={correction?.wanted === false ? "variational" : "corrected"}
          options={ERROR_BARS}
          onChange={(kind) => send("results.corrected", { corrected: kind === "corrected" })}
        />
        <StructureSwitch />
        <Segmented label="Link rule" value={link} options={LINKS} onChange={(link) => send("results.link", { link })} />
      </div>
      {starts && <small role="status" data-testid="starts" data-warning={starts.differ}>{starts.text}</small>}
      {correction?.note && <small role="status" data-testid="correction-note" data-warning>{correction.note}</small>}
    </div>
  );
}
