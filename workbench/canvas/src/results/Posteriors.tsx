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
  shape?: number;
  rate?: number;
}

const DIGITS = 6;

export function Posteriors() {
  const table = useTopic<{ rows: Row[]; note: string } | null>("results.posteriors");
  const { stale } = useRun();
  if (!table) return <p className="empty">A proper graph runs by itself, and its posteriors appear here.</p>;
  const gammas = table.rows.some((row) => row.shape !== undefined);
  return (
    <div className="posteriors" data-stale={stale} data-wide={gammas}>
      {table.note && <p className="muted">{table.note}</p>}
      <table className="table" aria-label="Posteriors">
        <thead>
          <tr>
            <th>Variable</th>
            <th>Mean</th>
            <th>Std</th>
            {gammas && <><th>Shape</th><th>Rate</th></>}
          </tr>
        </thead>
        <tbody>
          {table.rows.map((row, place) => (
            <tr key={place} data-variable={row.name}>
              <td>
                <i title={`A ${row.family} belief`} style={{ background: `var(--${row.family})` }} />
                <b>{row.label}</b> <small className="muted">{row.copy}</small>
              </td>
              <td>{formatNumber(row.mean, DIGITS)}</td>
              <td>{formatNumber(row.std, gammas ? 3 : DIGITS)}</td>
              {gammas && [row.shape, row.rate].map((value, index) => <td key={index}>{value !== undefined && formatNumber(value, DIGITS)}</td>)}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
