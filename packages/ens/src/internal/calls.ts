import { Abi } from "@effect-web3/abi"
import { type Address, Hex } from "@effect-web3/primitives"
import { AmbientBlock, Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Either } from "effect"
import { OffchainLookupError } from "../Errors.js"
import { invalidLookup, makeGateways } from "./gateways.js"
import { Settings } from "./settings.js"

/** What a call returned (right), or what it reverted with (left). */
export type Outcome = Either.Either<Hex, Hex>

export const callOnChain = (to: Address, data: Hex): Effect.Effect<Outcome, ProviderError, Provider.Provider> =>
  Effect.matchEffect(
    Effect.flatMap(AmbientBlock.Current, (block) => Eth.call({ to, data }, block)),
    {
      onSuccess: (returned) => Effect.succeed(Either.right(returned)),
      onFailure: (error) =>
        error._tag === "NodeError" && error.kind === "Reverted"
          ? Effect.succeed(Either.left(error.revertData ?? "0x"))
          : Effect.fail(error)
    }
  )

/** A call that follows the contract's requests for off-chain data (EIP-3668). */
export const callOffChain = (
  to: Address,
  data: Hex
): Effect.Effect<Outcome, OffchainLookupError | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const { policy } = yield* Settings
    const gateways = makeGateways(policy)
    const offchainLookup = Abi.error("error OffchainLookup(address, string[], bytes, bytes4, bytes)")
    const malformed = ({ message }: Error) => invalidLookup(`the contract's request is malformed: ${message}`)
    let outcome = yield* callOnChain(to, data)
    for (let round = 1; Either.isLeft(outcome) && Either.merge(outcome).startsWith(offchainLookup.selector); round++) {
      if (round > policy.maxRounds) {
        const detail = `it needs more than ${policy.maxRounds} rounds`
        return yield* new OffchainLookupError({ reason: "LimitExceeded", detail })
      }
      const [sender, urls, callData, callback, extra] = yield* Either.mapLeft(
        offchainLookup.decode(Either.merge(outcome)),
        malformed
      )
      // A request that bubbled up from another contract would be answered to the wrong one.
      if (sender !== to) return yield* invalidLookup(`${to} passed on a request of ${sender}`)
      const response = yield* gateways.ask({ sender, urls, data: callData })
      const args = yield* Either.mapLeft(Abi.encode(["bytes", "bytes"], [response, extra]), malformed)
      outcome = yield* callOnChain(to, Hex.concat(callback, args))
    }
    const failure = gateways.batchFailure()
    return Either.isLeft(outcome) && failure !== undefined ? yield* failure : outcome
  })
