import { Abi } from "@effect-web3/abi"
import { Address, type Hex } from "@effect-web3/primitives"
import { AmbientBlock, Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Either } from "effect"
import { type EnsError, type InvalidName, NameNotFound, type OffchainLookupError } from "../Errors.js"
import { callOffChain, callOnChain } from "./calls.js"
import { readRegistry } from "./contracts.js"
import { invalidInput, malformed, noRegistry, resolverFailed } from "./failures.js"
import { dnsEncode, lineage } from "./names.js"
import { known, registryAddress, Settings } from "./settings.js"

/** How the reading of a record fails. */
export type ReadError = InvalidName | EnsError | OffchainLookupError | ProviderError

type Query<A = Hex> = Effect.Effect<A, NameNotFound | ReadError, Provider.Provider>

const noResolver = (name: string) => new NameNotFound({ ensName: name, reason: "NoResolver" })

const readRevert = (name: string, data: Hex, isWrapped = false): Either.Either<Hex, NameNotFound | EnsError> => {
  const reason = Abi.revertDecoder([
    "error ResolverNotFound(bytes name)",
    "error ResolverNotContract(bytes name, address resolver)",
    "error UnsupportedResolverProfile(bytes4 selector)",
    "error UnreachableName(bytes name)",
    "error ResolverError(bytes errorData)"
  ])(data)
  // A contract reverts without data when it lacks the function.
  if (data === "0x" || reason.name === "UnsupportedResolverProfile") return Either.right("0x")
  if (reason.name === "ResolverNotFound" || reason.name === "ResolverNotContract") return Either.left(noResolver(name))
  // The resolver of an ancestor says that it serves no such name.
  if (reason.name === "UnreachableName") return Either.left(noResolver(name))
  if (reason.name === "ResolverError" && !isWrapped) return readRevert(name, reason.args.errorData, true)
  return Either.left(resolverFailed(name, `reverted: ${Abi.describeRevert(reason)}`))
}

/** `resolve(name, data)`, as wildcard resolvers and the Universal Resolver have it. Undefined if nothing returns. */
const callResolve = (kind: "wildcard" | "universal", to: Address, name: string, data: Hex): Query<Hex | undefined> =>
  Effect.gen(function* () {
    const resolve = Abi.method("function resolve(bytes name, bytes data) view returns (bytes)")
    const call = yield* Either.mapLeft(resolve.encode([yield* dnsEncode(name), data]), invalidInput)
    const outcome = yield* callOffChain(to, call)
    const output = Either.merge(outcome)
    if (Either.isLeft(outcome)) {
      // The Universal Resolver always says why, so silence from it is not a missing record.
      return kind === "universal" && output === "0x"
        ? yield* resolverFailed(name, "reverted without data: it ran out of gas, or the node drops revert data")
        : yield* readRevert(name, output)
    }
    if (output === "0x") return undefined
    return yield* Either.mapLeft(resolve.decodeResult(output), malformed(name))
  })

const isWildcard = (resolver: Address): Query<boolean> =>
  Effect.gen(function* () {
    const supports = Abi.method("function supportsInterface(bytes4) view returns (bool)")
    const outcome = yield* callOnChain(resolver, yield* Either.mapLeft(supports.encode(["0x9061b923"]), invalidInput))
    return Either.getOrElse(Either.flatMap(outcome, supports.decodeResult), () => false)
  })

const callDirectly = (resolver: Address, name: string, data: Hex): Query =>
  Effect.gen(function* () {
    const outcome = yield* callOffChain(resolver, data)
    const output = Either.merge(outcome)
    if (Either.isLeft(outcome)) return yield* readRevert(name, output)
    const hasNoCode = output === "0x" && (yield* Eth.getCode(resolver, yield* AmbientBlock.Current)) === "0x"
    return hasNoCode ? yield* noResolver(name) : output
  })

/** ENSIP-10: the nearest resolver up the tree decides, and an ancestor's only if it takes wildcards. */
const viaRegistry = (name: string, data: Hex): Query =>
  Effect.gen(function* () {
    for (const [height, node] of lineage(name).entries()) {
      const resolver = yield* readRegistry("resolver", node)
      if (resolver === Address.zero) continue
      if (yield* isWildcard(resolver)) return (yield* callResolve("wildcard", resolver, name, data)) ?? "0x"
      if (height === 0) return yield* callDirectly(resolver, name, data)
      break
    }
    return yield* noResolver(name)
  })

/** What the resolver of a normalised name returns for a call: `0x` if it has no such function. */
export const query = (name: string, data: Hex): Query =>
  Effect.gen(function* () {
    const { registry, universalResolver } = yield* Settings
    if (universalResolver !== undefined) {
      const result = yield* callResolve("universal", universalResolver, name, data)
      return result ?? (yield* noRegistry(`There is no Universal Resolver at ${universalResolver}`))
    }
    if (registry !== undefined) return yield* viaRegistry(name, data)
    yield* registryAddress
    // Blocks from before the Universal Resolver was deployed have only the registry.
    return (yield* callResolve("universal", known.universalResolver, name, data)) ?? (yield* viaRegistry(name, data))
  })
