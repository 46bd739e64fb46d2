// Builds bundle/workbench.js: code, styles and fonts in one file, so that a notebook needs no server to fetch from.
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { build } from "esbuild";

// Fonts declared inside a shadow root are ignored; src/shell/fonts.ts gives them to the document instead.
const withoutFontFaces = {
  name: "without-font-faces",
  setup(builder) {
    builder.onLoad({ filter: /katex\.min\.css$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace(/@font-face\{[^}]*\}/g, ""),
      loader: "css",
    }));
  },
};

const { outputFiles } = await build({
  entryPoints: { workbench: "src/index.tsx" },
  outdir: "bundle",
  bundle: true,
  format: "esm",
  target: "es2022",
  minify: true,
  write: false,
  loader: { ".woff2": "base64" },
  define: { "process.env.NODE_ENV": '"production"' },
  plugins: [withoutFontFaces],
  logLevel: "warning",
});

const output = (suffix) => outputFiles.find((file) => file.path.endsWith(suffix)).text;
await mkdir("bundle", { recursive: true });
await writeFile("bundle/workbench.tmp", `const BUNDLED_CSS=${JSON.stringify(output(".css"))};\n${output(".js")}`);
await rename("bundle/workbench.tmp", "bundle/workbench.js");
