// Prints each module that importing the umbrella loads beyond `effect`.
import { register } from "node:module"
import "effect"

const hook = `
  import { writeSync } from "node:fs"
  export const load = (url, context, next) => (writeSync(1, url + "\\n"), next(url, context))`
register(`data:text/javascript,${encodeURIComponent(hook)}`)
await import("effect-web3")
