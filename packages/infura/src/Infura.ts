import { Ipfs, type IpfsError } from "@effect-web3/ipfs"
import { Address, Quantity } from "@effect-web3/primitives"
import { Provider, type ProviderError } from "@effect-web3/provider"
import { type ConfigError, Effect, Exit, Layer, Predicate, Redacted, Schema, type Scope } from "effect"
import type { InfuraError } from "./InfuraError.js"
import { fromEnvironment, type Options } from "./internal/config.js"
import { renewing } from "./internal/jwt.js"
import { invalid, reveal, type Secret } from "./internal/options.js"
import { url, withPassword } from "./internal/url.js"

export type { Options } from "./internal/config.js"

export { type JwtOptions, signJwt } from "./internal/jwt.js"
export { type Network, networks } from "./internal/networks.js"
export { type Endpoint, url } from "./internal/url.js"

const headersOf = ({ jwt, origin, userAgent }: Options): Effect.Effect<Provider.Options["headers"], InfuraError> => {
  const plain = { ...(userAgent !== undefined && { "user-agent": userAgent }), ...(origin !== undefined && { origin }) }
  const bearing = (token: Secret) => ({ ...plain, authorization: Redacted.make(`Bearer ${reveal(token)}`) })
  if (jwt === undefined) return Effect.succeed(plain)
  if (Predicate.hasProperty(jwt, "privateKey")) return Effect.map(renewing(jwt), Effect.map(bearing))
  return /^[\w.~+/=-]+$/.test(reveal(jwt))
    ? Effect.succeed(bearing(jwt))
    : Exit.fromEither(invalid("jwt must be a token alone, or { privateKey, kid } to sign tokens here"))
}

/** Infura as a Provider. It connects on first use, and closes with the scope. */
export const make = (options: Options): Effect.Effect<Provider.Provider, InfuraError, Scope.Scope> =>
  Effect.gen(function* () {
    const { jwt, projectId: _projectId, secret, ...rest } = options
    const endpoint = yield* url(options)
    const password = jwt === undefined ? reveal(secret) : ""
    return yield* Provider.make({
      ...rest,
      url: password === "" ? endpoint : withPassword(endpoint, password),
      headers: yield* headersOf(options)
    })
  })

/** `make` as a Layer. */
export const layer = (options: Options): Layer.Layer<Provider.Provider, InfuraError> =>
  Layer.scoped(Provider.Provider, make(options))

/** From `INFURA_NETWORK` and `INFURA_PROJECT_ID` (or `INFURA_API_KEY`), and an optional variable for each other option. */
export const layerConfig: Layer.Layer<Provider.Provider, InfuraError | ConfigError.ConfigError> = Layer.scoped(
  Provider.Provider,
  Effect.flatMap(fromEnvironment, make)
)

/** The options of `layerIpfs`. */
export interface IpfsOptions extends Omit<Ipfs.Options, "url" | "auth"> {
  readonly projectId: Secret
  readonly secret: Secret
  /** In place of `https://ipfs.infura.io:5001`. */
  readonly baseUrl?: string | undefined
}

/** Infura's IPFS API as the `Ipfs` service. */
export const layerIpfs = (options: IpfsOptions): Layer.Layer<Ipfs.Ipfs, IpfsError> => {
  const { baseUrl = "https://ipfs.infura.io:5001", projectId, secret, ...rest } = options
  return Ipfs.layer({ ...rest, url: baseUrl, auth: { username: projectId, password: secret } })
}

/** `parity_nextNonce`: the nonce after an account's queued transactions. Infura documented it for Kovan alone. */
export const nextNonce: (address: Address) => Effect.Effect<number, ProviderError, Provider.Provider> = Provider.remote(
  "parity_nextNonce",
  { params: Schema.Tuple(Address.Schema), result: Quantity.NumberSchema }
)
