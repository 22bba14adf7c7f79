import { Data } from "effect"

/** A sign-in that must be refused, or a message that cannot be written. */
export class SiweError extends Data.TaggedError("SiweError")<{
  readonly reason:
    | "InvalidMessage"
    | "WrongDomain"
    | "WrongNonce"
    | "WrongChain"
    | "Expired"
    | "NotYetValid"
    | "InvalidSignature"
  readonly message: string
}> {}
