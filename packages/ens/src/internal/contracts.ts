import { Abi } from "@effect-web3/abi"
import { Contract } from "@effect-web3/contract"
import { Address, type Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import { type EnsError, type InvalidName, NameNotFound } from "../Errors.js"
import { registryAbi, resolverAbi } from "./abis.js"
import { callOnChain } from "./calls.js"
import { invalidInput, noRegistry } from "./failures.js"
import { namehash } from "./names.js"
import { registryAddress } from "./settings.js"

/** How a question to the registry fails. */
export type RegistryError = InvalidName | EnsError | ProviderError

type Getters = { readonly owner: Address; readonly resolver: Address; readonly ttl: bigint }

export const readRegistry = <Getter extends keyof Getters>(
  getter: Getter,
  node: Hex
): Effect.Effect<Getters[Getter], EnsError | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const address = yield* registryAddress
    const method = Abi.methods(registryAbi).get(getter)![0]!
    const outcome = yield* callOnChain(address, yield* Either.mapLeft(method.encode([node]), invalidInput))
    const result = Either.flatMap(outcome, method.decodeResult)
    return (yield* Either.mapLeft(result, () =>
      noRegistry(`There is no ENS registry at ${address}`)
    )) as Getters[Getter]
  })

const addressIn = (getter: "owner" | "resolver", name: string) =>
  namehash(name).pipe(
    Effect.flatMap((node) => readRegistry(getter, node)),
    Effect.map(Option.liftPredicate((address) => address !== Address.zero))
  )

/** Who controls a name in the registry. For a wrapped name, that is the Name Wrapper. */
export const owner = (name: string): Effect.Effect<Option.Option<Address>, RegistryError, Provider.Provider> =>
  addressIn("owner", name)

/** The resolver that is set on this very name. One without may still resolve through an ancestor's. */
export const resolver = (name: string): Effect.Effect<Option.Option<Address>, RegistryError, Provider.Provider> =>
  addressIn("resolver", name)

/** For how many seconds a name's records may be cached. */
export const ttl = (name: string): Effect.Effect<bigint, RegistryError, Provider.Provider> =>
  Effect.flatMap(namehash(name), (node) => readRegistry("ttl", node))

/** The registry as a contract, for its events and its other methods. */
export const registry: Effect.Effect<
  Contract.Contract<typeof registryAbi>,
  EnsError | ProviderError,
  Provider.Provider
> = Effect.map(registryAddress, (address) => Contract.make(registryAbi, address))

/** The resolver that is set on this very name, as a contract. */
export const resolverContract = (
  name: string
): Effect.Effect<Contract.Contract<typeof resolverAbi>, NameNotFound | RegistryError, Provider.Provider> =>
  Effect.flatMap(resolver(name), (found) =>
    Option.isSome(found)
      ? Effect.succeed(Contract.make(resolverAbi, found.value))
      : new NameNotFound({ ensName: name, reason: "NoResolver" })
  )
