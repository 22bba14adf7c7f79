import { Data } from "effect"

/** Why there is no answer. */
export type TransportErrorReason =
  | "InvalidRequest"
  | "InvalidOptions"
  | "Unsupported"
  | "WrongChain"
  | "Unreachable"
  | "Disconnected"
  | "Timeout"
  | "Status"
  | "TooLarge"
  | "Closed"

/** No answer came: the request could not be made, or it or its answer was lost. */
export class TransportError extends Data.TaggedError("TransportError")<{
  readonly reason: TransportErrorReason
  readonly method: string
  readonly detail: string
  /** False only when the request is known not to have left this process. */
  readonly mayHaveArrived: boolean
  /** The HTTP status, when that is the reason. */
  readonly status?: number | undefined
  /** When the `method` is `once`, the `KeyConflict` or `JournalError` that kept an extrinsic from being sent. */
  readonly cause?: unknown
}> {
  override get message(): string {
    return `${this.method}: ${this.detail}`
  }

  /** Whether the same request may succeed later. */
  get isTransient(): boolean {
    if (this.reason === "Status") return this.status === undefined || this.status >= 500 || this.status === 408
    return this.reason === "Unreachable" || this.reason === "Disconnected" || this.reason === "Timeout"
  }
}

/** What a refusal means. The kinds from `NonceTooLow` on come from Ethereum nodes only. */
export type NodeErrorKind =
  | "RateLimited"
  | "QuotaExceeded"
  | "Unauthorized"
  | "MethodNotFound"
  | "Unknown"
  | "NonceTooLow"
  | "NonceTooHigh"
  | "AlreadyKnown"
  | "ReplacementUnderpriced"
  | "FeeTooLow"
  | "InsufficientFunds"
  | "IntrinsicGasTooLow"
  | "GasLimitExceeded"
  | "InvalidTransaction"
  | "PoolFull"
  | "Reverted"
  | "RangeTooLarge"
  | "BlockNotFound"
  | "StatePruned"
  | "FilterNotFound"

const passing =
  /timed? ?out|deadline exceeded|temporar|try again|service unavailable|busy|overloaded|in progress|syncing|upstream|no healthy|no backend/i

/** The node said no. `code`, `message` and `data` are its own. */
export class NodeError extends Data.TaggedError("NodeError")<{
  readonly kind: NodeErrorKind
  readonly method: string
  readonly message: string
  readonly code?: number | undefined
  readonly data?: unknown
  /** The HTTP status, unless it was 200. */
  readonly status?: number | undefined
  /** What a reverted call returned. A reason that came only as text is encoded as `Error(string)`. */
  readonly revertData?: `0x${string}` | undefined
  /** How long the node asked to be left alone. */
  readonly retryAfterMillis?: number | undefined
}> {
  /** Whether the same request may succeed later. */
  get isTransient(): boolean {
    return this.kind === "RateLimited" || (this.kind === "Unknown" && passing.test(this.message))
  }
}

/** An answer came that is not JSON-RPC, or not what the method returns. */
export class InvalidResponse extends Data.TaggedError("InvalidResponse")<{
  readonly method: string
  readonly detail: string
}> {
  override get message(): string {
    return `${this.method}: invalid answer: ${this.detail}`
  }

  /** True: gateways garble an answer now and then. */
  get isTransient(): boolean {
    return true
  }
}

/** Every way in which a request can fail. */
export type JsonRpcError = TransportError | NodeError | InvalidResponse
