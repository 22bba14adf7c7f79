export { registryAbi, resolverAbi } from "./internal/abis.js"
export type { CoinAddress } from "./internal/coins.js"
export type { ContentHash } from "./internal/contenthash.js"
export { owner, type RegistryError, registry, resolver, resolverContract, ttl } from "./internal/contracts.js"
export { labelhash, namehash, normalize } from "./internal/names.js"
export type { ReadError } from "./internal/query.js"
export {
  abi,
  type ChainOptions,
  contenthash,
  lookup,
  name,
  pubkey,
  type ResolveError,
  resolve,
  resolveCoin,
  text
} from "./internal/records.js"
export * from "./internal/setters.js"
export { type GatewayOptions, layer, type Options } from "./internal/settings.js"
