// Finds the mined transaction that has used a nonce, when no receipt tells.
import type { Address } from "@effect-web3/primitives"
import { type Block, Eth, type ProviderError, type Transaction } from "@effect-web3/provider"
import { Deferred, Effect, Option } from "effect"
import { latestBlock } from "../blocks.js"
import { authorityOf } from "../content.js"
import type { Rpc } from "../runtime.js"

/** The reads of one look at the chain for an address. Its lookups share their answers. */
export interface Reads {
  readonly from: Address
  readonly height: Rpc<bigint>
  readonly countAt: (blockNumber: bigint) => Rpc<number>
  readonly blockAt: (blockNumber: bigint) => Rpc<Block<Transaction> | undefined>
}

// `Effect.cached` cannot be interrupted while it asks, and would hold up the closing of the Provider.
const remembering = <Key, A>(ask: (key: Key) => Rpc<A>): ((key: Key) => Rpc<A>) => {
  const answers = new Map<Key, Deferred.Deferred<A, ProviderError>>()
  return (key) =>
    Effect.flatMap(Deferred.make<A, ProviderError>(), (answer) => {
      if (answers.has(key)) return Deferred.await(answers.get(key)!)
      answers.set(key, answer)
      return Effect.onExit(ask(key), (exit) => Deferred.done(answer, exit))
    })
}

export const makeReads = (from: Address): Reads => ({
  from,
  height: remembering(() => Effect.map(latestBlock, ({ number }) => number))(undefined),
  countAt: remembering((number) => Eth.getTransactionCount(from, number)),
  blockAt: remembering((number) => Effect.map(Eth.getBlockByNumber(number, true), Option.getOrUndefined))
})

/** What the lookups of one nonce have learnt so far. */
export interface Progress {
  /** Looks at which the nonce was used and no receipt was found. */
  misses: number
  blockNumber?: bigint | undefined
  scanned?: bigint | undefined
  /** The last scanned block with a delegation that names the nonce. */
  delegatedAt?: bigint | undefined
  /** After a scan that found nothing, the next waits for this many misses. */
  rescanAt?: number | undefined
}

export interface Spender {
  readonly block: Block<Transaction>
  readonly transaction: Transaction
  /** An EIP-7702 delegation uses up a nonce too, from inside anyone's transaction. */
  readonly isDelegation: boolean
}

const delegates = (transaction: Transaction, from: Address, nonce: number): Effect.Effect<boolean> =>
  Effect.map(
    Effect.forEach(
      (transaction.authorizationList ?? []).filter((signed) => BigInt(signed.nonce) === BigInt(nonce)),
      authorityOf
    ),
    (authorities) => authorities.includes(from)
  )

export const spenderIn = (reads: Reads, blockNumber: bigint, nonce: number): Rpc<Spender | undefined> =>
  Effect.gen(function* () {
    const block = yield* reads.blockAt(blockNumber)
    if (block === undefined) return undefined
    const own = block.transactions.find((transaction) => transaction.from === reads.from && transaction.nonce === nonce)
    if (own !== undefined) return { block, transaction: own, isDelegation: false }
    for (const transaction of block.transactions) {
      if (yield* delegates(transaction, reads.from, nonce)) return { block, transaction, isDelegation: true }
    }
    return undefined
  })

// Backwards from the head, as most nodes keep only recent state.
const bisect = (reads: Reads, nonce: number): Rpc<Spender | undefined> =>
  Effect.gen(function* () {
    let used = yield* reads.height
    let unused = used - 1n
    for (let step = 2n; unused > 0n && (yield* reads.countAt(unused)) > nonce; step *= 2n) {
      used = unused
      unused = used > step ? used - step : 0n
    }
    while (used - unused > 1n) {
      const middle = (used + unused) / 2n
      if ((yield* reads.countAt(middle)) > nonce) used = middle
      else unused = middle
    }
    return yield* spenderIn(reads, used, nonce)
  })

const scanStep = 64n

// Without old state, the blocks since the signature are read, a stretch at each look.
const scan = (reads: Reads, nonce: number, signedAfter: bigint | undefined, progress: Progress): Rpc<Lookup> =>
  Effect.gen(function* () {
    if (progress.misses < (progress.rescanAt ?? 0)) return undefined
    const last = yield* reads.height
    // Asked now, as a fast chain may have pruned this state by the end of the scan.
    const count = yield* Effect.either(reads.countAt(last))
    const since = signedAfter ?? last
    const first = progress.scanned ?? (since > scanStep ? since - scanStep : 0n)
    for (let number = first; number < first + 2n * scanStep && number <= last; number++) {
      // An old block may be pruned, but a recent one is missing only from a backend that lags.
      if (last - number < scanStep && (yield* reads.blockAt(number)) === undefined) return undefined
      const found = yield* spenderIn(reads, number, nonce)
      if (found?.isDelegation === false) return found
      if (found !== undefined) progress.delegatedAt = number
      progress.scanned = number + 1n
    }
    if ((progress.scanned ?? first) <= last) return undefined
    progress.scanned = undefined
    progress.rescanAt = 2 * progress.misses
    // The count may have come from a backend that is ahead of this one.
    if ((yield* count) <= nonce) return undefined
    // A block may carry a delegation that is void, so one counts only if nothing else has used the nonce.
    return progress.delegatedAt === undefined ? "Untraceable" : yield* spenderIn(reads, progress.delegatedAt, nonce)
  })

/** `undefined` when another look may tell, and `Untraceable` when the node is too short of history. */
export type Lookup = Spender | "Untraceable" | undefined

export const spenderOf = (
  reads: Reads,
  nonce: number,
  signedAfter: bigint | undefined,
  progress: Progress
): Rpc<Lookup> =>
  Effect.catchIf(
    bisect(reads, nonce),
    (error) => error._tag === "NodeError" && error.kind !== "BlockNotFound" && !error.isTransient,
    () => scan(reads, nonce, signedAfter, progress)
  )
