import interGreek from "@fontsource-variable/inter/files/inter-greek-wght-normal.woff2";
import interLatin from "@fontsource-variable/inter/files/inter-latin-wght-normal.woff2";
import ams from "katex/dist/fonts/KaTeX_AMS-Regular.woff2";
import calligraphic from "katex/dist/fonts/KaTeX_Caligraphic-Regular.woff2";
import mainBold from "katex/dist/fonts/KaTeX_Main-Bold.woff2";
import main from "katex/dist/fonts/KaTeX_Main-Regular.woff2";
import mathBold from "katex/dist/fonts/KaTeX_Math-BoldItalic.woff2";
import math from "katex/dist/fonts/KaTeX_Math-Italic.woff2";
import size1 from "katex/dist/fonts/KaTeX_Size1-Regular.woff2";
import size2 from "katex/dist/fonts/KaTeX_Size2-Regular.woff2";
import size3 from "katex/dist/fonts/KaTeX_Size3-Regular.woff2";
import size4 from "katex/dist/fonts/KaTeX_Size4-Regular.woff2";
// Script capitals, Greek, operators and subscripts of STIX Two Math (see symbols-licence.txt).
import symbols from "./fonts/symbols.woff2";

const FACES: [family: string, base64: string, descriptors?: FontFaceDescriptors][] = [
  ["Workbench Sans", interLatin, { weight: "100 900" }],
  ["Workbench Sans", interGreek, { weight: "100 900", unicodeRange: "U+0370-03FF" }],
  // In most fonts γ looks like y. TeX's does not.
  ["Workbench Gamma", math, { unicodeRange: "U+03B3" }],
  ["Workbench Gamma", math, { unicodeRange: "U+03B3", style: "italic" }],
  ["Workbench Symbols", symbols],
  ["KaTeX_Main", main],
  ["KaTeX_Main", mainBold, { weight: "700" }],
  ["KaTeX_Math", math, { style: "italic" }],
  // WebKit would pass over a family that has no upright face.
  ["KaTeX_Math", math],
  ["KaTeX_Math", mathBold, { style: "italic", weight: "700" }],
  ["KaTeX_Caligraphic", calligraphic],
  ["KaTeX_AMS", ams],
  ["KaTeX_Size1", size1],
  ["KaTeX_Size2", size2],
  ["KaTeX_Size3", size3],
  ["KaTeX_Size4", size4],
];

/** Gives the bundled fonts to the document, which decodes each one when it is first used. */
export function installFonts(): void {
  for (const [family, base64, descriptors] of FACES) {
    document.fonts.add(new FontFace(family, `url(data:font/woff2;base64,${base64})`, descriptors));
  }
}
