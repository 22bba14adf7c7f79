import { type Journal, type JournalError, once, Submitter } from "@effect-web3/send"
import { InvalidRequest } from "@effect-web3/transaction"
import { Effect } from "effect"
import type { DeployError } from "../Errors.js"
import { twoSends } from "./attempts.js"

/**
 * Runs a step's effect under its key, and refuses a second send, which the key would take for a repeat of the first.
 * A send that comes after a failed one is a retry.
 */
export const oneSend = <E, R>(
  name: string,
  key: string,
  effect: Effect.Effect<unknown, E, R>
): Effect.Effect<void, E | DeployError | JournalError, R | Journal.Journal> =>
  Effect.gen(function* () {
    let [hasFirst, hasSecond] = [false, false]
    const inTurn = (yield* Effect.makeSemaphore(1)).withPermits(1)
    const mayRetry = <A, E, R>(wait: Effect.Effect<A, E, R>) =>
      Effect.onError(wait, () => Effect.sync(() => (hasFirst = false)))
    const counter: Submitter.Wrapper = (next) => (order) =>
      order.key !== key
        ? next(order)
        : Effect.gen(function* () {
            hasSecond ||= hasFirst
            if (hasSecond) return yield* new InvalidRequest({ field: "step", problem: "It is a second send" })
            const submission = yield* next(order)
            hasFirst = true
            const wait: typeof submission.wait = (params) => mayRetry(submission.wait(params))
            return { ...submission, outcome: mayRetry(submission.outcome), wait }
          }).pipe(inTurn)
    const exit = yield* effect.pipe(once(key), Submitter.wrap(counter), Effect.exit)
    yield* hasSecond ? twoSends(name, key) : exit
  })
