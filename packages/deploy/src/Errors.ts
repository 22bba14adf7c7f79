import { Data } from "effect"

/** A name was used before for other bytecode, arguments or content. Nothing was sent for it. */
export class DeployConflict extends Data.TaggedError("DeployConflict")<{
  /** The name of the contract or step. */
  readonly step: string
  /** What differs. */
  readonly fields: ReadonlyArray<string>
}> {
  override get message(): string {
    const name = JSON.stringify(this.step)
    return `${name} was sent before, and has changed: ${this.fields.join(", ")}. Undo the change, give it a new name, or do it again with --redo ${name}.`
  }
}

/** The records cannot be used, or a deploy cannot be made as it is asked for. */
export class DeployError extends Data.TaggedError("DeployError")<{
  readonly reason: "Unavailable" | "Corrupt" | "NewerVersion" | "Locked" | "NotOnChain" | "NotRecorded" | "Invalid"
  readonly message: string
}> {}
