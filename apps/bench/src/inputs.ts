import { createCipheriv } from "node:crypto"
import type { Hex } from "effect-web3"

const streamOf = (seed: number) => createCipheriv("aes-128-ctr", String(seed).padStart(16), Buffer.alloc(16))
let stream = streamOf(0)
let unread = Buffer.alloc(0)

/** The same seed gives each process the same inputs. */
export const seed = (value: number): void => {
  stream = streamOf(value)
  unread = Buffer.alloc(0)
}

export const bytes = (size: number): Hex => {
  if (unread.length < size) unread = stream.update(Buffer.alloc(Math.max(size, 65_536)))
  const digits = unread.toString("hex", 0, size)
  unread = unread.subarray(size)
  return parsed(`0x${digits}` as const)
}
export const address = (): Hex => bytes(20)
export const amount = (): bigint => BigInt(bytes(12))
export const quantity = (value: number | bigint): Hex => `0x${value.toString(16)}`
export const word = (hex: string): Hex => `0x${hex.slice(2).padStart(64, "0")}`
export const times = <A>(count: number, make: (index: number) => A): Array<A> =>
  Array.from({ length: count }, (_, index) => make(index))

/** As it would come off the wire: flat strings, in objects that JSON.parse made. */
export const parsed = <A>(value: A): A => JSON.parse(JSON.stringify(value))

export const transferTopic = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"

export const header = (number: number): Record<string, unknown> => ({
  number: quantity(number),
  hash: word(quantity(number + 1)),
  parentHash: word(quantity(number)),
  timestamp: quantity(1_700_000_000 + 12 * number),
  gasLimit: "0x2255100",
  gasUsed: "0x112a880",
  baseFeePerGas: "0x3b9aca00",
  difficulty: "0x0",
  size: "0x1f4a3",
  nonce: "0x0000000000000000",
  miner: address(),
  extraData: bytes(16),
  logsBloom: `0x${"ff".repeat(256)}`,
  mixHash: bytes(32),
  receiptsRoot: bytes(32),
  sha3Uncles: bytes(32),
  stateRoot: bytes(32),
  transactionsRoot: bytes(32),
  transactions: [],
  uncles: []
})

/** Like a mainnet block's: mostly EIP-1559, with transfers, token transfers, longer calls and a few access lists. */
export const transaction = (block: number, index: number): Record<string, unknown> => ({
  blockHash: word(quantity(block + 1)),
  blockNumber: quantity(block),
  transactionIndex: quantity(index),
  hash: bytes(32),
  from: address(),
  to: address(),
  nonce: quantity(BigInt(bytes(2))),
  value: quantity(BigInt(bytes(7))),
  gas: quantity(BigInt(bytes(3))),
  gasPrice: quantity(BigInt(bytes(4))),
  input: bytes([0, 68, 68, 260, 900][index % 5]!),
  chainId: "0x1",
  r: quantity(BigInt(bytes(32))),
  s: quantity(BigInt(bytes(32))),
  ...(index % 7 === 0
    ? { type: "0x0", v: "0x25" }
    : {
        type: "0x2",
        v: "0x1",
        yParity: "0x1",
        maxFeePerGas: quantity(BigInt(bytes(5))),
        maxPriorityFeePerGas: quantity(BigInt(bytes(4))),
        accessList:
          index % 20 === 1 ? times(2, () => ({ address: address(), storageKeys: times(3, () => bytes(32)) })) : []
      })
})

const logsPerBlock = 100

/** A token's transfers in one block, between parties that no other block has. */
export const logsOf = (address: string, block: number): Array<object> =>
  times(logsPerBlock, (index) => {
    const serial = block * logsPerBlock + index
    const party = (side: string) => word(`0x${side}${serial.toString(16).padStart(12, "0").repeat(3)}`)
    return {
      address,
      topics: [transferTopic, party("a1c3"), party("b2d4")],
      data: word(quantity(serial)),
      blockNumber: quantity(block),
      blockHash: word(quantity(block + 1)),
      transactionHash: word(quantity(serial)),
      transactionIndex: quantity(index),
      logIndex: quantity(index),
      removed: false
    }
  })
