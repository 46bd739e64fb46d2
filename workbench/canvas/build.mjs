// Builds bundle/workbench.js: code, styles and fonts in one file, so that a notebook needs no server to fetch from.
import { mkdir, readdir, readFile, rename, writeFile } from "node:fs/promises";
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

const { outputFiles, metafile } = await build({
  entryPoints: { workbench: "src/index.tsx" },
  outdir: "bundle",
  bundle: true,
  format: "esm",
  target: "es2022",
  minify: true,
  write: false,
  metafile: true,
  loader: { ".woff2": "base64" },
  define: { "process.env.NODE_ENV": '"production"' },
  plugins: [withoutFontFaces],
  logLevel: "warning",
});

const output = (suffix) => outputFiles.find((file) => file.path.endsWith(suffix)).text;
await mkdir("bundle", { recursive: true });
await writeFile("bundle/workbench.tmp", `const BUNDLED_CSS=${JSON.stringify(output(".css"))};\n${output(".js")}`);
await rename("bundle/workbench.tmp", "bundle/workbench.js");

// The licences of what was bundled ask to travel with it.
const packageOf = (input) => input.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [];
const notices = [`STIX Two Math\n\n${await readFile("src/shell/fonts/symbols-licence.txt", "utf8")}`];
for (const folder of [...new Set(Object.keys(metafile.inputs).flatMap(packageOf))].sort()) {
  const licence = (await readdir(folder)).sort().find((name) => /^licen[cs]e/i.test(name));
  notices.push(`${folder.split("node_modules/").at(-1)}\n\n${await readFile(`${folder}/${licence}`, "utf8")}`);
}
await writeFile("bundle/licences.txt", notices.join(`\n${"-".repeat(80)}\n`).replaceAll("\r", ""));
