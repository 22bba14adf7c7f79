import type { Flag } from "effect/cli/CommandSpec"
import type { HelpDoc } from "./HelpDoc.js"

/** The flags of a command. */
export type Usage = ReadonlyArray<Flag>

export const getHelp = (self: Usage): HelpDoc =>
  self
    .flatMap(({ aliases, name }) => [name, ...aliases])
    .map((name) => (name.length === 1 ? `-${name}` : `--${name}`))
    .join(" ")
