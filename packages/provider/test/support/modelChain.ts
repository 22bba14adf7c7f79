import { Provider, TransportError } from "@effect-web3/provider"
import { Effect } from "effect"

type Hex = `0x${string}`

export const hex = (value: number | bigint): Hex => `0x${value.toString(16)}`
export const word = (value: number): Hex => `0x${value.toString(16).padStart(64, "0")}`
export const emitter: Hex = `0x${"aa".repeat(20)}`
const bystander: Hex = `0x${"bb".repeat(20)}`

/** Numbers in [0, 1) from a seed. */
export const randomFrom = (seed: number): (() => number) => {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1
  return () => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) / 2 ** 32
  }
}

export interface ModelBlock {
  readonly number: number
  readonly hash: Hex
  readonly parentHash: Hex
  readonly logs: ReadonlyArray<{ readonly address: Hex; readonly data: Hex; readonly transactionHash: Hex }>
}

/** A chain that forks at will, and the nodes that serve views of it. */
export class ModelChain {
  blocks: ReadonlyArray<ModelBlock> = []
  maxRange = Infinity
  maxResults = Infinity
  hasBlockReceipts = true
  readonly calls: Array<string> = []
  /** The highest block that a range has asked for. */
  furthestLogs = 0
  private serial = 0

  constructor() {
    this.mine(0)
  }

  /** Adds a block with this many logs of `emitter`, each followed by one of another contract. */
  mine(logs = 1): void {
    const block = {
      number: this.blocks.length,
      hash: word(++this.serial),
      parentHash: this.blocks.at(-1)?.hash ?? word(0),
      logs: Array.from({ length: logs * 2 }, (_, at) => ({
        address: at % 2 ? bystander : emitter,
        topics: [word(1)],
        data: word(++this.serial),
        transactionHash: word(this.serial)
      }))
    }
    const place = { blockNumber: hex(block.number), blockHash: block.hash }
    const placed = block.logs.map((log, at) => ({ ...log, ...place, transactionIndex: hex(at), logIndex: hex(at) }))
    this.blocks = [...this.blocks, { ...block, logs: placed }]
  }

  mineMany(count: number, logs = 1): void {
    for (let mined = 0; mined < count; mined++) this.mine(logs)
  }

  rollback(depth: number): void {
    this.blocks = this.blocks.slice(0, Math.max(this.blocks.length - depth, 1))
  }

  /** The data of the canonical logs of `emitter`. */
  expected(from = 0, to = Infinity): Array<Hex> {
    return this.logsOf(this.blocks.slice(from, to + 1), emitter).map((log) => log.data)
  }

  private logsOf(blocks: ReadonlyArray<ModelBlock>, address: Hex | Array<Hex> | undefined) {
    return blocks.flatMap((block) => block.logs).filter((log) => [address ?? log.address].flat().includes(log.address))
  }

  /** What a node says whose chain is `view`. */
  answer(method: string, params: any, view = this.blocks): Effect.Effect<unknown, Provider.ProviderError> {
    this.calls.push(method)
    const refuse = (message: string) => Effect.fail(Provider.nodeError({ method, message }))
    const withHash = (hash: Hex) => view.find((block) => block.hash === hash)
    const receipts = (block: ModelBlock) => block.logs.map((log) => ({ ...log, logs: [log] }))
    const wire = (block: ModelBlock | undefined) =>
      Effect.succeed(
        block
          ? {
              number: hex(block.number),
              hash: block.hash,
              parentHash: block.parentHash,
              timestamp: hex(block.number),
              gasLimit: "0x0",
              gasUsed: "0x0",
              transactions: block.logs.map((log) => log.transactionHash)
            }
          : null
      )
    const [first] = params
    switch (method) {
      case "eth_chainId":
        return Effect.succeed("0x1")
      case "eth_blockNumber":
        return Effect.succeed(hex(view.length - 1))
      case "eth_getBalance":
        // The balance tells which block was read.
        if (params[1] === "latest") return Effect.succeed(hex(view.length - 1))
        return view[Number(params[1])] ? Effect.succeed(params[1]) : refuse("header not found")
      case "eth_getBlockByNumber": {
        const behind = { latest: 0, safe: 3, finalized: 6 }[first as string]
        return wire(view[behind === undefined ? Number(first) : Math.max(view.length - 1 - behind, 0)])
      }
      case "eth_getBlockByHash":
        return wire(withHash(first))
      case "eth_getBlockReceipts":
        if (!this.hasBlockReceipts) return refuse("Method not found")
        return Effect.succeed(withHash(first) ? receipts(withHash(first)!) : null)
      case "eth_getTransactionReceipt": {
        const isWanted = ({ transactionHash }: { transactionHash: Hex }) => transactionHash === first
        const block = view.findLast(({ logs }) => logs.some(isWanted))
        return Effect.succeed(block ? receipts(block).find(isWanted) : null)
      }
      case "eth_getLogs": {
        const [from, to] = [Number(first.fromBlock), Number(first.toBlock)]
        this.furthestLogs = Math.max(this.furthestLogs, to || 0)
        if (first.blockHash && !withHash(first.blockHash)) return refuse("unknown block")
        if (to - from >= this.maxRange) return refuse("block range is too wide")
        const logs = this.logsOf(
          first.blockHash ? [withHash(first.blockHash)!] : view.slice(from, to + 1),
          first.address
        )
        return logs.length > this.maxResults ? refuse("query returned too many results") : Effect.succeed(logs)
      }
      default:
        return refuse("Method not found")
    }
  }

  layer(options?: Provider.Behaviour) {
    return Provider.layerTransport((method, params) => Effect.suspend(() => this.answer(method, params)), options)
  }
}

export const outage = (method: string): Effect.Effect<never, TransportError> =>
  Effect.fail(new TransportError({ reason: "Disconnected", method, detail: "cut", mayHaveArrived: true }))
