import { Effect, type Scope } from "effect"
import { lock } from "./internal/file/lock.js"

/**
 * Holds a lock on a real path until the scope closes, and gives `false` if a live process has it. A killed process
 * cannot leave it held. It is for this library's own packages.
 */
export const acquire = (path: string): Effect.Effect<boolean, Error, Scope.Scope> =>
  Effect.map(
    Effect.acquireRelease(Effect.tryPromise({ try: () => lock(path), catch: (cause) => cause as Error }), (unlock) =>
      Effect.ignore(Effect.tryPromise(async () => unlock?.()))
    ),
    (unlock) => unlock !== undefined
  )
