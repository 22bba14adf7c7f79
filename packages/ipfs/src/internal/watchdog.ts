import { Deferred, Duration, Effect, FiberId, Option } from "effect"
import type { IpfsError } from "../IpfsError.js"

const longestTimer = 2 ** 31 - 1

/** Limits how long the node may be silent in one exchange. Time that our own source or consumer takes does not count. */
export class Watchdog<E> {
  /** A request that breaks after the source of its body has failed gives that failure. */
  readonly sourceFailure: Deferred.Deferred<never, E> = Deferred.unsafeMake(FiberId.none)
  readonly #millis: number
  readonly #timedOut: () => IpfsError
  #isAwaitingSource: boolean
  #timer: NodeJS.Timeout | undefined

  constructor(timeout: Duration.DurationInput, hasSource: boolean, timedOut: () => IpfsError) {
    this.#millis = Duration.toMillis(timeout)
    this.#isAwaitingSource = hasSource
    this.#timedOut = timedOut
  }

  setAwaitingSource(isAwaiting: boolean): Effect.Effect<void> {
    return Effect.sync(() => {
      this.#isAwaitingSource = isAwaiting
      this.#timer?.refresh()
    })
  }

  awaitNode<A>(promise: () => Promise<A>, broken: (code: string) => IpfsError): Effect.Effect<A, E | IpfsError> {
    return Effect.async<A, E | IpfsError>((resume) => {
      const settle = (effect: Effect.Effect<A, E | IpfsError>) => {
        clearTimeout(this.#timer)
        this.#timer = undefined
        resume(effect)
      }
      const onSilence = () => (this.#isAwaitingSource ? this.#timer?.refresh() : settle(this.#timedOut()))
      if (this.#millis <= longestTimer) this.#timer = setTimeout(onSilence, this.#millis)
      promise().then(
        (value) => settle(Effect.succeed(value)),
        (error) =>
          settle(
            Effect.flatMap(
              Deferred.poll(this.sourceFailure),
              (source): Effect.Effect<never, E | IpfsError> => Option.getOrElse(source, () => broken(error.code))
            )
          )
      )
      return Effect.sync(() => clearTimeout(this.#timer))
    })
  }
}
