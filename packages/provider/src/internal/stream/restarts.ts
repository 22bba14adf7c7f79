import { NodeError } from "@effect-web3/jsonrpc"
import { Cause, Effect, Option } from "effect"
import { CheckpointConflict, CheckpointError } from "../../StreamErrors.js"

/** How often in a row a handler may fail for a block that is canonical, but that the backend it asked did not have. */
const mostMissingBlocks = 6

const firstPauseMillis = 50
const longestPauseMillis = 2000

const isUnavailable = (error: unknown): error is CheckpointError =>
  error instanceof CheckpointError && error.reason === "Unavailable"

/** Decides which failures of a consumer send it back to its checkpoint, and do not end it. */
export class Restarts {
  private inARow = 0
  private missingBlocks = 0
  /** Why the commit that has just failed is no reason to end. */
  private excuse: string | undefined

  /** Looks into a commit's failure. `isOrphaned` tells whether its blocks have left the chain. */
  afterCommit<R2>(
    isOrphaned: Effect.Effect<boolean, never, R2>
  ): <E, R>(commit: Effect.Effect<void, E, R>) => Effect.Effect<void, E, R | R2> {
    const excuse = (error: unknown): Effect.Effect<void, never, R2> =>
      error instanceof CheckpointError || error instanceof CheckpointConflict
        ? Effect.void
        : Effect.map(isOrphaned, (isGone) => {
            const isLag = error instanceof NodeError && error.kind === "BlockNotFound"
            if (isGone) this.excuse = "its handler failed on a block that has left the chain"
            else if (isLag && ++this.missingBlocks <= mostMissingBlocks) this.excuse = error.message
          })
    return (commit) =>
      Effect.matchCauseEffect(commit, {
        onSuccess: () =>
          Effect.sync(() => {
            this.inARow = 0
            this.missingBlocks = 0
          }),
        // A defect counts too, such as that of `Option.getOrThrow` on a block that is gone.
        onFailure: (cause) =>
          Effect.andThen(
            Cause.isInterruptedOnly(cause) ? Effect.void : excuse(Cause.squash(cause)),
            Effect.failCause(cause)
          )
      })
  }

  run<E, R>(consumer: Effect.Effect<void, E, R>): Effect.Effect<void, E, R> {
    return Effect.catchAllCause(consumer, (cause) => {
      const reason =
        this.excuse ?? Option.getOrUndefined(Option.filter(Cause.failureOption(cause), isUnavailable))?.message
      this.excuse = undefined
      if (reason === undefined) return Effect.failCause(cause)
      const pause = Math.min(firstPauseMillis * 2 ** this.inARow, longestPauseMillis)
      const warning =
        this.inARow++ % 16 === 0 ? Effect.logWarning(`A consumer goes back to its checkpoint: ${reason}`) : Effect.void
      return warning.pipe(Effect.andThen(Effect.sleep(pause)), Effect.andThen(this.run(consumer)))
    })
  }
}
