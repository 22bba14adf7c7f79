import { Abi } from "@effect-web3/abi"
import { type Address, Hex } from "@effect-web3/primitives"
import type { Provider } from "@effect-web3/provider"
import { type CallError, call } from "@effect-web3/send"
import { TxRequest } from "@effect-web3/transaction"
import { Effect, Either } from "effect"

/** What a token says of itself. */
export interface Metadata {
  readonly name: string
  readonly symbol: string
  readonly decimals: number
}

const ask = <A>(to: Address, name: string, decodeResult: TxRequest.Method<A, never, never>["decodeResult"]) =>
  call<A, Abi.StandardReason, Provider.Provider>({
    to,
    data: Abi.method(`${name}()`).selector,
    [TxRequest.MethodKey]: { name, mutability: "view", decodeResult, decodeRevert: Abi.revertDecoder([]) }
  })

// An encoded string has at least two words, so one word can only be a bytes32.
const text = (data: Hex) =>
  Hex.size(data) === 32
    ? Either.right(new TextDecoder().decode(Hex.toBytes(data)).replace(/\0+$/, ""))
    : Either.map(Abi.decode(["string"], data), ([value]) => value)

/** A token's name, symbol and decimals. It also reads the `bytes32` that early tokens such as MKR give for text. */
export const metadata = (token: Address): Effect.Effect<Metadata, CallError, Provider.Provider> =>
  Effect.all(
    {
      name: ask(token, "name", text),
      symbol: ask(token, "symbol", text),
      decimals: ask(token, "decimals", Abi.method("function decimals() returns (uint8)").decodeResult)
    },
    { concurrency: "unbounded" }
  )
