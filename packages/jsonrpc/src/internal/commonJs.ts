import { createRequire } from "node:module"
import { fileURLToPath } from "node:url"

/**
 * Call it before importing a CommonJS dependency. In an ES module made by esbuild such code has no `__filename`, and a
 * `require` that throws unless there is a global one. Anywhere else this does nothing.
 */
export const allowCommonJs = (): void => {
  try {
    if (typeof require === "function") require("node:module")
  } catch {
    Object.assign(globalThis, { require: createRequire(import.meta.url), __filename: fileURLToPath(import.meta.url) })
  }
}
