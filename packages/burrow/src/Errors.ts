import { Abi } from "@effect-web3/abi"
import type { JsonRpcError, NodeError } from "@effect-web3/jsonrpc"
import type { Address, Hex } from "@effect-web3/primitives"
import { Data } from "effect"
import type { Receipt } from "./internal/receiptModel.js"

export { InvalidQuery } from "./internal/condition.js"

/** Every way in which a request can fail. Over gRPC, the `code` of a `NodeError` is the status. */
export type BurrowError = JsonRpcError

/** A key that cannot be used. The message holds no part of it. */
export class InvalidKey extends Data.TaggedError("InvalidKey")<{ readonly message: string }> {}

/** A transaction that is malformed, lacks a key or is wrongly signed. Nothing was sent. */
export class InvalidTransaction extends Data.TaggedError("InvalidTransaction")<{
  readonly reason: "Payload" | "Signer" | "Signature"
  readonly message: string
}> {}

// `Rejected`, `Reverted` and `NoContract` share their tags with Ethereum's, so each has that one's fields and meaning.

/** The node refused the transaction. It is in no block, and its sequence is not spent. */
export class Rejected extends Data.TaggedError("Rejected")<{
  readonly kind: NodeError["kind"]
  /** The node's reason alone. */
  readonly detail: string
  readonly cause: NodeError
}> {
  override get message(): string {
    return `The node refused the transaction: ${this.detail}`
  }
}

/** The contract reverted. With a `receipt`, the transaction is in a block and its sequence is spent. */
export class Reverted<Reason = Abi.StandardReason> extends Data.TaggedError("Reverted")<{
  readonly reason: Reason
  readonly data: Hex
  readonly receipt?: Receipt | undefined
}> {
  override get message(): string {
    const subject = this.receipt ? `Transaction ${this.receipt.transactionHash} was committed and reverted` : "Reverted"
    return `${subject}: ${Abi.describeRevert(this.reason as Abi.StandardReason)}`
  }
}

/** The EVM failed in another way than a revert. If this was a send, it is in a block and its sequence is spent. */
export class ExecutionFailed extends Data.TaggedError("ExecutionFailed")<{
  /** Burrow's error code: 5 is insufficient gas, and 23 an address that does not exist. */
  readonly code: number
  readonly detail: string
  /** Absent for a simulation, and when the node signed. */
  readonly receipt?: Receipt | undefined
}> {
  override get message(): string {
    const advice = this.code === 5 ? ". Raise gasLimit with Burrow.withParam" : ""
    return `Execution failed with code ${this.code}: ${this.detail}${advice}`
  }
}

/** The transaction may have reached the node, and may yet be committed. */
export class TransactionUnsettled extends Data.TaggedError("TransactionUnsettled")<{
  readonly detail: string
  /** Absent when the node signed, and its answer was lost. */
  readonly hash?: Hex | undefined
}> {
  override get message(): string {
    const advice = this.hash ? `Call Burrow.wait("${this.hash}")` : "Check the account's sequence"
    return `The transaction has no outcome yet (${this.detail}). ${advice} before sending it again`
  }
}

/** There is no code at the address, or no ABI was stored with it. Nothing was sent. */
export class NoContract extends Data.TaggedError("NoContract")<{
  readonly address: Address
  readonly missing: "code" | "metadata"
}> {
  override get message(): string {
    return this.missing === "code"
      ? `No contract at ${this.address}. Check the address and the chain`
      : `The chain holds no ABI for ${this.address}. Give one to Contract.make`
  }
}

/** Every way in which a simulation can fail. */
export type CallError<Reason = Abi.StandardReason> =
  BurrowError | InvalidTransaction | Reverted<Reason> | ExecutionFailed

/** Every way in which a send can fail. Only after `TransactionUnsettled` is the transaction's fate open. */
export type SendError<Reason = Abi.StandardReason> = CallError<Reason> | Rejected | TransactionUnsettled
