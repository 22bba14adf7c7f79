// One node behind the gateway, with geth's pool rules. anvil takes a bump of one wei, so it cannot stand in here.
import type { Hex } from "@effect-web3/primitives"
import { type Block, costOf, countOf, maxReorg, revertingValue, slotOf, type Tx, unit } from "./chain.js"

export class Refusal extends Error {}

export const wordings = {
  geth: {
    known: "already known",
    spent: "nonce too low",
    early: "nonce too high",
    occupied: "replacement transaction underpriced",
    full: "txpool is full",
    cheap: "transaction underpriced",
    funds: "insufficient funds for gas * price + value"
  },
  besu: {
    known: "Known transaction",
    spent: "Nonce too low",
    early: "Transaction nonce is too distant from current sender nonce",
    occupied: "Replacement transaction underpriced",
    full: "Transaction pool is full",
    cheap: "Gas price below configured minimum gas price",
    funds: "Upfront cost exceeds account balance"
  },
  frontier: {
    known: "alreadyknown",
    spent: "submit transaction to pool failed: Pool(Stale)",
    early: "nonce too high",
    occupied: "replacement transaction underpriced",
    full: "txpool is full",
    cheap: "gas price less than block base fee",
    funds: "insufficient funds for gas * price + value"
  },
  opaque: { known: "E17", spent: "E3", early: "E4", occupied: "E9", full: "E21", cheap: "E8", funds: "E5" }
}

export interface Traits {
  readonly words: (typeof wordings)["geth"]
  /** How many of a sender's transactions it pools. */
  readonly poolSize: number
  /** Whether it takes a transaction only when the one before it is pooled or mined. */
  readonly wantsOrder: boolean
  /** How many blocks below its head it keeps the state of. */
  readonly stateDepth: number
  /** Whether its pending count and its lookups leave the pool out. */
  readonly hidesPool: boolean
}

// Large enough that one wei more is not a tenth more.
const tip = 50n * unit

const hex = (value: number | bigint) => `0x${value.toString(16)}`

const txJson = (tx: Tx) => ({
  hash: tx.hash,
  from: tx.from,
  to: tx.to,
  nonce: hex(tx.nonce),
  value: hex(tx.value),
  input: "0x",
  gas: "0x5208",
  maxFeePerGas: hex(tx.maxFee),
  maxPriorityFeePerGas: hex(tx.tip)
})

export const priceOf = ({ baseFee }: Block, { maxFee, tip }: Tx) => (baseFee + tip < maxFee ? baseFee + tip : maxFee)

const receiptsOf = (block: Block) =>
  block.transactions.map((tx, index) => ({
    transactionHash: tx.hash,
    transactionIndex: hex(index),
    blockHash: block.hash,
    blockNumber: hex(block.number),
    gasUsed: "0x5208",
    effectiveGasPrice: hex(priceOf(block, tx)),
    cumulativeGasUsed: "0x5208",
    logs: [],
    status: tx.value === revertingValue ? "0x0" : "0x1"
  }))

export class Backend {
  readonly pool = new Map<string, Tx>()

  constructor(
    readonly traits: Traits,
    private view: ReadonlyArray<Block>
  ) {}

  private get head() {
    return this.view.at(-1)!
  }

  sync(blocks: ReadonlyArray<Block>) {
    this.view = blocks
    for (const [slot, tx] of this.pool) {
      if (tx.nonce < countOf(this.head, tx.from) || costOf(tx) > this.head.funds) this.pool.delete(slot)
    }
  }

  accept(tx: Tx): Hex {
    const { words, poolSize, wantsOrder } = this.traits
    const [count, funds] = [countOf(this.head, tx.from), this.head.funds]
    const rival = this.pool.get(slotOf(tx.from, tx.nonce))
    if (rival?.hash === tx.hash) throw new Refusal(words.known)
    if (tx.nonce < count) throw new Refusal(words.spent)
    if (costOf(tx) > funds) throw new Refusal(words.funds)
    const outbids = (fee: bigint, old: bigint) => fee > old && fee >= (old * 110n) / 100n
    if (rival && !(outbids(tx.maxFee, rival.maxFee) && outbids(tx.tip, rival.tip))) throw new Refusal(words.occupied)
    if (!rival && tx.nonce > count) {
      if (wantsOrder && !this.pool.has(slotOf(tx.from, tx.nonce - 1))) throw new Refusal(words.early)
      if ([...this.pool.values()].filter(({ from }) => from === tx.from).length >= poolSize)
        throw new Refusal(words.full)
    }
    this.pool.set(slotOf(tx.from, tx.nonce), tx)
    return tx.hash
  }

  /** As from a peer, which hears no answer. */
  offer(tx: Tx) {
    try {
      this.accept(tx)
    } catch {}
  }

  private blockOf(id = "latest") {
    if (id === "finalized" || id === "safe") return this.view.at(-2 - maxReorg)
    return id.startsWith("0x") ? this.view[Number(id)] : this.head
  }

  private stateOf(id?: string) {
    const block = this.blockOf(id)
    if (block === undefined) throw new Refusal("header not found")
    if (this.head.number - block.number > this.traits.stateDepth) throw new Refusal("missing trie node")
    return block
  }

  read(method: string, params: ReadonlyArray<any>): unknown {
    const pooled = this.traits.hidesPool ? new Map<string, Tx>() : this.pool
    switch (method) {
      case "eth_chainId":
        return "0x1"
      case "eth_blockNumber":
        return hex(this.head.number)
      case "eth_maxPriorityFeePerGas":
        return hex(tip)
      case "eth_gasPrice":
        return hex(this.head.baseFee + tip)
      case "eth_estimateGas":
        return this.stateOf(params[1]) && "0x5208"
      case "eth_getBalance":
        return hex(this.stateOf(params[1]).funds)
      case "eth_call":
        throw new Refusal("execution reverted")
      case "eth_getTransactionCount": {
        let count = countOf(this.stateOf(params[1]), params[0])
        while (params[1] === "pending" && pooled.has(slotOf(params[0], count))) count++
        return hex(count)
      }
      case "eth_getBlockByNumber": {
        const block = this.blockOf(params[0])
        if (block === undefined) return null
        return {
          number: hex(block.number),
          hash: block.hash,
          parentHash: block.parentHash,
          timestamp: hex(block.number),
          gasLimit: "0x1c9c380",
          gasUsed: "0x0",
          baseFeePerGas: hex(block.baseFee),
          transactions: block.transactions.map((tx) => (params[1] ? txJson(tx) : tx.hash))
        }
      }
      case "eth_getBlockReceipts":
        return this.blockOf(params[0]) ? receiptsOf(this.blockOf(params[0])!) : null
      case "eth_getTransactionReceipt":
      case "eth_getTransactionByHash": {
        const block = this.view.find(({ transactions }) => transactions.some((tx) => tx.hash === params[0]))
        if (method === "eth_getTransactionReceipt") {
          return (block && receiptsOf(block).find(({ transactionHash }) => transactionHash === params[0])) ?? null
        }
        const tx = (block?.transactions ?? [...pooled.values()]).find((tx) => tx.hash === params[0])
        return tx ? { ...txJson(tx), blockNumber: block ? hex(block.number) : null } : null
      }
      default:
        throw new Error(`The model has no ${method}`)
    }
  }
}
