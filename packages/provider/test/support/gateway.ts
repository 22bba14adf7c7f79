// A model of a chain, and of a gateway that sends each request to one of several imperfect backends.
import { Hex as Bytes } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Effect } from "effect"
import { hex, word } from "./modelChain.js"

type Hex = `0x${string}`

export const contract = (index: number): Hex => `0x${(index + 1).toString(16).padStart(40, "0")}`
export const topic = (index: number): Hex => word(0x7000 + index)

export interface Emitted {
  readonly address: Hex
  readonly topics?: ReadonlyArray<Hex>
  /** It has no transaction, receipt or bloom. */
  readonly isSystem?: boolean
}

export interface Block {
  readonly number: number
  readonly hash: Hex
  readonly parentHash: Hex
  readonly millis: number
  readonly logs: ReadonlyArray<any>
  readonly transactions: ReadonlyArray<Hex>
  bloom?: Hex
}

/** By number, with a hole where the chain skips one. The last is a block. */
export type View = ReadonlyArray<Block | undefined>

const zero = word(0)
const bits = new Map<Hex, Array<number>>()

const bloomOf = (block: Block): Hex => {
  const bytes = Buffer.alloc(256)
  for (const { address, topics, transactionHash } of block.logs) {
    for (const value of transactionHash === zero ? [] : [address, ...topics]) {
      if (!bits.has(value)) {
        const digest = Bytes.keccak256(value)
        bits.set(
          value,
          [2, 6, 10].map((at) => Number.parseInt(digest.slice(at, at + 4), 16) & 2047)
        )
      }
      for (const bit of bits.get(value)!) bytes[255 - (bit >> 3)]! |= 1 << (bit & 7)
    }
  }
  return `0x${bytes.toString("hex")}`
}

export const matches = ({ address, topics }: any, log: any): boolean =>
  (address === undefined || (Array.isArray(address) ? address.includes(log.address) : address === log.address)) &&
  (topics ?? []).every(
    (any: any, at: number) => at < log.topics.length && (any === null || [any].flat().includes(log.topics[at]))
  )

export class Network {
  blocks: Array<Block | undefined> = []
  readonly byHash = new Map<Hex, Block>()
  private readonly byTransaction = new Map<Hex, Block>()
  private serial = 0

  constructor(
    readonly blockMillis: number,
    readonly blooms: "exact" | "full" | "empty" | "absent" = "exact"
  ) {
    this.mine()
  }

  get head(): number {
    return this.blocks.length - 1
  }

  /** `skipped` numbers before it get no block. */
  mine(emitted: ReadonlyArray<Emitted> = [], skipped = 0): Block {
    const parentHash = this.blocks.at(-1)?.hash ?? zero
    const [number, hash] = [this.blocks.length + skipped, word(++this.serial)]
    const logs = emitted.map(({ address, isSystem, topics = [topic(0)] }, at) => ({
      address,
      topics,
      data: word(++this.serial),
      blockNumber: hex(number),
      blockHash: hash,
      transactionHash: isSystem ? zero : word(this.serial),
      transactionIndex: hex(at),
      logIndex: hex(at)
    }))
    const transactions = logs.map((log) => log.transactionHash).filter((hash) => hash !== zero)
    const block = { number, hash, parentHash, millis: number * this.blockMillis, logs, transactions }
    this.blocks[number] = block
    this.byHash.set(hash, block)
    for (const transaction of transactions) this.byTransaction.set(transaction, block)
    return block
  }

  mineMany(count: number, emitted: (number: number) => ReadonlyArray<Emitted> = () => []): void {
    for (let mined = 0; mined < count; mined++) this.mine(emitted(this.blocks.length))
  }

  /** Keeps the blocks up to this number. Earlier views stay as they are. */
  rollbackTo(number: number): void {
    this.blocks = this.blocks.slice(0, number + 1)
    while (!this.blocks.at(-1)) this.blocks.pop()
  }

  logs(filter: object, from = 0, to = Infinity, view: View = this.blocks): Array<any> {
    return view.slice(from, to + 1).flatMap((block) => block?.logs.filter((log) => matches(filter, log)) ?? [])
  }

  blockOf(transaction: Hex): Block | undefined {
    return this.byTransaction.get(transaction)
  }

  header(block: Block) {
    if (this.blooms === "exact") block.bloom ??= bloomOf(block)
    const logsBloom = {
      exact: block.bloom,
      full: `0x${"ff".repeat(256)}`,
      empty: `0x${"00".repeat(256)}`,
      absent: undefined
    }
    const { hash, millis, number, parentHash, transactions } = block
    const fields = {
      hash,
      parentHash,
      transactions,
      gasLimit: "0x0",
      gasUsed: "0x0",
      logsBloom: logsBloom[this.blooms]
    }
    return { ...fields, number: hex(number), timestamp: hex(1_700_000_000 + Math.floor(millis / 1000)) }
  }
}

/** How one backend differs from an honest one. */
export interface Backend {
  /** The chain as it sees it, and its head on that chain. */
  readonly view?: () => { readonly blocks: View; readonly head: number }
  readonly prunedBelow?: number
  /** It also says null for the receipts of a pruned block that had none. */
  readonly prunesEmptyBlocks?: boolean
  readonly cap?: number
  readonly capKeepsNewest?: boolean
  readonly mostResults?: number
  readonly mostBlocks?: number
  readonly mostValues?: number
  readonly repeats?: boolean
  readonly addsRemoved?: boolean
  readonly saysNullForEmpty?: boolean
  readonly unknownHashIsEmpty?: boolean
  readonly ignoresHash?: boolean
  readonly refusesBeyondHead?: boolean
  readonly needsAddress?: boolean
  readonly lacksBlockReceipts?: boolean
  readonly nullRoundIsNull?: boolean
  /** How far "safe" and "finalized" trail, or null if it has no such blocks. Default 64. */
  readonly finality?: number | null
}

class Refusal {
  constructor(readonly message: string) {}
}

const serve = (network: Network, backend: Backend, method: string, [first]: any): unknown => {
  const view = backend.view?.() ?? network
  const atOrBefore = (number: number): Block =>
    view.blocks[number] ?? (number > 0 ? atOrBefore(number - 1) : view.blocks[0]!)
  const head = atOrBefore(view.head).number
  const known = (block: Block | undefined) =>
    block && block.number <= head && view.blocks[block.number] === block ? block : undefined
  const isKept = (block: Block) => block.number >= (backend.prunedBelow ?? 0)
  const receiptsOf = (block: Block) =>
    block.logs
      .filter((log) => log.transactionHash !== zero)
      .map((log) => ({ ...log, gasUsed: "0x0", cumulativeGasUsed: "0x0", logs: [log] }))

  switch (method) {
    case "eth_chainId":
      return "0x1"
    case "eth_getBlockByNumber": {
      if (first === "latest") return network.header(atOrBefore(head))
      if (first === "safe" || first === "finalized") {
        return backend.finality === null ? null : network.header(atOrBefore(head - (backend.finality ?? 64)))
      }
      if (Number(first) > head) return null
      const block = view.blocks[Number(first)]
      if (block) return network.header(block)
      return backend.nullRoundIsNull ? null : new Refusal(`requested epoch was a null round (${Number(first)})`)
    }
    case "eth_getBlockByHash": {
      const block = known(network.byHash.get(first))
      return block ? network.header(block) : null
    }
    case "eth_getBlockReceipts": {
      if (backend.lacksBlockReceipts) return new Refusal("Method not found")
      const block = known(network.byHash.get(first))
      return block && (isKept(block) || (block.transactions.length === 0 && !backend.prunesEmptyBlocks))
        ? receiptsOf(block)
        : null
    }
    case "eth_getTransactionReceipt": {
      const block = known(network.blockOf(first))
      return block && isKept(block) ? receiptsOf(block).find((receipt) => receipt.transactionHash === first) : null
    }
    case "eth_getLogs": {
      const lists = [first.address, ...(first.topics ?? [])]
      if (lists.some((any) => Array.isArray(any) && any.length > (backend.mostValues ?? 1000))) {
        return new Refusal("exceed max addresses or topics per search position")
      }
      if (backend.needsAddress && first.address === undefined)
        return new Refusal("Please specify an address in your request")
      let [from, to] = [Number(first.fromBlock), Number(first.toBlock)]
      if (first.blockHash) {
        const block = backend.ignoresHash ? atOrBefore(head) : known(network.byHash.get(first.blockHash))
        if (!block) return backend.unknownHashIsEmpty ? [] : new Refusal("unknown block")
        from = to = block.number
      }
      if (to > head && backend.refusesBeyondHead) return new Refusal("block range extends beyond current head block")
      if (to - from >= (backend.mostBlocks ?? Infinity)) return new Refusal("block range is too wide")
      let logs = network.logs(first, Math.max(from, backend.prunedBelow ?? 0), Math.min(to, head), view.blocks)
      if (logs.length > (backend.mostResults ?? Infinity)) return new Refusal("query returned too many results")
      if (backend.cap) logs = backend.capKeepsNewest ? logs.slice(-backend.cap) : logs.slice(0, backend.cap)
      if (backend.repeats) logs = [...logs, ...logs]
      if (backend.addsRemoved) logs = logs.flatMap((log) => [{ ...log, blockHash: word(1), removed: true }, log])
      return logs.length === 0 && backend.saysNullForEmpty ? null : logs
    }
    default:
      return new Refusal("Method not found")
  }
}

export const answer = (
  network: Network,
  backend: Backend,
  method: string,
  params: unknown
): Effect.Effect<unknown, Provider.ProviderError> =>
  Effect.suspend(() => {
    const result = serve(network, backend, method, params)
    return result instanceof Refusal
      ? Effect.fail(Provider.nodeError({ method, message: result.message }))
      : Effect.succeed(result)
  })

/** A backend whose head is so many blocks behind. */
export const behind = (network: Network, blocks: number): Backend => ({
  view: () => ({ blocks: network.blocks, head: Math.max(network.head - blocks, 0) })
})

/** A Provider on a gateway that picks a backend for each request, and the requests that it has had. */
export const gateway = (network: Network, pick: Backend | ((method: string, params: any) => Backend) = {}) => {
  const calls: Array<{ readonly method: string; readonly params: any }> = []
  const layer = Provider.layerTransport((method, params) =>
    Effect.suspend(() => {
      calls.push({ method, params })
      return answer(network, typeof pick === "function" ? pick(method, params) : pick, method, params)
    })
  )
  return { calls, layer }
}
