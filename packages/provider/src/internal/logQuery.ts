import { type Address, Hex } from "@effect-web3/primitives"
import { Effect, Predicate } from "effect"
import type { Provider, ProviderError } from "../Provider.js"
import type { Log } from "../Results.js"
import { type Answer, ask, type Header, Lag, type Read } from "./chain.js"
import { anything, array, hash, struct } from "./codec.js"
import { reader } from "./method.js"
import * as results from "./results.js"

/** A filter in one form: each list is sorted, and an empty one allows anything. */
export interface Selection {
  readonly addresses: ReadonlyArray<Address>
  readonly topics: ReadonlyArray<ReadonlyArray<Hex>>
}

export const wireFilter = ({ addresses, topics }: Selection): object => ({
  ...(addresses.length > 0 && { address: addresses.length === 1 ? addresses[0] : addresses }),
  ...(topics.length > 0 && { topics: topics.map((any) => (any.length > 1 ? any : (any[0] ?? null))) })
})

const matches = ({ addresses, topics }: Selection, log: Log): boolean =>
  (addresses.length === 0 || addresses.includes(log.address)) &&
  topics.length <= log.topics.length &&
  topics.every((any, at) => any.length === 0 || any.includes(log.topics[at]!))

export const inChainOrder = (logs: ReadonlyArray<Log>): ReadonlyArray<Log> =>
  logs.toSorted((a, b) =>
    a.blockNumber === b.blockNumber
      ? a.transactionIndex - b.transactionIndex || a.logIndex - b.logIndex
      : a.blockNumber < b.blockNumber
        ? -1
        : 1
  )

export const isTooMuch = (error: ProviderError | Lag): boolean =>
  (error._tag === "NodeError" && error.kind === "RangeTooLarge") ||
  (error._tag === "TransportError" && (error.reason === "TooLarge" || error.status === 413))

const bloomBytes = 256
/** With at most a tenth of its bits set, a bloom is wrong about one value in a thousand. */
const mostBitsOfSparseBloom = 205

const bitsOf = (value: Hex): ReadonlyArray<number> => {
  const digest = Hex.keccak256(value)
  return [2, 6, 10].map((at) => Number.parseInt(digest.slice(at, at + 4), 16) & 2047)
}

/** Makes the test of whether a block's bloom all but proves that it has a matching log. */
const promisesLogs = ({ addresses, topics }: Selection): ((header: Header) => boolean) => {
  const demands = [addresses, ...topics].filter((any) => any.length > 0).map((any) => any.map(bitsOf))
  return ({ data }) => {
    const text = Predicate.isRecord(data) ? data.logsBloom : undefined
    if (!Hex.is(text) || Hex.size(text) !== bloomBytes) return false
    const bloom = Hex.toBytes(text)
    const has = (bit: number) => ((bloom[bloomBytes - 1 - (bit >> 3)]! >> (bit & 7)) & 1) === 1
    const set = BigInt(text).toString(2).replaceAll("0", "").length
    return set > 0 && set <= mostBitsOfSparseBloom && demands.every((any) => any.some((bits) => bits.every(has)))
  }
}

const receiptLogs = struct({ blockHash: hash, logs: array(anything) })
const readHashes = reader("eth_getBlockByNumber", struct({ transactions: array(hash) }))
export const readLogs = reader("eth_getLogs", results.logs)

/** Makes the function that gives all of one block's matching logs, or fails. */
export const logsOfBlock = (provider: Provider, selection: Selection, concurrency: number) => {
  const isPromised = promisesLogs(selection)
  const filter = wireFilter(selection)

  const oneByOne = (header: Header) =>
    Effect.flatMap(readHashes(header.data), ({ transactions }) =>
      Effect.forEach(
        transactions,
        (hash) => Effect.map(ask(provider, "eth_getTransactionReceipt", [hash], receiptLogs), ({ value }) => value),
        { concurrency }
      )
    )

  const fromReceipts = (header: Header): Read<Answer<ReadonlyArray<Log>>> =>
    Effect.gen(function* () {
      const { transactions } = yield* readHashes(header.data)
      const receipts = yield* ask(provider, "eth_getBlockReceipts", [header.hash], array(receiptLogs)).pipe(
        Effect.map(({ value }) => value),
        Effect.catchIf(
          (error) => error._tag !== "Lag" && !error.isTransient,
          () => oneByOne(header)
        )
      )
      if (receipts.length < transactions.length || receipts.some(({ blockHash }) => blockHash !== header.hash)) {
        return yield* new Lag({ message: `the receipts of block ${header.number} are missing, or from another block` })
      }
      const all = receipts.flatMap((receipt) => receipt.logs)
      const logs = yield* readLogs(all)
      const isWanted = logs.map((log) => matches(selection, log))
      return { value: logs.filter((_, at) => isWanted[at]), data: all.filter((_, at) => isWanted[at]) }
    })

  return (header: Header): Read<Answer<ReadonlyArray<Log>>> =>
    ask(provider, "eth_getLogs", [{ ...filter, blockHash: header.hash }], results.logs).pipe(
      Effect.matchEffect({
        // Some nodes that lag answer an unknown hash with no logs, in place of an error.
        onSuccess: (logs) =>
          logs.value.length === 0 && isPromised(header) ? fromReceipts(header) : Effect.succeed(logs),
        onFailure: (error) => (isTooMuch(error) ? fromReceipts(header) : Effect.fail(error))
      }),
      Effect.filterOrFail(
        ({ value }) => value.every((log) => log.blockHash === header.hash && !log.removed),
        () => new Lag({ message: `logs of another block came for block ${header.number}` })
      ),
      Effect.map(({ data, value }) => ({ data, value: inChainOrder(value) }))
    )
}
