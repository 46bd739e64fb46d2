import { useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { useRun } from "./RunStatus";

interface State {
  name: string;
  probability: number;
  text: string;
}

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
  /** A category has these in place of a mean and a std. */
  states?: State[];
  observed?: boolean;
}

const DIGITS = 6;
/** Pointing at a rounded figure shows this many. */
const FULL_DIGITS = 8;

function States({ states }: { states: State[] }) {
  return (
    <div className="state-chances">
      {states.map(({ name, probability, text }, place) => (
        <span key={place} title={`${name}: ${formatNumber(probability, FULL_DIGITS)}`} style={{ backgroundSize: `${100 * probability}% 100%` }}>
          <span>{name}</span> {text}
        </span>
      ))}
    </div>
  );
}

export function Posteriors() {
  const table = useTopic<{ rows: Row[]; note: string; kind: "corrected" | "variational" | "exact" } | null>("results.posteriors");
  const { stale } = useRun();
  if (!table) return <p className="empty">A proper graph runs by itself, and its posteriors appear here.</p>;
  const gammas = table.rows.some((row) => row.shape !== undefined);
  const categories = table.rows.length > 0 && table.rows.every((row) => row.states);
  return (
    <div className="posteriors" data-stale={stale} data-wide={gammas} data-kind={table.kind}>
      {table.note && <p className="muted">{table.note}</p>}
      <table className="table" aria-label="Posteriors">
        <thead>
          <tr>
            <th>Variable</th>
            {!categories && <th>Mean</th>}
            <th colSpan={categories ? 2 : 1}>{categories ? "Probability" : "Std"} <small>{table.kind}</small></th>
            {gammas && <><th>Shape</th><th>Rate</th></>}
          </tr>
        </thead>
        <tbody>
          {table.rows.map((row, place) => (
            <tr key={place} data-variable={row.name}>
              <td>
                <i title={`A ${row.family} belief`} style={{ background: `var(--${row.family}, var(--ink))` }} />
                <b data-words={/\p{L}{3}/u.test(row.label)}>{row.label}</b> <small className="muted">{row.observed ? "observed" : row.copy}</small>
                <small className="muted stds">{Object.entries(row.stds).map((pair) => pair.join(" ")).join(", ")}</small>
              </td>
              {row.states ? (
                <td colSpan={gammas ? 4 : 2}><States states={row.states} /></td>
              ) : (
                [row.mean, row.std].map((value, index) => <td key={index} title={formatNumber(value, FULL_DIGITS)}>{row.text[index]}</td>)
              )}
              {gammas && !row.states && [row.shape, row.rate].map((value, index) => <td key={index}>{value !== undefined && formatNumber(value, DIGITS)}</td>)}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
