import { Dices } from "lucide-react";
import { useRun } from "../results/RunStatus";
import { useSend, useShell, useTopic } from "../shell/bridge";
import { Button, Dialog, JobProgress } from "../shell/ui";
import { ChartView } from "./ChartView";
import type { Chart } from "./topics";
import "./sampling.css";

interface Row {
  label: string;
  /** Whether the figures are those of its logarithm. */
  log: boolean;
  corrected: boolean;
  text: { belief: string; variational: string; draws: string };
  rHat: number | null;
  ess: number | null;
  verdict: string;
  variationalVerdict: string;
}

interface Check {
  copy: string;
  thin: number;
  /** The thinning of a longer run, if one is allowed. */
  longer: number | null;
  /** Why the correction does not apply, if it does not. */
  note?: string;
  error?: string;
  rows?: Row[];
}

// Fewer effective draws than this leave a standard deviation uncertain by over 7%.
const MIN_ESS = 100;
const tooFew = ({ ess }: Row) => ess !== null && ess < MIN_ESS;

function Findings({ check, rows }: { check: Check; rows: Row[] }) {
  const shown = useTopic<{ row: number; chart: Chart }>("sampling.chart");
  const send = useSend();
  const corrected = rows.some((row) => row.corrected);
  return (
    <div className="sampling-findings">
      <div className="sampling-rows">
        <table className="table" aria-label="Beliefs and draws">
          <thead>
            <tr>
              <th>Unknown</th>
              <th>Variational</th>
              {corrected && <th>Corrected</th>}
              <th>Draws</th>
              <th>R-hat</th>
              <th><abbr title="Effective sample size: how many independent draws would tell as much">ESS</abbr></th>
              <th>{corrected ? "The corrected belief" : "The belief"}</th>
            </tr>
          </thead>
          <tbody>
            {rows.map((row, place) => (
              <tr key={place} aria-current={place === shown?.row} onClick={() => send("sampling.choose", { row: place })}>
                <td>{row.log && <span className="muted">log </span>}<button type="button" title={row.label}>{row.label}</button></td>
                <td className={corrected ? "muted" : undefined} title={`Variational: ${row.variationalVerdict}`}>{row.text.variational}</td>
                {corrected && <td>{row.text.belief}</td>}
                <td>{row.text.draws}</td>
                <td>{row.rHat?.toFixed(2) ?? "–"}</td>
                <td data-few={tooFew(row)}>{row.ess === null ? "–" : Math.round(row.ess).toLocaleString("en")}</td>
                <td data-verdict={row.verdict}>{row.verdict}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {shown && <ChartView chart={shown.chart} />}
      <p className="muted">
        Mean ± standard deviation, or a state’s probability, from 4 chains of 500 draws{check.thin > 1 && `, ${check.thin} sweeps apart`}.
        {check.copy && ` This is ${check.copy}; follow another copy to check that one.`}
        {rows.some((row) => row.verdict === "chains disagree" || tooFew(row)) &&
          ` Where the chains disagree or the ESS is under ${MIN_ESS}, the draws are no guide yet: sample longer.`}
        {check.note && ` ${check.note}`}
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
