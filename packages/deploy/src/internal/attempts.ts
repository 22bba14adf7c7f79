// Each try of a name has a `once` key, so that a run can take up what a killed one sent.
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { type Journal, type JournalError, type KeyConflict, Send, Submitter } from "@effect-web3/send"
import { Effect, Option, Predicate } from "effect"
import { DeployConflict, type DeployError } from "../Errors.js"
import { invalid } from "./named.js"
import { keyOf } from "./sends.js"
import type { Run } from "./state.js"

type Look<A> = Effect.Effect<A, JournalError | ProviderError, Journal.Journal | Provider.Provider>

/** The `once` key to send under. It is open if an earlier run sent under it, and did not live to record that. */
export interface Attempt {
  readonly key: string
  readonly isOpen: boolean
}

export interface Attempts {
  readonly count: number
  /** The last one, if it went out on this chain and is not recorded. */
  readonly open?: Send.Pending | undefined
  /** The last one, if it was made for another chain and its nonce is the next on this one. */
  readonly rival?: Send.Pending | undefined
}

/**
 * If a send was made on another chain of the same id, such as a fork, its sender's count of transactions on this one.
 * Then the node knows no version of it, and lacks the block that it was mined in or signed after.
 */
const countIfForeign = (run: Run, { from, hashes, id }: Send.Pending): Look<number | undefined> =>
  Effect.gen(function* () {
    const { outcome, since } = (yield* run.store.journal.get(id!))!
    const { number, hash } = outcome ? { number: outcome.blockNumber, hash: outcome.blockHash } : since
    const head = yield* Eth.blockNumber
    const block = Option.getOrUndefined(yield* Eth.getBlockByNumber(number))
    // A block that is missing below the head shows only that the node's backends disagree.
    if (block === undefined ? number <= head : block.hash === hash) return undefined
    const count = yield* Eth.getTransactionCount(from, head)
    const found = yield* Effect.forEach(outcome ? [outcome.hash] : hashes, (hash) => Eth.getTransactionByHash(hash))
    return found.some(Option.isSome) ? undefined : count
  })

export const attemptsOf = (run: Run, name: string): Look<Attempts> =>
  Effect.gen(function* () {
    let [count, latest]: [number, Send.Status | undefined] = [0, undefined]
    for (; ; count++) {
      const status = yield* Send.status(keyOf(name, count))
      if (Option.isNone(status)) break
      latest = status.value
    }
    const recorded = run.store.records.get(name)?.transaction
    // The record may be newer than this Journal, as when someone else has done the name again.
    const isUnrecorded =
      latest?._tag === "Mined" && latest.hash !== recorded?.hash && latest.blockNumber > (recorded?.blockNumber ?? -1n)
    if (latest === undefined || !(isUnrecorded || latest._tag === "Pending")) return { count }
    const { pending } = latest
    const next = yield* countIfForeign(run, pending)
    return next === undefined
      ? { count, open: pending }
      : { count, rival: next === pending.nonce ? pending : undefined }
  })

const isKeyConflict = (error: unknown, key: string): error is KeyConflict =>
  Predicate.isTagged(error, "KeyConflict") && (error as KeyConflict).key === key

/** The node may only be lagging, or a reorg may be undone. With the same nonce, only one of the two can be mined. */
const inPlaceOf =
  (rival: Send.Pending | undefined, key: string): Submitter.Wrapper =>
  (next) =>
  (order) =>
    order.key === key && order.account.address === rival?.from && order.params.nonce === undefined
      ? next({ ...order, params: { ...order.params, nonce: rival.nonce } })
      : next(order)

/** The error of a step that made a second send. */
export const twoSends = (
  name: string,
  key: string
): Effect.Effect<never, DeployError | JournalError, Journal.Journal> =>
  Effect.flatMap(Send.status(key), (status) => {
    const hash = Option.flatMapNullable(status, (it) => ("hash" in it ? it.hash : it.pending.hashes.at(-1)))
    const first = Option.match(hash, {
      onNone: () => "Neither is on the chain.",
      onSome: (hash) => `The first went out as ${hash}, and the second did not.`
    })
    return invalid(
      `"${name}" made two sends, and a step may make one. ${first}\nKeep this name for the first, and give the second a step of its own.`
    )
  })

/** Joins the open attempt of a name if there is one, and otherwise makes the next. */
export const attempting = <A, E, R>(
  run: Run,
  name: string,
  attempt: (attempt: Attempt) => Effect.Effect<A, E, R>
): Effect.Effect<
  A,
  E | DeployConflict | DeployError | JournalError | ProviderError,
  R | Journal.Journal | Provider.Provider
> =>
  Effect.gen(function* () {
    const { count, open, rival } = yield* attemptsOf(run, name)

    const next = Effect.suspend(() => {
      const key = keyOf(name, count)
      const first = Submitter.wrap(inPlaceOf(rival, key))(attempt({ key, isOpen: false }))
      return first.pipe(
        // An account without funds was refused, and the script is run again with another.
        Effect.catchIf(
          (error) => isKeyConflict(error, key) && error.wasRefused === true,
          () => Effect.zipRight(Effect.ignore(Send.release(key)), first)
        ),
        Effect.catchIf(
          (error) => isKeyConflict(error, key),
          () => twoSends(name, key)
        )
      )
    })
    if (open === undefined) return yield* next

    const key = keyOf(name, count - 1)
    return yield* Effect.catchAll(
      attempt({ key, isOpen: true }),
      (error): Effect.Effect<A, E | DeployConflict | DeployError | JournalError, R | Journal.Journal> => {
        // The account was used for something else between the runs, and that took the nonce.
        if (Predicate.isTagged(error, "Replaced")) return next
        if (!isKeyConflict(error, key)) return Effect.fail(error)
        return run.redo.has(name) ? next : new DeployConflict({ step: name, fields: error.fields })
      }
    )
  })
