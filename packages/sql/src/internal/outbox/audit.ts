// An outcome is final at the worker's confirmations. This notices a reorg that goes deeper, and has the same bytes sent.
import { Account } from "@effect-web3/account"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { type Journal, type JournalError, JournalFormat, Send, Submitter } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import { decoded } from "./codec.js"
import { isOut } from "./journalEntry.js"
import { entryOfRow, read, type Store } from "./store.js"

/** In poll intervals. */
const interval = 8
const itemsAtOnce = 64
const operationsWatched = 256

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

type Search = Effect.Effect<ReadonlyArray<string>, JournalError | ProviderError, Provider.Provider>

/** The keys of outcomes at nonces that the chain no longer counts as spent. */
const unspent = (store: Store, address: Address, pollMillis: number): Search =>
  Effect.gen(function* () {
    const outcomesFrom = (nonce: number) =>
      read(
        store,
        store.sql<{ readonly key: string }>`SELECT key FROM effect_web3_outbox
          WHERE chain = ${store.chainId} AND account = ${address} AND nonce >= ${nonce} ORDER BY nonce LIMIT ${itemsAtOnce}`
      )
    if ((yield* outcomesFrom(0)).length === 0) return []
    const count = yield* Eth.getTransactionCount(address, "latest")
    if ((yield* outcomesFrom(count)).length === 0) return []
    // The first answer may have come from a backend that lags.
    const second = yield* Effect.delay(Eth.getTransactionCount(address, "latest"), pollMillis)
    return (yield* outcomesFrom(Math.max(count, second))).map(({ key }) => key)
  })

type Place = Pick<JournalFormat.Outcome, "blockNumber" | "blockHash">

const isCanonical = ({ blockNumber, blockHash }: Place): Effect.Effect<boolean, ProviderError, Provider.Provider> =>
  Effect.map(
    Eth.getBlockByNumber(blockNumber),
    Option.exists(({ hash }) => hash === blockHash)
  )

/**
 * A smart account has no count, so this gives the keys of its last outcomes whose blocks are gone. A block that was
 * found is not asked for again while the highest such one is still there.
 */
const orphaned = (store: Store, address: Address): Search => {
  let found: ReadonlyArray<Place> = []
  return Effect.gen(function* () {
    const rows = yield* read(
      store,
      store.sql<{ readonly key: string; readonly entry: string | null }>`SELECT key, ${entryOfRow(store)} AS entry
        FROM effect_web3_outbox WHERE chain = ${store.chainId} AND account = ${address} AND nonce IS NOT NULL
        ORDER BY nonce DESC LIMIT ${operationsWatched}`
    )
    const entries = yield* Effect.forEach(rows, ({ entry }) => decoded(JournalFormat.entry, entry))
    const mined = entries
      .flatMap((entry, index) => (isOut(entry) && entry.outcome ? [{ key: rows[index]!.key, ...entry.outcome }] : []))
      .sort((a, b) => Number(b.blockNumber - a.blockNumber))
    const verdicts = new Map(found.map(({ blockHash }) => [blockHash, true]))
    for (const place of mined)
      if (!verdicts.has(place.blockHash)) verdicts.set(place.blockHash, yield* isCanonical(place))
    // Last, so that the blocks that are kept were all on one chain.
    const isSameChain = found[0] === undefined || (yield* isCanonical(found[0]))
    found = isSameChain ? mined.filter(({ blockHash }) => verdicts.get(blockHash)) : []
    return mined.flatMap(({ key, blockHash }) => (verdicts.get(blockHash) ? [] : [key])).reverse()
  })
}

/** Watches for outcomes that the chain no longer shows. */
export const audit = (
  store: Store,
  account: Account.Account,
  pollMillis: number
): Effect.Effect<never, never, Provider.Provider | Journal.Journal> => {
  const { address } = account
  const search = Submitter.operatorOf(account) ? orphaned(store, address) : unspent(store, address, pollMillis)
  const check = Effect.gen(function* () {
    const keys = yield* search
    if (keys.length === 0) return
    yield* Effect.logWarning(
      `The chain no longer shows ${JSON.stringify(keys[0])} and ${keys.length - 1} later items of ${address}, whose outcomes are final. A reorg has gone deeper than the confirmations, or the node is far behind. The same transactions are broadcast again.`
    )
    yield* Effect.forEach(keys, (key) => restore(key, interval * pollMillis), {
      concurrency: "unbounded",
      discard: true
    })
  })
  return Effect.provideService(
    Effect.forever(Effect.delay(Effect.ignore(check), interval * pollMillis)),
    Account.Account,
    account
  )
}
