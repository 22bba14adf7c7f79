// The open file, used by one task at a time, and its rewriting.
import { chmod } from "node:fs/promises"
import { setImmediate } from "node:timers/promises"
import { JournalError } from "../../Errors.js"
import { draftOf, removeFile, syncFolderOf } from "./disk.js"
import { indexOf, Log } from "./log.js"
import { encodeLane } from "./record.js"

// A rewrite reads about this many bytes in one turn, so a send waits for no more.
const bytesPerTurn = 1 << 19

/** How far a rewrite has come. */
interface Progress {
  offset: number
  pruned: number
  /** Lines from here on were written during the rewrite. Each may undo one that is copied already, so all are kept. */
  readonly recent: number
  readonly before: number
}

const nextLines = (log: Log, progress: Progress): Array<string> => {
  const lines: Array<string> = []
  const stop = progress.offset + bytesPerTurn
  for (const [{ entry, id }, { offset, text }] of log.recordsFrom(progress.offset)) {
    if (offset >= stop) {
      progress.offset = offset
      return lines
    }
    if (offset < progress.recent) {
      if (entry === null || log.contents.placeOf(id) !== offset) continue
      if (entry.outcome && entry.outcome.settledAt < progress.before) {
        progress.pruned++
        continue
      }
    }
    lines.push(`${text.trimEnd()}\n`)
  }
  progress.offset = log.size
  return lines
}

const removeDrafts = async (path: string): Promise<void> => {
  for (const file of [draftOf(path), indexOf(draftOf(path))]) await removeFile(file)
  for (const file of [draftOf(path), indexOf(draftOf(path)), indexOf(path)]) await removeFile(draftOf(file))
}

export class Store {
  private turns: Promise<unknown> = Promise.resolve()
  private rewrites: Promise<unknown> = Promise.resolve()
  private isClosed = false
  private log: Log
  private readonly path: string

  private constructor(path: string, log: Log) {
    this.path = path
    this.log = log
  }

  /** Opens a file whose lock is held. One of version 1 is replaced by a copy in version 2, whole or not at all. */
  static async open(path: string): Promise<Store> {
    await removeDrafts(path)
    const store = new Store(path, await Log.open(path))
    try {
      if (store.log.isOutdated) await store.rewrite(Number.NEGATIVE_INFINITY)
      return store
    } catch (error) {
      await store.log.release()
      throw error
    }
  }

  inTurn<A>(use: (log: Log) => A | Promise<A>): Promise<A> {
    const result = this.turns.then(() => {
      if (this.isClosed) throw new JournalError({ reason: "Closed", message: `The Journal ${this.path} is closed` })
      this.log.requireInPlace()
      return use(this.log)
    })
    this.turns = result.catch(() => undefined)
    return result
  }

  /** Removes what was settled before this time, and counts it. Other tasks get their turns meanwhile. */
  prune(before: number): Promise<number> {
    const result = this.rewrites.then(async () =>
      (await this.inTurn((log) => log.contents.firstSettledAt < before)) ? this.rewrite(before) : 0
    )
    this.rewrites = result.catch(() => undefined)
    return result
  }

  /** Lets the waiting tasks finish, and ends a rewrite at its next turn. */
  async close(): Promise<void> {
    this.turns = this.turns.then(() => {
      this.isClosed = true
    })
    await Promise.all([this.turns, this.rewrites])
    await this.log.close()
  }

  private async rewrite(before: number): Promise<number> {
    const progress: Progress = await this.inTurn((log) => ({ offset: log.start, pruned: 0, recent: log.size, before }))
    await removeDrafts(this.path)
    const draft = await Log.open(draftOf(this.path))
    try {
      await chmod(draftOf(this.path), this.log.mode)
      while (this.log !== draft) {
        const lines = await this.inTurn(async (log) => {
          const lines = nextLines(log, progress)
          if (progress.offset < log.size) return lines
          await this.finish(draft, lines)
          return []
        })
        // Without a wait here, a stretch with nothing to keep would block the event loop.
        await (lines.length > 0 ? draft.append(lines) : setImmediate())
      }
      return progress.pruned
    } finally {
      if (this.log !== draft) await draft.release().finally(() => removeDrafts(this.path))
    }
  }

  private async finish(draft: Log, lines: ReadonlyArray<string>): Promise<void> {
    const old = this.log
    await draft.append([...lines, ...Array.from(old.contents.lanes, ([lane, nonces]) => encodeLane(lane, nonces))])
    old.requireInPlace()
    await draft.moveTo(this.path)
    this.log = draft
    await old.release()
    syncFolderOf(this.path)
  }
}
