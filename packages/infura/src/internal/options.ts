import { Either, Redacted } from "effect"
import { InfuraError } from "../InfuraError.js"

export type Secret = string | Redacted.Redacted

/** Without the line end or byte order mark of the file that it was read from. */
export const reveal = (secret: Secret | undefined): string =>
  String((Redacted.isRedacted(secret) ? Redacted.value(secret) : secret) ?? "").trim()

export const invalid = (message: string): Either.Either<never, InfuraError> =>
  Either.left(new InfuraError({ reason: "InvalidOptions", message }))
