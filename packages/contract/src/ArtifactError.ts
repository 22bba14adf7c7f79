import { Data } from "effect"

/** A compiler's output that cannot be read, or bytecode that cannot be deployed as it is. */
export class ArtifactError extends Data.TaggedError("ArtifactError")<{
  /** `NoContracts` is for a well-formed file of another kind, such as build info or a `package.json`. */
  readonly reason: "Unreadable" | "NoContracts" | "Invalid" | "NoBytecode" | "Unlinked"
  readonly file?: string | undefined
  readonly detail: string
}> {
  override get message(): string {
    return this.file === undefined ? this.detail : `${this.file}: ${this.detail}`
  }
}
