import katex from "katex";
import { Fragment, memo, type ReactNode } from "react";

/** One formula. KaTeX escapes its input and, untrusted as here, makes no links or images. */
export const Tex = memo(function Tex({ children, block = false }: { children: string; block?: boolean }) {
  const html = katex.renderToString(children, { displayMode: block, throwOnError: false, strict: false, maxSize: 10 });
  return <span className="tex" dangerouslySetInnerHTML={{ __html: html }} />;
});

const MARKUP = /(\$\$[^$]+\$\$|\$[^$]+\$|\*\*[^*]+\*\*|\*[^*$\s][^*$]*\*|`[^`]+`)/;

function marked(piece: string): ReactNode {
  if (piece.startsWith("$$")) return <Tex block>{piece.slice(2, -2)}</Tex>;
  if (piece.startsWith("$")) return <Tex>{piece.slice(1, -1)}</Tex>;
  if (piece.startsWith("**")) return <strong><MathText>{piece.slice(2, -2)}</MathText></strong>;
  if (piece.startsWith("*")) return <em>{piece.slice(1, -1)}</em>;
  return <code>{piece.slice(1, -1)}</code>;
}

/** A line of our own text with $formulas$, $$displays$$, **bold**, *emphasis* and `code`. Not for users' names. */
export function MathText({ children }: { children: string }) {
  return (
    <>
      {children.split(MARKUP).map((piece, index) => (
        <Fragment key={index}>{index % 2 ? marked(piece) : piece}</Fragment>
      ))}
    </>
  );
}

/** Paragraphs of MathText, separated by blank lines. */
export function Prose({ children }: { children: string }) {
  return (
    <div className="prose">
      {children.trim().split(/\n\s*\n/).map((paragraph, index) => (
        <p key={index}><MathText>{paragraph}</MathText></p>
      ))}
    </div>
  );
}
