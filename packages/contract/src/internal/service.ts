import type { Abi } from "@effect-web3/abi"
import { Address } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { type ConfigError, Context, Effect, Layer } from "effect"
import { type Fake, makeFake } from "./fake.js"
import { makeContract } from "./make.js"
import type { Contract } from "./model.js"

/** The tag of a contract, and its Layers. */
export interface ServiceClass<Self, Id extends string, C> extends Context.TagClass<Self, Id, C> {
  /** The contract at this address. It keeps the Provider that the Layer is given. */
  readonly layer: (address: Address) => Layer.Layer<Self, never, Provider.Provider>
  /** `layer`, with the address from configuration, such as the environment variable of this name. */
  readonly layerConfig: (name: string) => Layer.Layer<Self, ConfigError.ConfigError, Provider.Provider>
  /** For unit tests: these functions in place of a chain. Using any other member is a defect that names it. */
  readonly layerFake: (fake: Fake<C>) => Layer.Layer<Self>
}

type Source = Abi.Abi | { readonly abi: Abi.Abi }

type Connected<S extends Source> = S extends Abi.Abi
  ? Contract<S, never>
  : S extends { readonly connect: (address: Address, provider: Provider.Provider) => infer C }
    ? C
    : Contract<Exclude<S, Abi.Abi>["abi"], never>

/**
 * Declares a contract as a service, from an ABI or a generated module:
 * `class Usdc extends Contract.Service<Usdc>()("Usdc", Erc20.abi) {}`.
 */
export const Service =
  <Self>() =>
  <const Id extends string, const S extends Source>(id: Id, source: S): ServiceClass<Self, Id, Connected<S>> => {
    const abi: Abi.Abi = "abi" in source ? source.abi : source
    const tag = Context.Tag(id)<Self, Contract>()
    const layer = (address: Address) =>
      Layer.effect(
        tag,
        Effect.map(Provider.Provider, (provider) => makeContract(abi, address, provider))
      )
    return Object.assign(tag, {
      layer,
      layerConfig: (name: string) => Layer.unwrapEffect(Effect.map(Address.config(name), layer)),
      layerFake: (fake: Fake<Contract>) => Layer.scoped(tag, makeFake(id, abi, fake))
    }) as never
  }
