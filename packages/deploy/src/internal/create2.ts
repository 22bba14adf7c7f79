// Creations through the deterministic deployment proxy.
import { Abi } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { Reverted } from "@effect-web3/transaction"
import { Effect } from "effect"
import type { DeployError } from "../Errors.js"
import { invalid } from "./named.js"
import { isLocal } from "./store.js"

type Rpc<A, E = never> = Effect.Effect<A, E | ProviderError, Provider.Provider>

/** It has this address on most chains, and takes a salt and creation code. */
export const factory: Address = "0x4e59b44847b379578588920ca78fbf26c0b4956c"

const factoryCode = `0x7f${"ff".repeat(31)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3`

export const hasCode = (address: Address): Rpc<boolean> =>
  Effect.map(Eth.getCode(address, "latest"), (code) => code !== "0x")

/** A local chain that lacks it gets it, if its node can set code. */
export const requireFactory: Rpc<void, DeployError> = Effect.gen(function* () {
  if (yield* hasCode(factory)) return
  const { chainId, request } = yield* Provider.Provider
  if (isLocal(yield* chainId)) {
    const methods = ["hardhat_setCode", "evm_setAccountCode"]
    yield* Effect.ignore(Effect.firstSuccessOf(methods.map((method) => request(method, [factory, factoryCode]))))
    if (yield* hasCode(factory)) return
  }
  return yield* invalid(`A salt needs the deterministic deployment proxy at ${factory}, and this chain has none.`)
})

/** The proxy drops a constructor's reason, so the constructor is run again without it. */
export const withReason = (
  error: Reverted<unknown>,
  creation: { readonly abi: Abi.Abi; readonly data: Hex; readonly value: bigint | undefined; readonly payer: Address }
): Rpc<never, Reverted<unknown>> =>
  Effect.gen(function* () {
    const { abi, data, payer, value } = creation
    const failure = yield* Effect.match(Eth.call({ from: value ? payer : factory, data, value }, "latest"), {
      onSuccess: () => undefined,
      onFailure: (cause) => (cause._tag === "NodeError" ? cause.revertData : undefined)
    })
    if (failure === undefined) return yield* error
    const { key, receipt } = error
    return yield* new Reverted({ data: failure, reason: Abi.revertDecoder(abi)(failure), key, receipt })
  })

const factoryWord = `0x${factory.slice(2).padStart(64, "0")}`

/** With EIP-7708, it logs the ether that passes through the proxy. */
const systemAddress: Address = "0xfffffffffffffffffffffffffffffffffffffffe"

/** A constructor's `msg.sender` is the proxy. As a log's second argument it is who got ownership, a role or tokens. */
export const warnIfFactoryOwns = (name: string, address: Address, { logs }: Receipt): Rpc<void> =>
  Effect.gen(function* () {
    const ask = Eth.call({ to: address, data: Abi.method("owner()").selector }, "latest")
    const owner = yield* Effect.orElseSucceed(ask, () => undefined)
    const isLogged = logs.some((log) => log.address !== systemAddress && log.topics[2] === factoryWord)
    if (owner === undefined ? !isLogged : owner !== factoryWord) return
    yield* Effect.logWarning(
      `"${name}" gave its ownership, a role or tokens to the CREATE2 proxy ${factory}, which is msg.sender when there is a salt. Nobody can use them. Pass the address as an argument, and --redo it.`
    )
  })
