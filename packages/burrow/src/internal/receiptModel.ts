import type { Address, Hex } from "@effect-web3/primitives"
import type { TxExecution } from "../Messages.js"

/** An EVM log, under Ethereum's names. */
export interface Log {
  readonly address: Address
  readonly topics: ReadonlyArray<Hex>
  readonly data: Hex
  readonly blockNumber: bigint
  readonly transactionHash: Hex
  /** Its place among the events of its transaction. */
  readonly index: number
}

/** A committed transaction. Burrow's blocks are final. */
export interface Receipt {
  readonly transactionHash: Hex
  readonly blockNumber: bigint
  readonly gasUsed: bigint
  /** The contract that it created. */
  readonly contractAddress?: Address | undefined
  readonly returnData: Hex
  /** Empty if it failed, and without those of inner calls that reverted. */
  readonly logs: ReadonlyArray<Log>
  /** All that the node said. */
  readonly execution: TxExecution
}
