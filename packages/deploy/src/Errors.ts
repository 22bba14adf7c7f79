import type { Address } from "@effect-web3/primitives"
import { Data } from "effect"

interface Change {
  /** The name of the contract or step. */
  readonly step: string
  /** What differs. */
  readonly fields: ReadonlyArray<string>
}

/** A name was used before for other bytecode, arguments or content. Nothing was sent for it. */
export class DeployConflict extends Data.TaggedError("DeployConflict")<{
  /** The name of the contract or step. */
  readonly step: string
  /** What differs. */
  readonly fields: ReadonlyArray<string>
  /** The script's other conflicts, as far as `Deploy.run` could find them. */
  readonly others?: ReadonlyArray<Change> | undefined
}> {
  override get message(): string {
    const name = JSON.stringify(this.step)
    const keep = this.fields.join() === "bytecode" ? ` To accept the recorded contract, use --keep ${name}.` : ""
    const others = this.others?.map(({ fields, step }) => `${JSON.stringify(step)} (${fields.join(", ")})`)
    const more = others?.length ? `\nThese have changed too: ${others.join(", ")}.` : ""
    return `${name} was sent before, and has changed: ${this.fields.join(", ")}. Undo the change, give it a new name, or do it again with --redo ${name}.${keep}${more}`
  }
}

/** The records cannot be used, a deploy cannot be made as it is asked for, or it waits for a Safe's owners. */
export class DeployError extends Data.TaggedError("DeployError")<{
  readonly reason:
    | "Unavailable"
    | "Corrupt"
    | "NewerVersion"
    | "Locked"
    | "NotOnChain"
    | "NotRecorded"
    | "Invalid"
    | "NotEnsured"
    | "UnsafeUpgrade"
    | "UpgradedElsewhere"
    | "AwaitingSafe"
  readonly message: string
  /** With `AwaitingSafe`: what the Safe has to do, and the file for its Transaction Builder. */
  readonly batch?:
    | {
        readonly safe: Address
        readonly file: string
        readonly calls: ReadonlyArray<{ readonly name: string; readonly call: string }>
      }
    | undefined
}> {}
