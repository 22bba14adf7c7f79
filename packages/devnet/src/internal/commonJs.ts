import { createRequire } from "node:module"

/** In an ES module made by esbuild, `ws` has a `require` that throws unless there is a global one. */
export const allowCommonJs = (): void => {
  try {
    if (typeof require === "function") require("node:module")
  } catch {
    globalThis.require = createRequire(import.meta.url)
  }
}
