// From calls to a signed user operation.
import { randomBytes, randomInt } from "node:crypto"
import type { AccountError } from "@effect-web3/account"
import type { Version } from "@effect-web3/journal"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import type { Erc7821 } from "@effect-web3/send"
import { InvalidRequest } from "@effect-web3/transaction"
import { Clock, Effect } from "effect"
import { getUserOperationHash } from "viem/account-abstraction"
import type { Bundler, Paymaster } from "./bundler.js"
import { keyOf, nextNonce, type Rpc } from "./entryPoint.js"
import { type Gas, type Operation, type Price, toRaw } from "./operation.js"
import type { ViemSmartAccount } from "./options.js"
import { askAccount } from "./viemAccount.js"

export type Preparing<A> = Effect.Effect<A, AccountError | InvalidRequest | ProviderError, Provider.Provider>

/** A smart account, and the services that it uses. */
export interface Services {
  readonly address: Address
  readonly entryPoint: Address
  readonly account: ViemSmartAccount
  readonly bundler: Bundler
  readonly paymaster: Paymaster | undefined
}

export interface Intent {
  readonly chainId: number
  readonly nonce: bigint
  readonly calls: ReadonlyArray<Erc7821.Call>
  readonly price: Price
  /** For the calls. With it, the operation is made even if they revert. */
  readonly gasLimit?: bigint | undefined
  readonly gasMargin?: number | undefined
}

/** An operation that lacks only its paymaster's word and its signature. */
export interface Estimated {
  readonly operation: Operation
  readonly isSponsored: boolean
}

export const exists = ({ address }: Services): Rpc<boolean> =>
  Effect.map(Eth.getCode(address, "latest"), (code) => code !== "0x")

/**
 * Each send asks for a nonce key of its own, so that it waits for no other and leaves no gap. Some accounts keep a
 * meaning in the key, and choose it themselves.
 */
export const chooseKey = ({ account }: Services): Preparing<{ readonly key: bigint; readonly isOwn: boolean }> =>
  Effect.gen(function* () {
    const wanted = BigInt(`0x${randomBytes(12).toString("hex")}`)
    const key = keyOf(yield* askAccount("give a nonce", () => account.getNonce({ key: wanted })))
    return { key, isOwn: key === wanted }
  })

export const nonceAt = ({ entryPoint, address }: Services, key: bigint): Rpc<bigint> =>
  nextNonce(entryPoint, address, key)

const creationOf = (services: Services): Preparing<Pick<Operation, "factory" | "factoryData">> =>
  Effect.gen(function* () {
    if (yield* exists(services)) return {}
    // viem remembers for good that it has seen the account, which a reorg may have undone.
    const unseen = { ...services.account, isDeployed: () => Promise.resolve(false) }
    const { factory, factoryData } = yield* askAccount("name its factory", () => unseen.getFactoryArgs())
    if (factory !== "0x7702") return { factory, factoryData }
    const problem = `${services.address} is not delegated yet. Send its EIP-7702 authorization with a key first`
    return yield* new InvalidRequest({ field: "account", problem })
  })

/** It has no code, so a call to it cannot fail. */
const nobody: Address = "0x000000000000000000000000000000000000dead"

/** Two sends of equal content at one nonce must not have one hash, or both would take its receipt for theirs. */
const salt = (): bigint => BigInt(randomInt(1024))

const withMargin = (gas: bigint, margin: number): bigint => gas + (gas * BigInt(Math.round(margin * 1e6))) / 1_000_000n

export const estimate = (services: Services, intent: Intent): Preparing<Estimated> =>
  Effect.gen(function* () {
    const { account, address: sender, bundler, paymaster } = services
    const { chainId, nonce, calls, price, gasLimit, gasMargin = 0.2 } = intent
    const encode = (calls: ReadonlyArray<Erc7821.Call>) =>
      askAccount("encode the calls", () => account.encodeCalls(calls))
    const noGas: Gas = { callGasLimit: 0n, verificationGasLimit: 0n, preVerificationGas: 0n }
    const bare = { sender, nonce, callData: yield* encode(calls), ...(yield* creationOf(services)), ...price }
    const signature = yield* askAccount("give a stub signature", () => account.getStubSignature(bare as never))
    const { isFinal = false, ...stub } = paymaster ? yield* paymaster.stub({ ...bare, ...noGas }, chainId) : {}
    const draft = { ...bare, ...stub, signature }
    // Calls of the same size show what the rest of the operation needs.
    const callData =
      gasLimit === undefined
        ? draft.callData
        : yield* encode(calls.map(({ data }) => ({ to: nobody, value: 0n, data })))
    const estimated = yield* bundler.estimate({ ...draft, callData })
    const own = yield* askAccount("estimate its gas", async () => account.userOperation?.estimateGas?.(draft as never))
    const gas: Gas = { ...estimated, ...own }
    const operation: Operation = {
      ...(paymaster && {
        paymasterVerificationGasLimit: gas.paymasterVerificationGasLimit ?? 0n,
        paymasterPostOpGasLimit: gas.paymasterPostOpGasLimit ?? 0n
      }),
      ...draft,
      callGasLimit: gasLimit ?? withMargin(gas.callGasLimit, gasMargin) + salt(),
      verificationGasLimit: gas.verificationGasLimit + salt(),
      preVerificationGas: gas.preVerificationGas + salt()
    }
    return { operation, isSponsored: isFinal }
  })

export const sign = (
  { account, entryPoint, paymaster }: Services,
  chainId: number,
  purpose: Version["purpose"],
  estimated: Estimated
): Preparing<Version> =>
  Effect.gen(function* () {
    const sponsorship =
      paymaster && !estimated.isSponsored ? yield* paymaster.sponsor(estimated.operation, chainId) : {}
    const unsigned = { ...estimated.operation, ...sponsorship }
    const signature = yield* askAccount("sign", () => account.signUserOperation({ ...unsigned, chainId } as never))
    const userOperation = { ...unsigned, signature }
    const entryPointVersion = account.entryPoint.version as "0.7"
    const hash: Hex = getUserOperationHash({ chainId, entryPointAddress: entryPoint, entryPointVersion, userOperation })
    const { maxFeePerGas, maxPriorityFeePerGas, callGasLimit: gasLimit } = unsigned
    const signedAt = yield* Clock.currentTimeMillis
    return {
      purpose,
      fees: { maxFeePerGas, maxPriorityFeePerGas },
      gasLimit,
      signedAt,
      hash,
      raw: toRaw(userOperation)
    }
  })
