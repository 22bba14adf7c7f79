import { Abi } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import type { Receipt } from "@effect-web3/provider"
import { Data } from "effect"

/** A request that cannot be sent as it is. Nothing was broadcast. */
export class InvalidRequest extends Data.TaggedError("InvalidRequest")<{
  readonly field: string
  readonly problem: string
}> {
  override get message(): string {
    return `Invalid ${this.field}: ${this.problem}`
  }
}

/** The call or the estimate reverted, or the mined transaction did, in which case there is a `receipt`. */
export class Reverted<Reason = Abi.StandardReason> extends Data.TaggedError("Reverted")<{
  readonly reason: Reason
  readonly data: Hex
  readonly receipt?: Receipt | undefined
  /** The `once` key of the mined transaction, whose outcome this is for good. */
  readonly key?: string | undefined
  /** Which of the requests of `simulate` it was. */
  readonly index?: number | undefined
}> {
  override get message(): string {
    const reason = Abi.describeRevert(this.reason as Abi.StandardReason)
    return this.receipt === undefined
      ? `Reverted: ${reason}`
      : `Transaction ${this.receipt.transactionHash} was mined and reverted: ${reason}`
  }
}

/** A contract's method was used on an address that has no code. Nothing was broadcast. */
export class NoContract extends Data.TaggedError("NoContract")<{ readonly address: Address }> {
  override get message(): string {
    return `No contract at ${this.address}. Check the address, the chain and the block.`
  }
}
