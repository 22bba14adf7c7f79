// A chain and a pool with geth's rules, for one sender. anvil takes a bump of one wei, so it cannot stand in here.
import { createHash } from "node:crypto"
import { Hex } from "@effect-web3/primitives"

export interface Tx {
  readonly hash: Hex
  readonly from: string
  readonly to: string
  readonly nonce: number
  readonly value: bigint
  readonly maxFee: bigint
  readonly tip: bigint
}

export interface Block {
  readonly number: number
  readonly hash: Hex
  readonly parentHash: Hex
  readonly baseFee: bigint
  readonly transactions: ReadonlyArray<Tx>
  /** The sender's nonce after it. */
  readonly count: number
  /** The most blocks that it ever had on top while it was canonical. */
  depth: number
}

export class Refusal extends Error {}

export const maxReorg = 2
export const revertingValue = 13n
// Large enough that one wei more is not a tenth more.
const tip = 50n

const hex = (value: number | bigint) => `0x${value.toString(16)}`

/** The model's stand-in for a signed transaction. Like a real signature, it is the same for the same fields. */
export const pack = (tx: Omit<Tx, "hash">): Hex =>
  Hex.fromText([tx.from, tx.to, tx.nonce, tx.value, tx.maxFee, tx.tip].join())

export const unpack = (raw: Hex): Tx => {
  const [from, to, nonce, value, maxFee, tip] = Buffer.from(raw.slice(2), "hex").toString().split(",") as any
  return {
    hash: Hex.keccak256(raw),
    from,
    to,
    nonce: Number(nonce),
    value: BigInt(value),
    maxFee: BigInt(maxFee),
    tip: BigInt(tip)
  }
}

export class Model {
  chain: ReadonlyArray<Block> = []
  readonly everMined = new Map<Hex, Block>()
  readonly pool = new Map<number, Tx>()
  baseFee = 100n
  /** How many blocks below its head a node keeps the state of. */
  stateDepth = Number.POSITIVE_INFINITY

  constructor() {
    for (let block = 0; block < 6; block++) this.mine()
  }

  get head(): Block {
    return this.chain.at(-1)!
  }

  get transactions(): ReadonlyArray<Tx> {
    return this.chain.flatMap((block) => block.transactions)
  }

  mine(room = Number.POSITIVE_INFINITY) {
    const parent = this.chain.at(-1)
    const transactions: Array<Tx> = []
    let count = parent?.count ?? 0
    for (
      let tx = this.pool.get(count);
      tx && tx.maxFee >= this.baseFee && transactions.length < room;
      tx = this.pool.get(count)
    ) {
      transactions.push(tx)
      this.pool.delete(count++)
    }
    const hash = Hex.fromBytes(createHash("sha256").update(String(this.everMined.size)).digest())
    const block = {
      number: this.chain.length,
      hash,
      parentHash: parent?.hash ?? hash,
      baseFee: this.baseFee,
      transactions,
      count,
      depth: 0
    }
    this.everMined.set(hash, block)
    this.chain = [...this.chain, block]
    for (const below of this.chain) below.depth = Math.max(below.depth, block.number - below.number)
  }

  /** Takes back blocks that were never deeper than a reorg goes, and gives their transactions. */
  unwind(depth: number): ReadonlyArray<Tx> {
    const undone = this.chain.slice(-depth).filter((block) => block.depth < maxReorg)
    this.chain = this.chain.slice(0, this.chain.length - undone.length)
    return undone.flatMap((block) => block.transactions)
  }

  accept(tx: Tx): Hex {
    const rival = this.pool.get(tx.nonce)
    if (rival?.hash === tx.hash) throw new Refusal("already known")
    if (tx.nonce < this.head.count)
      throw new Refusal(`nonce too low: next nonce ${this.head.count}, tx nonce ${tx.nonce}`)
    const outbids = (fee: bigint, old: bigint) => fee > old && fee >= (old * 110n) / 100n
    if (rival && !(outbids(tx.maxFee, rival.maxFee) && outbids(tx.tip, rival.tip))) {
      throw new Refusal("replacement transaction underpriced")
    }
    this.pool.set(tx.nonce, tx)
    return tx.hash
  }

  /** Answers a read as a node that has this chain would. */
  read(chain: ReadonlyArray<Block>, method: string, params: ReadonlyArray<any>): unknown {
    const blockOf = (id = "latest") =>
      id === "finalized" || id === "safe"
        ? chain.at(-2 - maxReorg)
        : id.startsWith("0x")
          ? chain[Number(id)]
          : chain.at(-1)
    const stateOf = (id?: string) => {
      const block = blockOf(id)
      if (block === undefined) throw new Refusal("header not found")
      if (chain.length - 1 - block.number > this.stateDepth) throw new Refusal("missing trie node")
      return block
    }
    const txJson = (tx: Tx) => ({
      hash: tx.hash,
      from: tx.from,
      to: tx.to,
      nonce: hex(tx.nonce),
      value: hex(tx.value),
      input: "0x",
      gas: "0x5208"
    })
    const receipts = (block: Block) =>
      block.transactions.map((tx, index) => ({
        transactionHash: tx.hash,
        transactionIndex: hex(index),
        blockHash: block.hash,
        blockNumber: hex(block.number),
        gasUsed: "0x5208",
        cumulativeGasUsed: "0x5208",
        logs: [],
        status: tx.value === revertingValue ? "0x0" : "0x1"
      }))
    switch (method) {
      case "eth_chainId":
        return "0x1"
      case "eth_blockNumber":
        return hex(chain.length - 1)
      case "eth_maxPriorityFeePerGas":
        return hex(tip)
      case "eth_gasPrice":
        return hex(stateOf().baseFee + tip)
      case "eth_estimateGas":
        return stateOf(params[1]) && "0x5208"
      case "eth_call":
        throw new Refusal("execution reverted")
      case "eth_getTransactionCount": {
        let count = stateOf(params[1]).count
        while (params[1] === "pending" && chain === this.chain && this.pool.has(count)) count++
        return hex(count)
      }
      case "eth_getBlockByNumber": {
        const block = blockOf(params[0])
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
        return blockOf(params[0]) ? receipts(blockOf(params[0])!) : null
      case "eth_getTransactionReceipt":
        return chain.flatMap(receipts).find((receipt) => receipt.transactionHash === params[0]) ?? null
      case "eth_getTransactionByHash": {
        const block = chain.find(({ transactions }) => transactions.some((tx) => tx.hash === params[0]))
        const tx = (block?.transactions ?? [...this.pool.values()]).find((tx) => tx.hash === params[0])
        return tx ? { ...txJson(tx), blockNumber: block ? hex(block.number) : null } : null
      }
      default:
        throw new Error(`The model has no ${method}`)
    }
  }
}
