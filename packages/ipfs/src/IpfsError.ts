import { Data } from "effect"

/** A call to an IPFS node or gateway failed. It holds no credential, and of the URL only the host. */
export class IpfsError extends Data.TaggedError("IpfsError")<{
  /**
   * - `InvalidInput`: a URL, name, value or local file that cannot be sent.
   * - `Unreachable`, `Timeout`: no answer, or silence for longer than the timeout.
   * - `Unauthorized`, `RateLimited`, `Refused`: the node said no, at once or in mid-stream.
   * - `Incomplete`: the answer broke off.
   * - `InvalidResponse`: the answer is not what Kubo sends.
   */
  readonly reason:
    | "InvalidInput"
    | "Unreachable"
    | "Timeout"
    | "Unauthorized"
    | "RateLimited"
    | "Refused"
    | "Incomplete"
    | "InvalidResponse"
  /** Such as `"pin/add"`. */
  readonly command: string
  readonly detail: string
  /** The HTTP status, when that was the refusal. */
  readonly status?: number | undefined
}> {
  override get message(): string {
    return `IPFS ${this.command}: ${this.detail}`
  }

  /** Whether the same call may succeed later. Kubo gives its own refusals the status 500. */
  get isTransient(): boolean {
    if (this.reason === "Refused") return this.status === 408 || (this.status ?? 0) > 501
    return this.reason !== "InvalidInput" && this.reason !== "Unauthorized" && this.reason !== "InvalidResponse"
  }
}
