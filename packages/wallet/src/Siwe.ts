import { randomBytes } from "node:crypto"
import { Signature } from "@effect-web3/account"
import type { Address, Hex } from "@effect-web3/primitives"
import { AmbientBlock, Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Clock, Effect, type Either } from "effect"
import { type Fields, faultIn, invalidMessage, write } from "./internal/siweText.js"
import { SiweError } from "./SiweError.js"

export type { Fields } from "./internal/siweText.js"

/** The text that a wallet signs to sign in (ERC-4361). */
export const message = (fields: Fields): Either.Either<string, SiweError> => write(fields)

/** A nonce that nobody can guess. */
export const nonce: Effect.Effect<string> = Effect.sync(() => randomBytes(16).toString("hex"))

/** What a client has sent, and what the server expects of it. */
export interface SignIn {
  readonly message: string
  readonly signature: Hex
  /** Your own host, with its port if it has one. Never take it from the request. */
  readonly domain: string
  /** The nonce that you gave to this client. */
  readonly nonce: string
  /** What a message that names a scheme must name. By default `https`. */
  readonly scheme?: string | undefined
}

/** The fields of a message that has been verified. */
export interface Verified extends Fields {
  readonly issuedAt: Date
}

const longestMessage = 65_536
/** The client's clock may have written `issuedAt`. */
const clockSkewMillis = 5 * 60_000

const refuse = (reason: SiweError["reason"], message: string) => Effect.fail(new SiweError({ reason, message }))

const parse = (text: string): Effect.Effect<Verified, SiweError> =>
  Effect.gen(function* () {
    if (typeof text !== "string" || text.length > longestMessage) {
      return yield* Effect.fail(invalidMessage(`Expected a sign-in message of at most ${longestMessage} characters`))
    }
    const { parseSiweMessage } = yield* Effect.promise(() => import("viem/siwe"))
    const fields = parseSiweMessage(text) as Verified
    const fault =
      fields.issuedAt === undefined ? invalidMessage("The text is not a sign-in message of ERC-4361") : faultIn(fields)
    return fault ? yield* Effect.fail(fault) : { ...fields, address: fields.address.toLowerCase() as Address }
  })

const checkAudience = (fields: Verified, expected: SignIn): Effect.Effect<void, SiweError> => {
  const { domain, nonce, scheme = "https" } = expected
  if (!domain) return refuse("WrongDomain", "Siwe.verify needs the domain that it is to expect")
  if (!nonce) return refuse("WrongNonce", "Siwe.verify needs the nonce that this client was given")
  // Clients on http://localhost seldom name their scheme, so one that is left out passes.
  const [named, own] = [`${fields.scheme ?? scheme}://${fields.domain}`, `${scheme}://${domain}`]
  if (named.toLowerCase() !== own.toLowerCase()) {
    return refuse("WrongDomain", `The message is for ${named.slice(0, 300)}, and not for ${own}`)
  }
  return fields.nonce === nonce ? Effect.void : refuse("WrongNonce", "The message has another nonce than was given")
}

const checkTimes = ({ expirationTime, notBefore, issuedAt }: Verified, now: number): Effect.Effect<void, SiweError> => {
  if (expirationTime !== undefined && now >= expirationTime.getTime()) {
    return refuse("Expired", `The message expired at ${expirationTime.toISOString()}`)
  }
  if (notBefore !== undefined && now < notBefore.getTime()) {
    return refuse("NotYetValid", `The message is not valid before ${notBefore.toISOString()}`)
  }
  return now + clockSkewMillis < issuedAt.getTime()
    ? refuse("NotYetValid", `The message says that it was issued at ${issuedAt.toISOString()}, which is yet to come`)
    : Effect.void
}

/**
 * Checks a sign-in's domain, nonce, times, chain and signature, and gives its fields. Any kind of account may have
 * signed it. A failure of the node is a `ProviderError`, and says nothing of the sign-in.
 */
export const verify = (signIn: SignIn): Effect.Effect<Verified, SiweError | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const { message, signature } = signIn
    const fields = yield* parse(message)
    yield* checkAudience(fields, signIn)
    yield* checkTimes(fields, yield* Clock.currentTimeMillis)
    const chainId = yield* Eth.chainId
    if (fields.chainId !== chainId) {
      return yield* refuse("WrongChain", `The message is for chain ${fields.chainId}, and not for chain ${chainId}`)
    }
    // A wallet's owners of an earlier block must not sign in.
    const isValid = yield* AmbientBlock.ignore(Signature.verifyOnChain({ address: fields.address, message, signature }))
    return isValid ? fields : yield* refuse("InvalidSignature", `${fields.address} did not sign this message`)
  }).pipe(Effect.catchTag("AccountError", ({ message }) => Effect.fail(invalidMessage(message))))
