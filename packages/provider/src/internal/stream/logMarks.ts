// What a stream of logs keeps in its trail: for each block, the logs as the node sent them.
import { Either, Predicate } from "effect"
import { attempt } from "../codec.js"
import type { BlockLogs, Witness } from "./completeness.js"
import { entries } from "./getLogs.js"
import type { Mark, Trail } from "./trail.js"

export const markOf = ({ entries, hash, number }: BlockLogs): Mark => ({
  number,
  hash,
  data: entries.map(({ data }) => data)
})

/** A mark that holds more than logs has them in a field. */
const logsIn = ({ data }: Mark): ReadonlyArray<unknown> => {
  const logs = Predicate.hasProperty(data, "logs") ? data.logs : data
  return Array.isArray(logs) ? logs : []
}

export const newestWithLogs = ({ marks }: Trail): Mark | undefined => marks.findLast((mark) => logsIn(mark).length > 0)

export const witnessOf = (mark: Mark | undefined): Witness | undefined => {
  if (!mark) return undefined
  const parsed = Either.getOrUndefined(attempt(entries, logsIn(mark).slice(0, 1), "logs"))
  return parsed && { number: mark.number, hash: mark.hash, log: parsed[0]!.log }
}
