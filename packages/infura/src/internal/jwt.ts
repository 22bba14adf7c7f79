import { createPrivateKey, type KeyObject } from "node:crypto"
import { Address } from "@effect-web3/primitives"
import { Clock, Duration, Effect, Either, Exit, Option, Redacted, SynchronizedRef } from "effect"
import { InfuraError } from "../InfuraError.js"
import { invalid, reveal, type Secret } from "./options.js"

/** How to sign JWTs. An allowlist overrides the project's own for the requests that bear the token. */
export interface JwtOptions {
  /** In PEM: RSA of 2048 bits or more for RS256, or P-256 for ES256. */
  readonly privateKey: Secret
  /** The id that Infura's dashboard gives the public key. */
  readonly kid: string
  /** Default 1 hour. */
  readonly expiresIn?: Duration.DurationInput | undefined
  readonly methods?: ReadonlyArray<string> | undefined
  readonly addresses?: ReadonlyArray<Address> | undefined
  readonly origins?: ReadonlyArray<string> | undefined
  readonly userAgents?: ReadonlyArray<string> | undefined
}

interface Token {
  readonly value: Redacted.Redacted
  readonly renewAt: number
}

const algorithmOf = ({ asymmetricKeyDetails: details, asymmetricKeyType: type }: KeyObject): Option.Option<string> => {
  if (type === "rsa" && (details?.modulusLength ?? 0) >= 2048) return Option.some("RS256")
  return details?.namedCurve === "prime256v1" ? Option.some("ES256") : Option.none()
}

const readKey = (pem: Secret) => {
  const invalidKey = (problem: string) => () =>
    new InfuraError({ reason: "InvalidKey", message: `The JWT key ${problem}` })
  return Either.gen(function* () {
    const key = yield* Either.try({
      // Environment files hold line breaks as \n.
      try: () => createPrivateKey(reveal(pem).replace(/(\\r)?\\n/g, "\n")),
      catch: invalidKey("is not a private key in PEM, or has a passphrase")
    })
    const alg = yield* Either.fromOption(algorithmOf(key), invalidKey("must be RSA of 2048 bits or more, or P-256"))
    return { key, alg }
  })
}

const allowlistsOf = (options: JwtOptions): Either.Either<object, InfuraError> => {
  for (const name of ["methods", "addresses", "origins", "userAgents"] as const) {
    const list: unknown = options[name]
    // An empty allowlist allows everything, which is never what was meant.
    if (list !== undefined && !(Array.isArray(list) && list.length > 0)) {
      return invalid(`The JWT's ${name} must be a list with at least one entry. Leave it out for no limit.`)
    }
  }
  const { methods, origins, userAgents } = options
  return Either.match(Either.all((options.addresses ?? []).map(Address.parse)), {
    onLeft: ({ message }) => invalid(`The JWT's addresses: ${message}`),
    onRight: (addresses) =>
      Either.right({ methods, addresses: options.addresses && addresses, origins, user_agents: userAgents })
  })
}

/** Checks the options once, and gives the Effect that signs. */
const signer = (options: JwtOptions): Either.Either<Effect.Effect<Token>, InfuraError> =>
  Either.gen(function* () {
    const { alg, key } = yield* readKey(options.privateKey)
    const allowlists = yield* allowlistsOf(options)
    const kid = reveal(options.kid)
    if (kid === "")
      return yield* invalid("The JWT's kid is missing. Infura's dashboard shows it beside the public key.")
    const life = Option.getOrElse(
      Option.map(Duration.decodeUnknown(options.expiresIn ?? "1 hour"), Duration.toMillis),
      () => 0
    )
    if (!(life >= 1000 && Number.isFinite(life))) return yield* invalid("The JWT's expiresIn must be a second or more")
    return Effect.flatMap(Clock.currentTimeMillis, (now) =>
      Effect.promise(async () => {
        const { SignJWT } = await import("jose/jwt/sign")
        const claims = { ...allowlists, aud: "infura.io", exp: Math.ceil((now + life) / 1000) }
        const token = await new SignJWT(claims).setProtectedHeader({ alg, typ: "JWT", kid }).sign(key)
        return { value: Redacted.make(token), renewAt: now + life / 2 }
      })
    )
  })

/** Signs one JWT, to hand to a client that must not have the key. */
export const signJwt = (options: JwtOptions): Effect.Effect<Redacted.Redacted, InfuraError> =>
  Effect.map(Effect.flatten(Effect.suspend(() => Exit.fromEither(signer(options)))), ({ value }) => value)

/** Gives the Effect of a token with at least half its life left, which leaves room for clocks that differ. */
export const renewing = (options: JwtOptions): Effect.Effect<Effect.Effect<Redacted.Redacted>, InfuraError> =>
  Effect.gen(function* () {
    const sign = yield* signer(options)
    const current = yield* SynchronizedRef.make(yield* sign)
    return SynchronizedRef.updateAndGetEffect(current, (token) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => (now < token.renewAt ? Effect.succeed(token) : sign))
    ).pipe(Effect.map(({ value }) => value))
  })
