import { Data } from "effect"

/** Text that is not the hex, address, quantity or amount that it should be. */
export class InvalidValue extends Data.TaggedError("InvalidValue")<{
  readonly expected: string
  /** What came, shortened so that a key in the wrong place is not logged. */
  readonly received: string
}> {
  override get message(): string {
    return `Expected ${this.expected}, got ${this.received}`
  }
}
