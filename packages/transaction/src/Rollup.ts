// What a rollup charges beside the gas. Arbitrum and zkSync put it in the gas, so there it is nothing.
import { createHash } from "node:crypto"
import { Abi } from "@effect-web3/abi"
import { type Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Either } from "effect"
import type { Params } from "./internal/model.js"

const opStackOracle: Address = "0x420000000000000000000000000000000000000f"
const scrollOracle: Address = "0x5300000000000000000000000000000000000002"

type Wei = Effect.Effect<bigint, ProviderError, Provider.Provider>

/** Nothing where there is no oracle, or it lacks the method. */
const ask = (to: Address, data: Either.Either<Hex, unknown>): Wei =>
  Eth.call({ to, data: Either.getOrThrow(data) }, "latest").pipe(
    Effect.map((result) => (result === "0x" ? 0n : BigInt(result.slice(0, 66)))),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && error.kind === "Reverted",
      () => Effect.succeed(0n)
    )
  )

/** The data, and as many bytes that do not compress as the rest of a signed transaction has at most. */
const standInFor = ({ data = "0x", accessList = [], authorizationList = [] }: Params): Hex => {
  const listed = accessList.reduce((bytes, { storageKeys }) => bytes + 27 + 33 * storageKeys.length, 0)
  const outputLength = 160 + listed + 110 * authorizationList.length
  return Hex.concat(Hex.fromBytes(createHash("shake256", { outputLength }).digest()), data)
}

/** The most wei that a transaction would pay now as an L1 fee and an operator fee, on the OP Stack and on Scroll. */
export const fee = (params: Params, gasLimit: bigint): Wei =>
  Effect.suspend(() => {
    const l1 = Abi.method("function getL1Fee(bytes) view returns (uint256)").encode([standInFor(params)])
    const operator = Abi.method("function getOperatorFee(uint256) view returns (uint256)").encode([gasLimit])
    return Effect.map(
      Effect.all([ask(opStackOracle, l1), ask(opStackOracle, operator), ask(scrollOracle, l1)], { concurrency: 3 }),
      ([a, b, c]) => a + b + c
    )
  })
