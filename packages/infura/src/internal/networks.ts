import { Either } from "effect"
import { InfuraError } from "../InfuraError.js"

/** Infura's EVM networks, each named as its subdomain is. */
export const networks = [
  "mainnet",
  "sepolia",
  "hoodi",
  "arbitrum-mainnet",
  "arbitrum-sepolia",
  "avalanche-mainnet",
  "avalanche-fuji",
  "base-mainnet",
  "base-sepolia",
  "blast-mainnet",
  "blast-sepolia",
  "bsc-mainnet",
  "bsc-testnet",
  "celo-mainnet",
  "celo-sepolia",
  "hemi-mainnet",
  "hemi-testnet",
  "hyperevm-mainnet",
  "hyperevm-testnet",
  "linea-mainnet",
  "linea-sepolia",
  "mantle-mainnet",
  "mantle-sepolia",
  "megaeth-mainnet",
  "megaeth-testnet",
  "monad-mainnet",
  "monad-testnet",
  "opbnb-mainnet",
  "opbnb-testnet",
  "optimism-mainnet",
  "optimism-sepolia",
  "palm-mainnet",
  "palm-testnet",
  "polygon-mainnet",
  "polygon-amoy",
  "scroll-mainnet",
  "scroll-sepolia",
  "sei-mainnet",
  "sei-testnet",
  "swellchain-mainnet",
  "swellchain-testnet",
  "unichain-mainnet",
  "unichain-sepolia",
  "zksync-mainnet",
  "zksync-sepolia"
] as const

/** One of `networks`. */
export type Network = (typeof networks)[number]

const successors = new Map<string, Network>([
  ["ropsten", "sepolia"],
  ["rinkeby", "sepolia"],
  ["kovan", "sepolia"],
  ["goerli", "sepolia"],
  ["görli", "sepolia"],
  ["holesky", "hoodi"],
  ["arbitrum-rinkeby", "arbitrum-sepolia"],
  ["arbitrum-goerli", "arbitrum-sepolia"],
  ["base-goerli", "base-sepolia"],
  ["celo-alfajores", "celo-sepolia"],
  ["linea-goerli", "linea-sepolia"],
  ["optimism-kovan", "optimism-sepolia"],
  ["optimism-goerli", "optimism-sepolia"],
  ["polygon-mumbai", "polygon-amoy"]
])

/** With `baseUrl` the name is in no URL, so one that is newer than the list may pass. */
export const checkNetwork = (given: string, hasBaseUrl: boolean): Either.Either<string, InfuraError> => {
  const name = String(given).trim().toLowerCase()
  const successor = successors.get(name)
  if (successor !== undefined) {
    const message = `Infura has retired the network ${name}. Use "${successor}".`
    return Either.left(new InfuraError({ reason: "RetiredNetwork", message }))
  }
  if (hasBaseUrl || networks.some((network) => network === name)) return Either.right(name)
  // What came is not quoted: it may be a credential in the wrong place.
  const near = networks.filter((network) => network.startsWith(name.slice(0, 3)))
  const choices = (near.length > 0 ? near : networks).join(", ")
  const message = `The network is not one of Infura.networks. Use one of ${choices}; for a newer one, give its baseUrl.`
  return Either.left(new InfuraError({ reason: "UnknownNetwork", message }))
}
