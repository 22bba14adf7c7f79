import { Abi, type AbiError } from "@effect-web3/abi"
import { Account, type AccountError } from "@effect-web3/account"
import { CurrentKey } from "@effect-web3/journal"
import { type Address, Hex } from "@effect-web3/primitives"
import { Eth, Head, Provider, type ProviderError, type Receipt, TransportError } from "@effect-web3/provider"
import { type SendError, send as sendOnChain } from "@effect-web3/send"
import {
  type Confirmations,
  InvalidRequest,
  NoContract,
  Prepared,
  Reverted,
  type TxRequest,
  withParam
} from "@effect-web3/transaction"
import { Context, Effect, Option } from "effect"
import * as itx from "./internal/itx.js"

/** The contract that took ITX deposits, at the same address on each network. */
export const depositContract: Address = "0x015c7c7a7d65bbdb117c573007219107bd7486f9"

/** What an address has in its gas tank, in wei. */
export const balance: (address: Address) => Effect.Effect<bigint, ProviderError, Provider.Provider> = itx.getBalance

/** Fills the Account's gas tank. Nothing is sent unless the endpoint has the relay and the contract has code. */
export const deposit = (
  value: bigint,
  contract: Address = depositContract
): Effect.Effect<Receipt, SendError, Provider.Provider | Account.Account> =>
  Effect.gen(function* () {
    yield* balance(yield* Account.address)
    if ((yield* Eth.getCode(contract, "latest")) === "0x") return yield* new NoContract({ address: contract })
    return yield* sendOnChain({ to: contract, value })
  })

/** A call for the relay to make, such as `{ ...contract.request.method(), gasLimit }`. It carries no ether. */
export interface Request
  extends Pick<TxRequest<unknown, unknown, unknown>, "to" | "data" | typeof TxRequest.MethodKey> {
  /** The most gas that it may use. */
  readonly gasLimit: bigint
  /** How quickly the relay raises the fee. It is part of what is signed. */
  readonly schedule?: "fast" | "slow" | undefined
}

/** A request with the Account's signature. */
export interface Signed {
  /** Under ITX's own names. */
  readonly request: { readonly to: Address; readonly data: Hex; readonly gas: bigint } & Pick<Request, "schedule">
  /** What was signed: the hash of the request and the chain id. */
  readonly hash: Hex
  readonly signature: Hex
}

/** How signing and sending fail. */
export type RelayError = InvalidRequest | AbiError | AccountError | ProviderError

/** Signs a request for this chain. `withParam` has no part in it. */
export const sign = (request: Request): Effect.Effect<Signed, RelayError, Provider.Provider | Account.Account> =>
  Effect.gen(function* () {
    const { gasLimit: gas, schedule, ...rest } = request
    const { data = "0x", to, value } = (yield* Prepared.make(Context.empty(), rest, "send")).params
    if (to === null) return yield* new InvalidRequest({ field: "to", problem: "The relay needs a recipient" })
    if (value) return yield* new InvalidRequest({ field: "value", problem: "The relay carries no ether" })
    if (typeof gas !== "bigint" || gas <= 0n) {
      return yield* new InvalidRequest({ field: "gasLimit", problem: "Expected a bigint above zero" })
    }
    const fields = [to, data, gas, BigInt(yield* Eth.chainId)] as const
    const hash = Hex.keccak256(
      yield* schedule === undefined
        ? Abi.encode(["address", "bytes", "uint256", "uint256"], fields)
        : Abi.encode(["address", "bytes", "uint256", "uint256", "string"], [...fields, schedule])
    )
    const signature = yield* Account.signMessage(Hex.toBytes(hash))
    return { request: { to, data, gas, ...(schedule !== undefined && { schedule }) }, hash, signature }
  })

// The relay chooses the nonces, so nothing here can keep a repeat from being mined too.
const refuseOnce: Effect.Effect<void, TransportError> = Effect.flatMap(CurrentKey, (once) => {
  const detail =
    "once cannot guard a relayed call. Store what Relay.sign gives, and ask for its hashes before you send it again"
  return once === undefined
    ? Effect.void
    : Effect.fail(
        new TransportError({ reason: "Unsupported", method: "relay_sendTransaction", detail, mayHaveArrived: false })
      )
})

/** Hands a signed request to the relay, and gives its relay hash. It is not repeated if its answer is lost. */
export const sendSigned = ({ request, signature }: Signed): Effect.Effect<Hex, ProviderError, Provider.Provider> =>
  Effect.zipRight(refuseOnce, itx.sendTransaction(request, signature))

/** `sign`, then `sendSigned`. */
export const send = (request: Request): Effect.Effect<Hex, RelayError, Provider.Provider | Account.Account> =>
  Effect.flatMap(sign(request), sendSigned)

/** The hashes of the transactions that the relay has broadcast for a relay hash: one for each fee. */
export const hashes = (relayHash: Hex): Effect.Effect<ReadonlyArray<Hex>, ProviderError, Provider.Provider> =>
  Effect.map(itx.getTransactionStatus(relayHash), (broadcasts) => (broadcasts ?? []).map(({ ethTxHash }) => ethTxHash))

const isConfirmed = ({ blockHash, blockNumber }: Receipt, confirmations: Confirmations) =>
  Effect.gen(function* () {
    const [tag, depth] = typeof confirmations === "number" ? (["latest", confirmations] as const) : [confirmations, 0]
    const top = yield* Eth.getBlockByNumber(tag)
    if (!Option.exists(top, ({ number }) => number >= blockNumber + BigInt(depth))) return false
    // A node may keep the receipt of a block that a reorg has removed.
    return Option.exists(yield* Eth.getBlockByNumber(blockNumber), ({ hash }) => hash === blockHash)
  })

/**
 * Waits until one of a relay hash's transactions is mined and confirmed, by default as `withParam` says. It rides out
 * outages and has no end of its own, so bound it with `Effect.timeout`.
 */
export const wait = (
  relayHash: Hex,
  confirmations?: Confirmations
): Effect.Effect<Receipt, Reverted | InvalidRequest | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const params = yield* Prepared.params({}, { confirmations }).pipe(
      withParam(({ confirmations }) => ({ confirmations }))
    )
    const { pollInterval } = yield* Provider.Provider
    // The version that is mined need not be the newest, or be in the newest list.
    const seen = new Set<Hex>()
    const look = Effect.gen(function* () {
      for (const hash of yield* hashes(relayHash)) seen.add(hash)
      for (const hash of seen) {
        const receipt = Option.getOrUndefined(yield* Eth.getTransactionReceipt(hash))
        if (receipt !== undefined && (yield* isConfirmed(receipt, params.confirmations ?? 0))) return receipt
      }
      return undefined
    }).pipe(
      Effect.catchIf(
        ({ isTransient }) => isTransient,
        () => Effect.succeed(undefined)
      )
    )
    let receipt = yield* look
    while (receipt === undefined) receipt = yield* Effect.delay(look, pollInterval)
    yield* Head.observe(receipt.blockNumber)
    if (receipt.status !== "reverted") return receipt
    return yield* new Reverted({ receipt, data: "0x", reason: Abi.revertDecoder([])("0x") })
  })
