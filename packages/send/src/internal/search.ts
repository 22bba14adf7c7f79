// Finds what the chain did with a nonce. It only ever concludes from what a node shows, never from what is missing.
import { Signature } from "@effect-web3/account"
import type { Address, Hex } from "@effect-web3/primitives"
import {
  type Block,
  Eth,
  type Provider,
  type ProviderError,
  type Receipt,
  type Transaction
} from "@effect-web3/provider"
import { Effect, Option } from "effect"
import type { JournalError } from "../Errors.js"
import type { Entry } from "../JournalFormat.js"
import { digestOf, nothing } from "./content.js"
import type { Inclusion } from "./machine.js"
import { latestBlock, type Rpc } from "./site.js"

/** How to know a send on the chain. */
export interface Claim {
  readonly nonce: number
  readonly hashes: ReadonlyArray<Hex>
  /** The hashes of its cancellations, if it has any. */
  readonly cancels: ReadonlyArray<Hex> | undefined
  /** Set when not all of its hashes are known, so that its content counts. */
  readonly digest: Hex | undefined
  readonly since: Entry["since"] | undefined
  /** About where to start looking for it. */
  readonly signedAfter: bigint | undefined
  /** The block in which the Journal has it. */
  readonly recordedAt: bigint | undefined
}

export interface Subject {
  readonly claim: () => Claim
  /** Learns of the versions that other processes have signed. */
  readonly reload: Effect.Effect<void, JournalError>
  /** Its nonce was used before it was signed, by a transaction too old to find. */
  readonly onOutdated?: () => void
}

/** What the searches for one send have learnt so far. */
export interface Trail {
  misses: number
  blockNumber?: bigint | undefined
  scanned?: bigint | undefined
  /** The last scanned block with a delegation that names the nonce. */
  delegatedAt?: bigint | undefined
  /** After a scan that found nothing, the next waits for this many misses. */
  rescanAt?: number | undefined
}

const scanStep = 64n
const deepestReorg = 1024n
/** Providers charge about a dozen receipts for those of a block. */
const worthABlock = 16

export interface Search {
  /** Gets the receipts of many sends with used nonces by the block, where that takes far fewer requests. */
  readonly readAhead: (subjects: ReadonlyArray<Subject>) => Effect.Effect<void, never, Provider.Provider>
  readonly find: (
    subject: Subject,
    trail: Trail,
    isUsed: boolean
  ) => Effect.Effect<Inclusion | undefined, ProviderError | JournalError, Provider.Provider>
}

const placeOf = ({ transactionHash: hash, blockNumber, blockHash }: Receipt) => ({ hash, blockNumber, blockHash })

const receiptAmong = (hashes: ReadonlyArray<Hex>): Rpc<Receipt | undefined> =>
  Effect.gen(function* () {
    for (const hash of hashes.toReversed()) {
      const receipt = yield* Eth.getTransactionReceipt(hash)
      if (Option.isSome(receipt) && receipt.value.transactionHash === hash) return receipt.value
    }
    return undefined
  })

// A node forgets old transactions' hashes before it forgets their blocks.
const receiptIn = (block: Block<Transaction>, hash: Hex): Rpc<Receipt | undefined> =>
  Effect.flatMap(receiptAmong([hash]), (receipt) =>
    receipt !== undefined
      ? Effect.succeed(receipt)
      : Effect.map(Eth.getBlockReceipts(block.number), (receipts) =>
          Option.getOrUndefined(receipts)?.find((receipt) => receipt.transactionHash === hash)
        )
  )

/** One round of searches, which share their requests. */
export const makeSearch = (from: Address): Effect.Effect<Search> =>
  Effect.gen(function* () {
    const head = yield* Effect.cached(latestBlock)
    const countAt = yield* Effect.cachedFunction((number: bigint) => Eth.getTransactionCount(from, number))
    const blockAt = yield* Effect.cachedFunction((number: bigint) => Eth.getBlockByNumber(number, true))

    const readBefore = new Map<Hex, Receipt>()

    const readAhead: Search["readAhead"] = (subjects) =>
      Effect.gen(function* () {
        let rest = subjects.map((subject) => subject.claim().hashes)
        while (rest.length >= worthABlock) {
          const first = yield* receiptAmong(rest[0]!)
          if (first === undefined) return
          const receipts = yield* Eth.getBlockReceipts(first.blockNumber)
          for (const receipt of [first, ...Option.getOrElse(receipts, () => [])])
            readBefore.set(receipt.transactionHash, receipt)
          const before = rest.length
          rest = rest.filter((hashes) => !hashes.some((hash) => readBefore.has(hash)))
          if (before - rest.length < worthABlock) return
        }
        // Not every node has the method, and each send can still ask for itself.
      }).pipe(Effect.ignore)

    // An EIP-7702 delegation uses up a nonce too, from inside anyone's transaction.
    const delegates = (transaction: Transaction, nonce: number) =>
      Effect.exists(transaction.authorizationList ?? [], (signed) => {
        if (BigInt(signed.nonce) !== BigInt(nonce)) return Effect.succeed(false)
        const [r, s] = [signed.r, signed.s].map((scalar) => BigInt(scalar).toString(16).padStart(64, "0"))
        return Signature.hashAuthorization({ chainId: Number(signed.chainId), address: signed.address, nonce }).pipe(
          Effect.flatMap((hash) => Signature.recover(hash, `0x${r}${s}0${signed.yParity}`)),
          Effect.match({ onFailure: () => false, onSuccess: (signer) => signer === from })
        )
      })

    const userIn = (number: bigint, nonce: number) =>
      Effect.gen(function* () {
        const block = Option.getOrUndefined(yield* blockAt(number))
        if (block === undefined) return undefined
        const own = block.transactions.find((transaction) => transaction.from === from && transaction.nonce === nonce)
        const transaction =
          own ?? Option.getOrUndefined(yield* Effect.findFirst(block.transactions, (other) => delegates(other, nonce)))
        return transaction && { block, transaction, isDelegation: own === undefined }
      })

    // Backwards from the head, as most nodes keep only recent state.
    const bisect = (nonce: number) =>
      Effect.gen(function* () {
        let used = (yield* head).number
        let unused = used - 1n
        for (let step = 2n; unused > 0n && (yield* countAt(unused)) > nonce; step *= 2n) {
          used = unused
          unused = used > step ? used - step : 0n
        }
        while (used - unused > 1n) {
          const middle = (used + unused) / 2n
          if ((yield* countAt(middle)) > nonce) used = middle
          else unused = middle
        }
        return yield* userIn(used, nonce)
      })

    // Without old state, the blocks since the signature are read, a stretch in each round.
    const scan = (subject: Subject, claim: Claim, trail: Trail) =>
      Effect.gen(function* () {
        if (trail.misses < (trail.rescanAt ?? 0)) return undefined
        const last = (yield* head).number
        const since = claim.signedAfter ?? last
        const first = trail.scanned ?? (since > scanStep ? since - scanStep : 0n)
        for (let number = first; number < first + 2n * scanStep && number <= last; number++) {
          const found = yield* userIn(number, claim.nonce)
          if (found?.isDelegation === false) return found
          if (found !== undefined) trail.delegatedAt = number
          trail.scanned = number < last ? number + 1n : undefined
        }
        if (trail.scanned !== undefined) return undefined
        trail.rescanAt = 2 * trail.misses
        // A block may carry a delegation that is void, so one counts only if nothing else has used the nonce.
        if (trail.delegatedAt !== undefined && (yield* countAt(last)) > claim.nonce) {
          return yield* userIn(trail.delegatedAt, claim.nonce)
        }
        yield* Effect.logWarning("A send's nonce is used, and the node is too short of history to tell by what").pipe(
          Effect.annotateLogs({ nonce: claim.nonce })
        )
        if (claim.since !== undefined && (yield* countAt(claim.since.number)) > claim.nonce) subject.onOutdated?.()
        return undefined
      })

    const locate = (subject: Subject, claim: Claim, trail: Trail) =>
      Effect.gen(function* () {
        const known = trail.blockNumber ?? claim.recordedAt
        const again = known === undefined ? undefined : yield* userIn(known, claim.nonce)
        if (again !== undefined) return again
        return yield* Effect.catchIf(
          bisect(claim.nonce),
          (error) => error._tag === "NodeError" && error.kind !== "BlockNotFound" && !error.isTransient,
          () => scan(subject, claim, trail)
        )
      })

    // Signing is deterministic, so a stale nonce can give the very bytes of an earlier payment. Only parent hashes prove
    // that its block is older than the signature, as each answer may come from another fork.
    const isOlderThan = (since: Entry["since"], receipt: Receipt): Rpc<boolean | "Unknown"> =>
      Effect.gen(function* () {
        if (since.number - receipt.blockNumber > deepestReorg) return true
        let { number, hash } = since
        for (; number > receipt.blockNumber; number--) {
          const block = Option.getOrUndefined(yield* Eth.getBlockByNumber(number))
          if (block?.hash !== hash) return block === undefined && "Unknown"
          hash = block.parentHash
        }
        return hash === receipt.blockHash
      })

    const judge = (claim: Claim, trail: Trail, receipt: Receipt): Rpc<Inclusion | undefined> =>
      Effect.gen(function* () {
        const isOlder = claim.since !== undefined && (yield* isOlderThan(claim.since, receipt))
        // The node lags, or the chain has become shorter.
        if (isOlder === "Unknown" && ++trail.misses < 8) return undefined
        const cancelled = claim.cancels?.includes(receipt.transactionHash) === true
        return cancelled || isOlder === true
          ? { _tag: "Replaced", cancelled, ...placeOf(receipt) }
          : { _tag: "Mined", receipt, ...placeOf(receipt) }
      })

    const find: Search["find"] = (subject, trail, isUsed) =>
      Effect.gen(function* () {
        const before = subject.claim()
        const hashes = [...before.hashes, ...(before.cancels ?? [])]
        const receipt = hashes.map((hash) => readBefore.get(hash)).findLast(Boolean) ?? (yield* receiptAmong(hashes))
        if (receipt !== undefined) return yield* judge(before, trail, receipt)
        // A receipt is often a moment late, and reading blocks costs more than asking again.
        if (!isUsed || ++trail.misses < 2) return undefined
        const found = yield* locate(subject, before, trail)
        if (found === undefined) return undefined
        const { block, transaction } = found
        trail.blockNumber = block.number
        yield* subject.reload
        const claim = subject.claim()
        const digest = transaction.from === from ? digestOf({ ...transaction, data: transaction.input }) : "0x"
        if (claim.hashes.includes(transaction.hash) || digest === claim.digest) {
          const late = yield* receiptIn(block, transaction.hash)
          return late && (yield* judge(claim, trail, late))
        }
        const cancelled = claim.cancels !== undefined && digest === digestOf(nothing(from))
        return { _tag: "Replaced", cancelled, hash: transaction.hash, blockNumber: block.number, blockHash: block.hash }
      })

    return { readAhead, find }
  })
