import { Dices } from "lucide-react";
import { useRun } from "../results/RunStatus";
import { useSend, useShell, useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { Button, Dialog, JobProgress } from "../shell/ui";
import { ChartView } from "./ChartView";
import type { Chart } from "./topics";

type Moments = [mean: number | null, std: number | null];

interface Check {
  copy: string;
  thin: number;
  /** The thinning of a longer run, if one is allowed. */
  longer: number | null;
  readouts: boolean;
  error?: string;
  rows?: { label: string; belief: Moments; draws: Moments; rHat: number | null; verdict: string }[];
}

const spread = ([mean, std]: Moments) => `${formatNumber(mean, 3)} ± ${formatNumber(std, 2)}`;

function Findings({ check, rows }: { check: Check; rows: NonNullable<Check["rows"]> }) {
  const shown = useTopic<{ row: number; chart: Chart }>("sampling.chart");
  const send = useSend();
  return (
    <div className="sampling-findings">
      <div className="sampling-rows">
        <table className="table" aria-label="Beliefs and draws">
          <thead><tr><th>Unknown</th><th>Belief</th><th>Draws</th><th>R-hat</th><th>The belief</th></tr></thead>
          <tbody>
            {rows.map(({ label, belief, draws, rHat, verdict }, row) => (
              <tr key={row} aria-current={row === shown?.row} onClick={() => send("sampling.choose", { row })}>
                <td><button type="button">{label}</button></td>
                <td>{spread(belief)}</td>
                <td>{spread(draws)}</td>
                <td>{rHat?.toFixed(2) ?? "–"}</td>
                <td data-verdict={verdict}>{verdict}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {shown && <ChartView chart={shown.chart} />}
      <p className="muted">
        Mean ± standard deviation, from 4 chains of 500 draws{check.thin > 1 && `, ${check.thin} sweeps apart`}.
        {check.copy && ` This is ${check.copy}; follow another copy to check that one.`}
        {rows.some(({ verdict }) => verdict === "chains disagree") && " Where the chains disagree, the draws are no guide yet: sample longer."}
        {check.readouts && " A read-out's belief is the product of its messages, so it leaves out the uncertainty of what feeds it."}
      </p>
    </div>
  );
}

/** The top bar's button, and the dialog that sets each belief beside the sampler's draws. */
export function SamplingCheck() {
  const check = useTopic<Check | null>("sampling");
  const { tab } = useShell();
  const run = useRun();
  const send = useSend();
  const close = () => void send("sampling.close");
  const longer = check?.rows && check.longer && <Button onClick={() => send("sampling.start", { thin: check.longer })}>Sample longer</Button>;
  return (
    <>
      {tab === "graph" && (
        <Button
          variant="quiet"
          className="sampling-button"
          icon={Dices}
          disabled={run.stale}
          title="Set the beliefs beside draws from the true posterior"
          onClick={() => send("sampling.start")}
        >
          Check by sampling
        </Button>
      )}
      {check && (
        <Dialog title="Check by sampling" onClose={close} actions={longer || undefined}>
          <JobProgress job="sampling" />
          {check.error && <p role="alert">{check.error}</p>}
          {check.rows && <Findings check={check} rows={check.rows} />}
        </Dialog>
      )}
    </>
  );
}
