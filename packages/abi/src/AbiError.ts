import { Data } from "effect"

/** An ABI, a value or data that cannot be used. */
export class AbiError extends Data.TaggedError("AbiError")<{
  /** What is at fault: the ABI itself, a value to encode, data to decode, or the choice among overloads. */
  readonly reason: "InvalidAbi" | "InvalidValue" | "InvalidData" | "Overload"
  /** The function, event or error concerned, such as `transfer(address,uint256)`. Empty for bare parameters. */
  readonly signature: string
  /** The argument concerned, such as `orders[2].amount`. Empty when it is the whole. */
  readonly path: string
  readonly detail: string
}> {
  override get message(): string {
    const action = {
      InvalidAbi: `Invalid ABI${this.signature && ` entry ${this.signature}`}`,
      InvalidValue: `Cannot encode ${this.signature || "the values"}`,
      InvalidData: `Cannot decode ${this.signature || "the data"}`,
      Overload: `Cannot choose an overload of ${this.signature}`
    }[this.reason]
    return `${action}${this.path && ` at ${this.path}`}: ${this.detail}`
  }
}
