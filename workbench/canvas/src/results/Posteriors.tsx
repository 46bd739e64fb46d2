import { useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { useRun } from "./RunStatus";

interface Row {
  name: string;
  label: string;
  copy: string;
  family: string;
  mean: number | null;
  std: number | null;
  /** The mean and the std, to the digits that the std supports. */
  text: [string, string];
  /** A blend's “noise” and “routing”, whose squares add up to its variance, or the “sd” that a precision stands for. */
  stds: Record<string, string>;
  shape?: number;
  rate?: number;
}

const DIGITS = 6;
/** Pointing at a rounded figure shows this many. */
const FULL_DIGITS = 8;

export function Posteriors() {
  const table = useTopic<{ rows: Row[]; note: string; kind: "corrected" | "variational" } | null>("results.posteriors");
  const { stale } = useRun();
  if (!table) return <p className="empty">A proper graph runs by itself, and its posteriors appear here.</p>;
  const gammas = table.rows.some((row) => row.shape !== undefined);
  return (
    <div className="posteriors" data-stale={stale} data-wide={gammas} data-kind={table.kind}>
      {table.note && <p className="muted">{table.note}</p>}
      <table className="table" aria-label="Posteriors">
        <thead>
          <tr>
            <th>Variable</th>
            <th>Mean</th>
            <th>Std <small>{table.kind}</small></th>
            {gammas && <><th>Shape</th><th>Rate</th></>}
          </tr>
        </thead>
        <tbody>
          {table.rows.map((row, place) => (
            <tr key={place} data-variable={row.name}>
              <td>
                <i title={`A ${row.family} belief`} style={{ background: `var(--${row.family}, var(--ink))` }} />
                <b data-words={/\p{L}{3}/u.test(row.label)}>{row.label}</b> <small className="muted">{row.copy}</small>
                <small className="muted stds">{Object.entries(row.stds).map((pair) => pair.join(" ")).join(", ")}</small>
              </td>
              <td title={formatNumber(row.mean, FULL_DIGITS)}>{row.text[0]}</td>
              <td title={formatNumber(row.std, FULL_DIGITS)}>{row.text[1]}</td>
              {gammas && [row.shape, row.rate].map((value, index) => <td key={index}>{value !== undefined && formatNumber(value, DIGITS)}</td>)}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
