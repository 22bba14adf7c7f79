import { Data } from "effect"

/** An account that cannot be opened, or cannot sign. It never holds a key, a phrase or a password. */
export class AccountError extends Data.TaggedError("AccountError")<{
  readonly reason:
    | "InvalidKey"
    | "InvalidMnemonic"
    | "InvalidKeystore"
    | "InvalidAddress"
    | "InvalidPayload"
    | "InvalidSignature"
    | "WrongPassword"
    | "NoAccount"
    | "Unsupported"
    | "SignerFailed"
  readonly message: string
  /** What your own signer failed with. */
  readonly cause?: unknown
}> {}
