declare module "*.css";

declare module "*.woff2" {
  const base64: string;
  export default base64;
}

/** Every imported stylesheet, joined by build.mjs. */
declare const BUNDLED_CSS: string;
