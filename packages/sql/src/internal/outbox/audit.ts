// An outcome is final at the worker's confirmations. This notices a reorg that goes deeper, and has the same bytes sent.
import { Account } from "@effect-web3/account"
import { Eth, type Provider } from "@effect-web3/provider"
import { type Journal, Send } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import { read, type Store } from "./store.js"

/** In poll intervals. */
const interval = 8
const itemsAtOnce = 64

type Audit<A> = Effect.Effect<A, never, Provider.Provider | Journal.Journal | Account.Account>

/** The lane checks the send's block, and broadcasts it again if that is gone. A node that only lags costs nothing. */
const restore = (key: string, timeout: number): Audit<void> =>
  Send.status(key).pipe(
    Effect.flatMap(
      Option.match({
        onNone: () => Effect.void,
        onSome: ({ pending }) => withParam(Send.resume(pending), { confirmations: 0, timeout })
      })
    ),
    Effect.ignore
  )

/** Watches for outcomes at nonces that the chain no longer counts as spent. */
export const audit = (
  store: Store,
  account: Account.Account,
  pollMillis: number
): Effect.Effect<never, never, Provider.Provider | Journal.Journal> =>
  Effect.gen(function* () {
    const { sql, chainId } = store
    const { address } = account
    const outcomesFrom = (nonce: number) =>
      read(
        store,
        sql<{ readonly key: string }>`SELECT key FROM effect_web3_outbox
          WHERE chain = ${chainId} AND account = ${address} AND nonce >= ${nonce} ORDER BY nonce LIMIT ${itemsAtOnce}`
      )
    const check = Effect.gen(function* () {
      if ((yield* outcomesFrom(0)).length === 0) return
      const count = yield* Eth.getTransactionCount(address, "latest")
      if ((yield* outcomesFrom(count)).length === 0) return
      // The first answer may have come from a backend that lags.
      const second = yield* Effect.delay(Eth.getTransactionCount(address, "latest"), pollMillis)
      const keys = (yield* outcomesFrom(Math.max(count, second))).map(({ key }) => key)
      if (keys.length === 0) return
      yield* Effect.logWarning(
        `The chain no longer shows ${JSON.stringify(keys[0])} and ${keys.length - 1} later items of ${address}, whose outcomes are final. A reorg has gone deeper than the confirmations, or the node is far behind. The same transactions are broadcast again.`
      )
      yield* Effect.forEach(keys, (key) => restore(key, interval * pollMillis), {
        concurrency: "unbounded",
        discard: true
      })
    })
    return yield* Effect.forever(Effect.delay(Effect.ignore(check), interval * pollMillis))
  }).pipe(Effect.provideService(Account.Account, account))
