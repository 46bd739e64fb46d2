// A category's belief or message: a bar for each state.
import { formatNumber } from "../shell/format";

export const MAX_BARS = 6;

interface Props {
  states: string[];
  probabilities: number[];
  most?: number;
  /** Whether to write three figures, and not two decimals. */
  precise?: boolean;
}

/** Of many states it shows the likeliest, in their order. */
export function Bars({ states, probabilities, most = MAX_BARS, precise }: Props) {
  const likeliest = [...probabilities.keys()].sort((a, b) => probabilities[b] - probabilities[a]);
  const shown = likeliest.slice(0, states.length > most ? most - 1 : most).sort((a, b) => a - b);
  return (
    <span className="watch-bars" data-testid="bars">
      {shown.map((at) => (
        <span key={at} data-state={states[at]}>
          <span title={states[at]}>{states[at]}</span>
          <span><span style={{ width: `${100 * probabilities[at]}%` }} /></span>
          <span>{precise ? formatNumber(probabilities[at], 3) : probabilities[at].toFixed(2)}</span>
        </span>
      ))}
      {shown.length < states.length && <small>and {states.length - shown.length} more</small>}
    </span>
  );
}
