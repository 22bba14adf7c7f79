import { Deploy } from "@effect-web3/deploy"
import { Units } from "@effect-web3/primitives"
import { Eth } from "@effect-web3/provider"
import { Config, ConfigProvider, Effect, Option, Redacted } from "effect"
import type { CliError } from "../CliError.js"
import { loadDotEnv } from "../dotEnv.js"

/** The options that say which node and which records. */
export interface Target {
  readonly rpcUrl: Option.Option<Redacted.Redacted>
  readonly directory: string
  readonly json: boolean
}

/** One URL, or several with commas between them. It reads `.env` first, for this and all later configuration. */
export const urlsOf = ({ rpcUrl }: Pick<Target, "rpcUrl">): Effect.Effect<Redacted.Redacted, CliError> =>
  Effect.zipRight(
    loadDotEnv,
    Option.match(rpcUrl, {
      onSome: Effect.succeed,
      onNone: () => Effect.orElseSucceed(Config.redacted("ETH_RPC_URL"), () => Redacted.make("http://localhost:8545"))
    })
  )

/** Makes `Provider.layerConfig` mean this node, and leaves all other configuration as it is. */
export const onNode =
  (urls: Redacted.Redacted) =>
  <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.configProviderWith(({ flattened: rest }) => {
      const { flattened: node } = ConfigProvider.fromMap(new Map([["ETH_RPC_URL", Redacted.value(urls)]]))
      // After `ConfigProvider.orElse`, a malformed variable would count as missing, and get its default.
      const both = ConfigProvider.makeFlat({
        ...rest,
        load: (path, ...how) => (path.join() === "ETH_RPC_URL" ? node : rest).load(path, ...how)
      })
      return Effect.withConfigProvider(self, ConfigProvider.fromFlat(both))
    })

export interface Chain {
  readonly id: number
  readonly isLocal: boolean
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
    isLocal: Deploy.isLocal(id),
    label: known ? `${known.name} (chain ${id})` : `${Deploy.isLocal(id) ? "local " : ""}chain ${id}`,
    amount: (wei) => `${Units.format(wei, decimals)} ${symbol}`
  }
  return chain
})
