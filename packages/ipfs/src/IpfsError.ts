import { Data } from "effect"

// Kubo gives all its refusals one code, so only their words tell them apart. They may quote a name, so each is anchored.
const noPath = /(^|: )(no link named "|key not found: "|func called on wrong kind: "LookupBy|file does not exist$)/
const noPin = /^(not pinned or pinned indirectly|path '.*' is not pinned)$/s
const noContent = /(^|: )(block was not found locally|ipld: could not find )/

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

  /**
   * What was not there, if that is why it was `Refused`.
   * - `Path`: the directory or node was found, and has no such name.
   * - `Content`: the node has no block of that CID, and got none.
   * - `Pin`: the CID has no pin of its own.
   */
  get missing(): "Path" | "Content" | "Pin" | undefined {
    if (this.reason !== "Refused") return undefined
    if (noPath.test(this.detail)) return "Path"
    if (noPin.test(this.detail)) return "Pin"
    return noContent.test(this.detail) || (this.command === "gateway" && this.status === 404) ? "Content" : undefined
  }

  /** Whether the same call may succeed later. Kubo gives its own refusals the status 500. */
  get isTransient(): boolean {
    if (this.reason === "Refused") return this.status === 408 || (this.status ?? 0) > 501
    return this.reason !== "InvalidInput" && this.reason !== "Unauthorized" && this.reason !== "InvalidResponse"
  }
}
