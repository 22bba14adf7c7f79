import { Deploy } from "@effect-web3/deploy"
import { Units } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { Config, ConfigProvider, Effect, Layer, type Option, Redacted } from "effect"

/** The options that say which node and which records. */
export interface Target {
  readonly rpcUrl: Option.Option<Redacted.Redacted>
  readonly directory: string
  readonly json: boolean
}

/** One URL, or several with commas between them. */
export const urlsOf = ({ rpcUrl }: Target): Effect.Effect<Redacted.Redacted> =>
  Effect.orElse(rpcUrl, () => Config.redacted("ETH_RPC_URL")).pipe(
    Effect.orElseSucceed(() => Redacted.make("http://localhost:8545"))
  )

export const providerAt = (urls: Redacted.Redacted) =>
  Provider.layerConfig.pipe(
    Layer.build,
    Effect.withConfigProvider(ConfigProvider.fromMap(new Map([["ETH_RPC_URL", Redacted.value(urls)]])))
  )

export interface Chain {
  readonly id: number
  /** Such as `Sepolia (chain 11155111)`. */
  readonly label: string
  readonly amount: (wei: bigint) => string
}

const lookUp = (id: number) =>
  Effect.promise(async () => Object.values(await import("viem/chains")).find((chain) => chain.id === id))

export const describeChain = Effect.gen(function* () {
  const id = yield* Eth.chainId
  const known = Deploy.isLocal(id) ? undefined : yield* lookUp(id)
  const { decimals, symbol } = known?.nativeCurrency ?? { decimals: 18, symbol: "ETH" }
  const chain: Chain = {
    id,
    label: known ? `${known.name} (chain ${id})` : `${Deploy.isLocal(id) ? "local " : ""}chain ${id}`,
    amount: (wei) => `${Units.format(wei, decimals)} ${symbol}`
  }
  return chain
})
