import { mkdir, realpath } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { Effect, type Scope } from "effect"
import { JournalError } from "../../Errors.js"
import { laneOfStored } from "../../JournalFormat.js"
import { toJournal } from "../../JournalStore.js"
import type { Journal } from "../service.js"
import { applyAll, type Write, type Written } from "../writes.js"
import { lock } from "./lock.js"
import type { Log } from "./log.js"
import { encode } from "./record.js"
import { Store } from "./store.js"

/** One sync for all the writes. If that fails, they all do. */
const commit = async (log: Log, writes: ReadonlyArray<Write>): Promise<ReadonlyArray<Written>> => {
  const lines: Array<string> = []
  const results = applyAll(
    {
      entry: (id) => log.get(id),
      nonces: (lane) => log.nonces(lane),
      add: ({ lane, id }, _, after) => lines.push(encode(lane, id, after))
    },
    writes
  )
  if (lines.length > 0 || log.hasLeftovers) await log.append(lines)
  return results
}

/** Writes that arrive during a sync share the next one. */
const batching = (store: Store): ((write: Write) => Promise<Written>) => {
  let batch: { readonly writes: Array<Write>; readonly done: Promise<ReadonlyArray<Written>> } | undefined
  return async (write) => {
    if (batch === undefined) {
      const writes: Array<Write> = []
      const seal = (): void => {
        if (batch?.writes === writes) batch = undefined
      }
      const done = store.inTurn((log) => {
        seal()
        return commit(log, writes)
      })
      batch = { writes, done: done.finally(seal) }
    }
    const at = batch.writes.push(write) - 1
    return (await batch.done)[at]!
  }
}

const resolvePath = async (path: string): Promise<string> => {
  await mkdir(dirname(path), { recursive: true })
  return realpath(path).catch(async () => join(await realpath(dirname(path)), basename(path)))
}

export const openFile = (given: string): Effect.Effect<Journal, JournalError, Scope.Scope> =>
  Effect.gen(function* () {
    const failure = (cause: unknown): JournalError =>
      cause instanceof JournalError
        ? cause
        : new JournalError({
            reason: "Unavailable",
            message: `The Journal ${given} failed: ${(cause as Error).message}`,
            cause
          })
    const attempt = <A>(run: () => Promise<A>) => Effect.tryPromise({ try: run, catch: failure })

    const path = yield* attempt(() => resolvePath(given))
    const unlock = yield* Effect.acquireRelease(
      attempt(() => lock(path)),
      (unlock) => Effect.ignore(attempt(async () => unlock?.()))
    )
    if (unlock === undefined) {
      const message = `The Journal ${given} is open in another process, or twice in this one. Replicas need SqlJournal.`
      return yield* new JournalError({ reason: "Locked", message })
    }

    const store = yield* Effect.acquireRelease(
      attempt(() => Store.open(path)),
      (store) => Effect.ignore(attempt(() => store.close()))
    )
    const write = batching(store)
    const read = <A>(use: (log: Log) => A) => attempt(() => store.inTurn(use))

    return toJournal({
      ready: read(() => undefined),
      get: (id) => read((log) => log.get(id)),
      unsettled: (lane) => read((log) => log.unsettled().filter((entry) => laneOfStored(entry) === lane)),
      minedAt: (lane, nonce) => read((log) => log.minedAt(lane, nonce)),
      modify: (lane, id, change) => Effect.flatten(attempt(() => write({ lane, id, change }))),
      index: (filter) => attempt(() => store.inTurn((log) => log.listed(filter))),
      prune: (before) => attempt(() => store.prune(before))
    })
  })
