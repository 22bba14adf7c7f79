import { Address } from "@effect-web3/primitives"
import { Provider, type ProviderError } from "@effect-web3/provider"
import { Context, Duration, Effect, Either, Exit, Layer, Option } from "effect"
import type { EnsError } from "../Errors.js"
import { invalidInput, noRegistry } from "./failures.js"

/** Where off-chain lookups may go, and how much they may cost. */
export interface GatewayOptions {
  /** Origins, such as `"http://localhost:8080"`, that may be asked besides public hosts over https. */
  readonly allow?: ReadonlyArray<string> | undefined
  /** For one gateway, from its DNS lookup through its redirects to the last byte. Default 10 seconds. */
  readonly timeout?: Duration.DurationInput | undefined
  /** For one answer. Default 1 MB. */
  readonly maxResponseBytes?: number | undefined
  /** For one gateway. Default 3. */
  readonly maxRedirects?: number | undefined
  /** How often a contract may ask for a lookup while one record is read. Default 8. */
  readonly maxRounds?: number | undefined
  /** How many gateways are tried in all while one record is read. Default 16. */
  readonly maxRequests?: number | undefined
}

/** The options of `layer`. */
export interface Options {
  /** A registry other than the chain's known one. Names are then resolved through it, unless `universalResolver` is set. */
  readonly registry?: Address | undefined
  /** A Universal Resolver other than the chain's known one. */
  readonly universalResolver?: Address | undefined
  /** With `false`, no off-chain lookup is made. */
  readonly gateways?: GatewayOptions | false | undefined
}

export interface Policy {
  readonly isEnabled: boolean
  readonly allow: ReadonlyArray<string>
  readonly timeout: Duration.Duration
  readonly maxResponseBytes: number
  readonly maxRedirects: number
  readonly maxRounds: number
  readonly maxRequests: number
}

const defaults = (): Policy => ({
  isEnabled: true,
  allow: [],
  timeout: Duration.seconds(10),
  maxResponseBytes: 1024 * 1024,
  maxRedirects: 3,
  maxRounds: 8,
  maxRequests: 16
})

export class Settings extends Context.Reference<Settings>()("@effect-web3/ens/Settings", {
  defaultValue: (): Omit<Options, "gateways"> & { readonly policy: Policy } => ({ policy: defaults() })
}) {}

const invalid = (option: string, problem: string) => invalidInput({ message: `Ens.layer: ${option}: ${problem}` })

const addressOf = (options: Options, option: "registry" | "universalResolver") =>
  options[option] === undefined
    ? Either.right(undefined)
    : Either.mapLeft(Address.parse(options[option]), ({ message }) => invalid(option, message))

const originOf = (text: string): Either.Either<string, EnsError> => {
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined
  return url !== undefined && url.href === `${url.origin}/`
    ? Either.right(url.origin)
    : Either.left(invalid("gateways.allow", "Expected origins such as http://localhost:8080, with no path"))
}

const policyOf = (gateways: Options["gateways"]): Either.Either<Policy, EnsError> => {
  const given = gateways || {}
  const usual = defaults()
  const limit = (option: Extract<keyof GatewayOptions, `max${string}`>) =>
    Either.liftPredicate(
      given[option] ?? usual[option],
      (count) => Number.isSafeInteger(count) && count >= 0,
      () => invalid(`gateways.${option}`, "Expected a whole number from zero up")
    )
  return Either.all({
    isEnabled: Either.right(gateways !== false),
    allow: Either.all([given.allow ?? []].flat().map(originOf)),
    timeout: Either.fromOption(
      Option.filter(Duration.decodeUnknown(given.timeout ?? usual.timeout), (timeout) => !Duration.isZero(timeout)),
      () => invalid("gateways.timeout", 'Expected a duration above zero such as "10 seconds"')
    ),
    maxResponseBytes: limit("maxResponseBytes"),
    maxRedirects: limit("maxRedirects"),
    maxRounds: limit("maxRounds"),
    maxRequests: limit("maxRequests")
  })
}

/** Changes where ENS is, or what off-chain lookups may do. Ethereum and Sepolia need no Layer. */
export const layer = (options: Options): Layer.Layer<never, EnsError> =>
  Layer.effect(
    Settings,
    Exit.fromEither(
      Either.all({
        registry: addressOf(options, "registry"),
        universalResolver: addressOf(options, "universalResolver"),
        policy: policyOf(options.gateways)
      })
    )
  )

// Ethereum, Sepolia and Holesky; then the ids that a local fork of them may have.
const knownChains = [1, 11155111, 17000, 31337, 1337]

export const known = {
  registry: "0x00000000000c2e074ec69a0dfb2997ba6c7d2e1e",
  universalResolver: "0xeeeeeeee14d718c2b47d9923deab1335e144eeee"
} as const

export const chainId: Effect.Effect<number, ProviderError, Provider.Provider> = Effect.flatMap(
  Provider.Provider,
  (provider) => provider.chainId
)

/** On a chain that ENS has not deployed to, the known addresses are not trusted. */
export const registryAddress: Effect.Effect<Address, EnsError | ProviderError, Provider.Provider> = Effect.gen(
  function* () {
    const { registry } = yield* Settings
    if (registry !== undefined) return registry
    const id = yield* chainId
    return knownChains.includes(id) ? known.registry : yield* noRegistry(`ENS is not on chain ${id}`)
  }
)
