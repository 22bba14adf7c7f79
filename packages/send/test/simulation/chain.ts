// A chain of plain transfers.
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
  /** Each sender's nonce after it. */
  readonly counts: Readonly<Record<string, number>>
  /** The most that a transaction may cost after it. */
  readonly funds: bigint
  /** The most blocks that it ever had on top while it was canonical. */
  depth: number
}

export const maxReorg = 2
export const revertingValue = 13n
/** Fees are multiples of this, so that the few wei by which equal payments differ are no bump. */
export const unit = 1_000_000n
export const plenty = 10n ** 18n

/** Transactions by their `slotOf`. */
export type Pool = ReadonlyMap<string, Tx>

export const slotOf = (from: string, nonce: number) => `${from}:${nonce}`

export const countOf = ({ counts }: Block, from: string) => counts[from] ?? 0

export const costOf = ({ value, maxFee }: Tx) => value * 200n * unit + maxFee

/** The model's stand-in for a signed transaction. Like a real signature, it is the same for the same fields. */
export const pack = (tx: Omit<Tx, "hash">): Hex =>
  Hex.fromText([tx.from, tx.to, tx.nonce, tx.value, tx.maxFee, tx.tip].join())

export class Chain {
  blocks: ReadonlyArray<Block> = []
  readonly everMined = new Map<Hex, Block>()
  baseFee = 100n * unit
  funds = plenty

  /** A chain that renames files a transaction under another hash than the Keccak of its bytes. */
  constructor(private readonly renames: boolean) {
    for (let block = 0; block < 6; block++) this.mine(new Map())
  }

  get head(): Block {
    return this.blocks.at(-1)!
  }

  get transactions(): ReadonlyArray<Tx> {
    return this.blocks.flatMap((block) => block.transactions)
  }

  unpack(raw: Hex): Tx {
    const [from, to, nonce, value, maxFee, tip] = Buffer.from(raw.slice(2), "hex").toString().split(",") as any
    const hash = Hex.keccak256(this.renames ? `${raw}00` : raw)
    return { hash, from, to, nonce: Number(nonce), value: BigInt(value), maxFee: BigInt(maxFee), tip: BigInt(tip) }
  }

  mine(pool: Pool, room = Number.POSITIVE_INFINITY) {
    const parent = this.blocks.at(-1)
    const transactions: Array<Tx> = []
    const counts = { ...parent?.counts }
    const fits = (tx: Tx | undefined): tx is Tx =>
      tx !== undefined && tx.maxFee >= this.baseFee && costOf(tx) <= this.funds && transactions.length < room
    for (const from of new Set([...pool.values()].map((tx) => tx.from))) {
      for (let tx = pool.get(slotOf(from, counts[from] ?? 0)); fits(tx); tx = pool.get(slotOf(from, tx.nonce + 1))) {
        transactions.push(tx)
        counts[from] = tx.nonce + 1
      }
    }
    const hash = Hex.fromBytes(createHash("sha256").update(String(this.everMined.size)).digest())
    const { baseFee, funds } = this
    const number = this.blocks.length
    const block = { number, hash, parentHash: parent?.hash ?? hash, baseFee, funds, transactions, counts, depth: 0 }
    this.everMined.set(hash, block)
    this.blocks = [...this.blocks, block]
    for (const below of this.blocks) below.depth = Math.max(below.depth, number - below.number)
  }

  /** Takes back blocks that were never deeper than a reorg goes, and gives their transactions. */
  unwind(depth: number): ReadonlyArray<Tx> {
    const undone = this.blocks.slice(-depth).filter((block) => block.depth < maxReorg)
    this.blocks = this.blocks.slice(0, this.blocks.length - undone.length)
    return undone.flatMap((block) => block.transactions)
  }
}
