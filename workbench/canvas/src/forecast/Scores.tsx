import { formatNumber } from "../shell/format";
import { isScored, type Metric, type Result, type Scored } from "./topics";

const COLUMNS: { metric: Metric; title: string; meaning: string }[] = [
  { metric: "mse", title: "MSE", meaning: "Mean squared error" },
  { metric: "mae", title: "MAE", meaning: "Mean absolute error" },
  { metric: "nll", title: "NLL", meaning: "Negative log-likelihood a row: it punishes false confidence" },
  { metric: "coverage95", title: "Coverage", meaning: "Targets inside the 95% interval" },
];

function written(value: number | null, metric: Metric, digits: number): string {
  if (value === null) return "∞";
  if (metric === "coverage95") return `${Math.round(100 * value)}%`;
  // Trailing zeros are kept, so that a column of scores lines up.
  const ordinary = Math.abs(value) >= 1e-3 && Math.abs(value) < 0.95 * 10 ** digits;
  if (Math.abs(value) >= 1e5) return value.toExponential(digits - 1).replace("+", "").replace("-", "−");
  return ordinary ? value.toPrecision(digits).replace("-", "−") : formatNumber(value, digits);
}

/** Smaller is better. */
function loss(row: Scored, metric: Metric): number {
  const value = row[metric] ?? Infinity;
  return metric === "coverage95" ? Math.abs(value - 0.95) : value;
}

function Cell({ row, metric, best }: { row: Scored; metric: Metric; best: boolean }) {
  const [low, high] = row.intervals[metric];
  const value = row[metric];
  const reach = value === null || low === null || high === null ? null : Math.max(high - value, value - low);
  // A coverage near 100% has a lopsided interval, which ± would misstate.
  const spread =
    metric === "coverage95" && low !== null && high !== null
      ? `${Math.round(100 * low)}–${Math.round(100 * high)}`
      : `±${written(reach, metric, 1 + Number(reach !== null && reach < 1e5))}`;
  return (
    <td data-metric={metric} data-best={best} title={`95% interval: ${written(low, metric, 3)} to ${written(high, metric, 3)}`}>
      {written(value, metric, 3)} <small className="muted">{spread}</small>
    </td>
  );
}

export function Scores({ result, choose }: { result: Result; choose: (model: string) => void }) {
  const scored = result.models.filter(isScored);
  const isBest = (row: Scored, metric: Metric) => scored.every((other) => loss(row, metric) <= loss(other, metric));
  return (
    <div className="forecast-scores">
      <table className="table">
        <thead>
          <tr>
            <th>Test rows, ± 95%</th>
            {COLUMNS.map(({ metric, title, meaning }) => (
              <th key={metric} title={meaning}>{title}</th>
            ))}
            <th title="Fitted parameters">Size</th>
          </tr>
        </thead>
        <tbody>
          {result.models.map((row) =>
            isScored(row) ? (
              <tr key={row.model} data-model={row.model} aria-current={row.model === result.model} onClick={() => choose(row.model)}>
                <th>
                  {row.title}
                  {!row.converged && <small className="muted" title="Stopped before it converged"> unconverged</small>}
                </th>
                {COLUMNS.map(({ metric }) => (
                  <Cell key={metric} row={row} metric={metric} best={scored.length > 1 && isBest(row, metric)} />
                ))}
                <td>{row.parameters.toLocaleString("en")}</td>
              </tr>
            ) : (
              <tr key={row.model}>
                <th>{row.title}</th>
                <td colSpan={COLUMNS.length + 1} className="forecast-failure" title={row.failure}>{row.failure}</td>
              </tr>
            ),
          )}
        </tbody>
      </table>
    </div>
  );
}
