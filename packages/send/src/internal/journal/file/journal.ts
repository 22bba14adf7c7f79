import { mkdir, realpath } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { Effect, type Scope } from "effect"
import { JournalError } from "../../../Errors.js"
import { type Entry, laneOf, type Nonces, type Slot } from "../../../JournalFormat.js"
import type { Journal } from "../service.js"
import { lock } from "./lock.js"
import { type Log, openLog } from "./log.js"
import { encode } from "./record.js"

interface Write {
  readonly lane: string
  readonly id: string
  readonly change: (slot: Slot) => Slot
}

/** Applies the writes in order, each on top of those before it, and syncs once. */
const commit = async (log: Log, writes: ReadonlyArray<Write>): Promise<ReadonlyArray<Slot>> => {
  const entries = new Map<string, Entry | undefined>()
  const lanes = new Map<string, Nonces>()
  const lines: Array<string> = []
  const slots = writes.map(({ lane, id, change }) => {
    const before = {
      entry: entries.has(id) ? entries.get(id) : log.get(id),
      nonces: lanes.get(lane) ?? log.nonces(lane)
    }
    const after = change(before)
    if (after.entry !== before.entry || after.nonces !== before.nonces) lines.push(encode(lane, id, after))
    entries.set(id, after.entry)
    lanes.set(lane, after.nonces)
    return after
  })
  if (lines.length > 0 || log.hasLeftovers()) await log.append(lines)
  return slots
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
    const closed = () => new JournalError({ reason: "Closed", message: `The Journal ${given} is closed` })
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

    let log: Log | undefined
    let isClosed = false
    let queue: Promise<unknown> = Promise.resolve()
    let batch: { readonly writes: Array<Write>; readonly done: Promise<ReadonlyArray<Slot>> } | undefined

    const inTurn = <A>(use: (log: Log) => A | Promise<A>): Promise<A> => {
      const result = queue.then(async () => {
        if (isClosed) throw closed()
        log ??= await openLog(path)
        return use(log)
      })
      queue = result.catch(() => undefined)
      return result
    }

    const closeLog = async (): Promise<void> => {
      const closing = log
      log = undefined
      await closing?.close()
    }

    yield* Effect.acquireRelease(
      attempt(() => inTurn(() => undefined)),
      () =>
        Effect.ignore(
          attempt(() =>
            queue.then(() => {
              isClosed = true
              return queue.then(closeLog)
            })
          )
        )
    )

    // Writes that arrive during a sync share the next one.
    const write = async (write: Write): Promise<Slot> => {
      if (batch === undefined) {
        const writes: Array<Write> = []
        const seal = (): void => {
          if (batch?.writes === writes) batch = undefined
        }
        const done = inTurn((log) => {
          seal()
          return commit(log, writes)
        }).finally(seal)
        batch = { writes, done }
      }
      const at = batch.writes.push(write) - 1
      return (await batch.done)[at]!
    }

    return {
      ready: Effect.suspend(() => (isClosed ? closed() : Effect.void)),
      get: (id) => attempt(() => inTurn((log) => log.get(id))),
      unsettled: (lane) => attempt(() => inTurn((log) => log.unsettled().filter((entry) => laneOf(entry) === lane))),
      minedAt: (lane, nonce) => attempt(() => inTurn((log) => log.minedAt(lane, nonce))),
      modify: (lane, id, change) => attempt(() => write({ lane, id, change })),
      prune: (before) => attempt(() => inTurn((log) => log.compact(before).finally(closeLog)))
    }
  })
