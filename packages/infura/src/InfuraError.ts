import { Data } from "effect"

/** Options that Infura could not be used with. It holds no credential. Requests fail with the Provider's errors. */
export class InfuraError extends Data.TaggedError("InfuraError")<{
  readonly reason: "RetiredNetwork" | "UnknownNetwork" | "InvalidKey" | "InvalidOptions"
  readonly message: string
}> {}
