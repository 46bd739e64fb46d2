import { Copy } from "lucide-react";
import { Fragment, useEffect, useRef } from "react";
import { useNotify, useSend, useTopic } from "../shell/bridge";
import { saveFile } from "../shell/bytes";
import { Tex } from "../shell/Tex";
import { Button } from "../shell/ui";
import "./export.css";

interface Formula {
  left: string;
  products: { sign: string; terms: { node: string; tex: string }[] }[];
  posterior: string[];
  indices: [letter: string, plate: string][];
  omitted: number;
}

/** TeX breaks a line only after an operator. Long names need it after the commas between arguments too. */
const Wrapping = ({ children }: { children: string }) => <Tex>{children.replace(/,(\\,| )/g, "$&\\allowbreak ")}</Tex>;

/** The product that the graph stands for. Pointing at a factor shows it on the canvas. */
export function Factorisation() {
  const formula = useTopic<Formula>("export.formula");
  const send = useSend();
  const notify = useNotify();
  const pointing = useRef(false);
  const point = (node: string | null) => {
    pointing.current = node !== null;
    void send("export.point", { node });
  };
  useEffect(() => () => void (pointing.current && send("export.point", { node: null })), [send]);
  if (!formula?.products.length) return <p className="empty">Add a letter, and its factor appears here.</p>;

  const copy = async () => {
    const latex = await send<string>("export.latex");
    if (!latex) return;
    const text = `\\begin{align*}\n  ${latex}\n\\end{align*}\n`;
    try {
      await navigator.clipboard.writeText(text);
      notify("Copied the formula as LaTeX.", "success");
    } catch {
      // A page served over plain HTTP has no clipboard.
      saveFile("factorisation.tex", new Blob([text]));
    }
  };
  return (
    <div className="export-formula">
      <div className="export-heading">
        <Wrapping>{formula.left}</Wrapping>
        <Button variant="quiet" icon={Copy} onClick={copy} title="Copy as LaTeX">LaTeX</Button>
      </div>
      {formula.products.map(({ sign, terms }, index) => (
        <div className="export-product" key={sign}>
          <Tex>{`\\displaystyle${index ? "{\\times}" : ""}${sign}`}</Tex>
          <div data-plated={Boolean(sign)}>
            {terms.map(({ node, tex }) => (
              <span className="export-term" key={node} onPointerEnter={() => point(node)} onPointerLeave={() => point(null)}>
                <Wrapping>{tex}</Wrapping>
              </span>
            ))}
          </div>
        </div>
      ))}
      {formula.omitted > 0 && <p className="muted">… and {formula.omitted} more factors.</p>}
      {formula.indices.length > 0 && (
        <p className="muted">
          {formula.indices.map(([letter, plate], index) => (
            <Fragment key={letter}>{index ? ", " : ""}<Tex>{letter}</Tex> runs over {plate}</Fragment>
          ))}
          .
        </p>
      )}
      {formula.posterior.length > 0 && (
        <p className="export-posterior">
          <span className="muted">The posterior is approximated by the product of</span>
          {formula.posterior.map((tex) => <Wrapping key={tex}>{tex}</Wrapping>)}
        </p>
      )}
    </div>
  );
}
