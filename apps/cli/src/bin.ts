import { scriptsOwnCommand } from "./internal/installation.js"

const args = process.argv.slice(2)
const other = scriptsOwnCommand(args)

if (other === undefined) (await import("./internal/main.js")).runMain(args)
else await import(other)
