import { Account } from "@effect-web3/account"
import { Eth, Provider } from "@effect-web3/provider"
import { Journal, type JournalError, Send, safeConfirmations } from "@effect-web3/send"
import { InvalidRequest, type Params, Prepared, withParam } from "@effect-web3/transaction"
import { Duration, Effect, FiberSet, Metric, Option, Schedule } from "effect"
import { audit } from "./audit.js"
import { countOpen, longestMillis } from "./claims.js"
import { Dispatcher } from "./dispatcher.js"
import { enduring } from "./loop.js"
import { makePayer } from "./payers.js"
import type { Store } from "./store.js"

/** The options of `run`. */
export interface RunOptions {
  readonly accounts: ReadonlyArray<Account.Account>
  /** How long the items of a worker that was killed stay taken. Default 10 seconds, and at most a minute. */
  readonly lease?: Duration.DurationInput | undefined
}

const queueLength = Metric.gauge("web3_outbox_queue_length", {
  description: "Items of the Outbox that have no outcome"
})

/** Counting takes as long as the queue is, so it is done at most once a second, and a long queue less often. */
const countingMillis = (length: number): number => 1000 + length / 20

const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))

export const millisOf = (field: string, duration: Duration.DurationInput): Effect.Effect<number, InvalidRequest> => {
  const millis = Option.match(Duration.decodeUnknown(duration), { onNone: () => 0, onSome: Duration.toMillis })
  return millis > 0 && millis <= longestMillis
    ? Effect.succeed(Math.ceil(millis))
    : invalid(field, "Expected a duration above zero, and of a minute at most")
}

const requireAccounts = (accounts: RunOptions["accounts"]): Effect.Effect<void, InvalidRequest> => {
  if (!Array.isArray(accounts) || accounts.length === 0 || !accounts.every((account) => account?.signer)) {
    return invalid("accounts", "Expected one Account or more, such as Account.fromPrivateKey gives")
  }
  return new Set(accounts.map(({ address }) => address)).size < accounts.length
    ? invalid("accounts", "An address is in it twice")
    : Effect.void
}

/** Waits for the node, and sees that it can serve this Outbox. */
const requireChain = (
  { chainId }: Store,
  { confirmations }: Params,
  pollMillis: number
): Effect.Effect<void, InvalidRequest, Provider.Provider> =>
  Effect.gen(function* () {
    const found = yield* (yield* Provider.Provider).chainId
    if (found !== chainId) {
      return yield* invalid("chainId", `The Outbox is for chain ${chainId}, and the Provider is on chain ${found}`)
    }
    if (typeof confirmations !== "string") return
    const block = yield* Effect.catchIf(
      Eth.getBlockByNumber(confirmations),
      (error) => error._tag === "NodeError" && !error.isTransient,
      () => Effect.succeedNone
    )
    if (Option.isNone(block))
      return yield* invalid("confirmations", `The node has no ${confirmations} block. Give a number`)
  }).pipe(
    Effect.catchAll((error) =>
      error._tag === "InvalidRequest"
        ? Effect.succeed(error)
        : Effect.zipRight(Effect.logWarning(`The Outbox waits for its node: ${error.message}`), Effect.fail(error))
    ),
    Effect.retry(Schedule.union(Schedule.exponential(pollMillis), Schedule.spaced(8 * pollMillis))),
    Effect.orDie,
    Effect.flatMap((error) => (error === undefined ? Effect.void : Effect.fail(error)))
  )

const reportLength = (store: Store): Effect.Effect<never> =>
  countOpen(store).pipe(
    Effect.tap((length) => Metric.set(Metric.tagged(queueLength, "chain", String(store.chainId)), length)),
    Effect.orElseSucceed(() => 0),
    Effect.flatMap((length) => Effect.sleep(countingMillis(length))),
    Effect.forever
  )

const work = Effect.fnUntraced(function* (store: Store, { accounts }: RunOptions, params: Params, leaseMillis: number) {
  const pollMillis = Duration.toMillis((yield* Provider.Provider).pollInterval)
  yield* Effect.forkScoped(reportLength(store))
  yield* requireChain(store, params, pollMillis)
  const payers = accounts.map(makePayer)
  const fibers = yield* FiberSet.make<void, never>()
  const dispatcher = new Dispatcher({ store, payers, params, leaseMillis, pollMillis, fibers })
  // The next worker need not wait for the leases.
  yield* Effect.addFinalizer(() =>
    dispatcher.renew(0).pipe(Effect.interruptible, Effect.timeout("2 seconds"), Effect.ignore)
  )
  for (const account of accounts) {
    yield* Effect.forkScoped(Effect.ignore(Effect.provideService(Send.recover, Account.Account, account)))
    yield* Effect.forkScoped(audit(store, account, pollMillis))
  }
  yield* Effect.forkScoped(Effect.forever(Effect.delay(Effect.ignore(dispatcher.renew(leaseMillis)), leaseMillis / 3)))
  return yield* enduring("The Outbox's worker", store.pollMillis, dispatcher.round)
})

/** What an item does is its own affair, and a worker waits as long as it takes. */
const forItems = (params: Params): Params => {
  const { to: _, value: _value, data: _data, nonce: _nonce, timeout: _timeout, ...rest } = params
  return { ...rest, accessList: undefined, authorizationList: undefined }
}

export const run = (
  store: Store,
  options: RunOptions
): Effect.Effect<never, InvalidRequest | JournalError, Provider.Provider> =>
  Effect.gen(function* () {
    yield* requireAccounts(options.accounts)
    const leaseMillis = yield* millisOf("lease", options.lease ?? "10 seconds")
    const params = forItems(yield* Prepared.params({ confirmations: safeConfirmations }, { chainId: store.chainId }))
    return yield* work(store, options, params, leaseMillis).pipe(
      withParam(() => params),
      Effect.provideService(Journal.Journal, store.journal),
      Effect.scoped
    )
  })
