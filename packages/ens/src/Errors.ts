import { Data } from "effect"

const quoted = (text: string): string => JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}…` : text)

/** Text that is not an ENS name by the rules of ENSIP-15. */
export class InvalidName extends Data.TaggedError("InvalidName")<{
  readonly ensName: string
  readonly detail: string
}> {
  override get message(): string {
    return `${quoted(this.ensName)} is not a valid ENS name: ${this.detail}`
  }
}

/** The name has no resolver, as is so when nobody has registered it, or its resolver has no address for it. */
export class NameNotFound extends Data.TaggedError("NameNotFound")<{
  readonly ensName: string
  readonly reason: "NoResolver" | "NoAddress"
}> {
  override get message(): string {
    return this.reason === "NoResolver"
      ? `${quoted(this.ensName)} is not registered, or has no resolver. Check its spelling and the chain.`
      : `${quoted(this.ensName)} has no address for this chain or coin. Its owner has to set one.`
  }
}

/** ENS could not be asked, or gave an answer that cannot be used. */
export class EnsError extends Data.TaggedError("EnsError")<{
  /**
   * - `InvalidInput`: an argument or an option.
   * - `NoRegistry`: ENS is not on this chain, at this block, or at the address given.
   * - `ResolverFailed`: the name's resolver reverted, or its answer is malformed.
   */
  readonly reason: "InvalidInput" | "NoRegistry" | "ResolverFailed"
  readonly message: string
}> {}

/** The part of a resolution that is off the chain (EIP-3668) failed. */
export class OffchainLookupError extends Data.TaggedError("OffchainLookupError")<{
  /**
   * - `Forbidden`: the `gateways` option of `Ens.layer` does not allow it. Nothing was sent there.
   * - `LimitExceeded`: too many bytes, redirects, requests or rounds.
   * - `InvalidLookup`: what the contract asked for is against EIP-3668.
   */
  readonly reason:
    | "Forbidden"
    | "LimitExceeded"
    | "InvalidLookup"
    | "Unreachable"
    | "Timeout"
    | "Status"
    | "InvalidResponse"
  readonly detail: string
  /** The gateway's origin. */
  readonly gateway?: string | undefined
  /** The HTTP status, when that is the reason. */
  readonly status?: number | undefined
}> {
  override get message(): string {
    return `The off-chain lookup${this.gateway === undefined ? "" : ` at ${this.gateway}`} failed: ${this.detail}`
  }

  /** Whether the same lookup may succeed later. */
  get isTransient(): boolean {
    const { reason, status = 0 } = this
    return reason === "Unreachable" || reason === "Timeout" || status >= 500 || status === 408 || status === 429
  }
}
