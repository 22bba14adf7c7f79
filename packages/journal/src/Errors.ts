import { Data } from "effect"

/** This `once` key belongs to a send with other content. Nothing was broadcast. */
export class KeyConflict extends Data.TaggedError("KeyConflict")<{
  readonly key: string
  /** The fields that differ from the first send's. */
  readonly fields: ReadonlyArray<string>
  /** The first send was refused, but another node may hold it, and this one cannot take its place. */
  readonly wasRefused?: boolean | undefined
}> {
  override get message(): string {
    const advice = this.wasRefused
      ? "That one was refused, but may be mined until its nonce is spent. Repeat it, or free the key with Send.release."
      : "Give each send a key of its own."
    return `The key ${JSON.stringify(this.key)} was used for a send with another ${this.fields.join(", ")}. ${advice}`
  }
}

/** The Journal cannot be opened, read or written. A send that fails with it broadcast nothing, and keeps its key. */
export class JournalError extends Data.TaggedError("JournalError")<{
  /** `OtherKind`: the key stands for another kind of send. `Unsupported`: this Journal cannot hold this kind. */
  readonly reason:
    | "Unavailable"
    | "Locked"
    | "Corrupt"
    | "NewerVersion"
    | "InTransaction"
    | "Closed"
    | "OtherKind"
    | "Unsupported"
  readonly message: string
  readonly cause?: unknown
}> {}
