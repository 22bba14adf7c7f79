// How many operations of one account a bundler gets at a time.
import { Effect, ExecutionStrategy, Exit, Scope } from "effect"
import { chooseKey, exists, nonceAt, type Preparing, type Services } from "./prepare.js"

/** ERC-7562 lets a bundler hold this many of an account that has no stake. */
export const defaultPoolLimit = 4

const hold = (semaphore: Effect.Semaphore, scope: Scope.Scope): Effect.Effect<void> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.zipRight(restore(semaphore.take(1)), Scope.addFinalizer(scope, semaphore.release(1)))
  )

export class Turns {
  readonly #services: Services
  readonly #pools = new Map<number, Effect.Semaphore>()
  readonly #alone = Effect.unsafeMakeSemaphore(1)

  constructor(services: Services) {
    this.#services = services
  }

  /**
   * Waits for room, keeps it until the scope closes, and gives a nonce unless the send has one. The operation that
   * creates the account goes alone, and so does one whose nonce key is not its own.
   */
  take(scope: Scope.Scope, limit = defaultPoolLimit, nonce?: bigint): Preparing<bigint> {
    return Effect.gen(this, function* () {
      if (!this.#pools.has(limit)) this.#pools.set(limit, Effect.unsafeMakeSemaphore(limit))
      yield* hold(this.#pools.get(limit)!, scope)
      const { key, isOwn } = yield* chooseKey(this.#services)
      const needsTurn = isOwn ? Effect.map(exists(this.#services), (does) => !does) : Effect.succeed(true)
      if (yield* needsTurn) {
        const turn = yield* Scope.fork(scope, ExecutionStrategy.sequential)
        yield* hold(this.#alone, turn)
        if (!(yield* needsTurn)) yield* Scope.close(turn, Exit.void)
      }
      return nonce ?? (isOwn ? key << 64n : yield* nonceAt(this.#services, key))
    })
  }
}
