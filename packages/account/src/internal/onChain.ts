// Asks the chain about a signature, in the order that ERC-6492 lays down.
import { Abi } from "@effect-web3/abi"
import { type Address, Hex } from "@effect-web3/primitives"
import {
  AmbientBlock,
  type BlockId,
  type CallRequest,
  Eth,
  InvalidResponse,
  type Provider,
  type ProviderError
} from "@effect-web3/provider"
import { Effect, Either, Schedule } from "effect"

type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

interface Signed {
  readonly address: Address
  readonly hash: Hex
  readonly signature: Hex
}

const isValidSignature = Abi.method("function isValidSignature(bytes32 hash, bytes signature) view returns (bytes4)")
// The whole word, since a contract that echoes its input begins with the same four bytes.
const approval = isValidSignature.selector.padEnd(66, "0")
const undeployedSuffix = "6492".repeat(16)
const delegationPrefix = "0xef0100"

/** A revert is how many wallets say no. Any other failure is the node's, and tells nothing. */
const resultOf = (call: CallRequest, block: BlockId): Rpc<Hex | undefined> =>
  Effect.catchIf(
    Eth.call(call, block),
    (error) => error._tag === "NodeError" && error.kind === "Reverted",
    () => Effect.succeed(undefined)
  )

const askWallet = ({ address, hash, signature }: Signed, block: BlockId): Rpc<boolean> =>
  Effect.map(
    resultOf({ to: address, data: Either.getOrThrow(isValidSignature.encode([hash, signature])) }, block),
    (result) => result?.startsWith(approval) === true
  )

/** The validator runs as a constructor, which deploys the wallet for the length of the call. */
const askValidator = ({ address, hash, signature }: Signed, block: BlockId): Rpc<boolean> =>
  Effect.gen(function* () {
    const code = yield* Effect.promise(async () => (await import("./validator.js")).erc6492SignatureValidatorByteCode)
    const args = Either.getOrThrow(Abi.encode(["address", "bytes32", "bytes"], [address, hash, signature]))
    const result = yield* resultOf({ data: Hex.concat(code as Hex, args) }, block)
    if (result === undefined || /^0x0+[01]$/.test(result)) return result?.endsWith("1") === true
    return yield* new InvalidResponse({ method: "eth_call", detail: "the validator of ERC-6492 gave no verdict" })
  })

const isValidAt = (signed: Signed, isByKey: Effect.Effect<boolean>, block: BlockId): Rpc<boolean> =>
  Effect.gen(function* () {
    if (signed.signature.endsWith(undeployedSuffix)) return yield* askValidator(signed, block)
    const code = yield* Eth.getCode(signed.address, block)
    if (code === "0x") return yield* isByKey
    // A key that has delegated is still the account's master, whatever its code would say.
    if (code.startsWith(delegationPrefix) && (yield* isByKey)) return true
    return yield* askWallet(signed, block)
  })

/** The reads name one block, so that a backend that lacks the wallet fails and does not answer with nothing. */
export const isValid = (signed: Signed, isByKey: Effect.Effect<boolean>): Rpc<boolean> =>
  Effect.gen(function* () {
    const ambient = yield* AmbientBlock.Current
    if (ambient !== undefined && ambient !== "latest") return yield* isValidAt(signed, isByKey, ambient)
    return yield* Effect.retry(isValidAt(signed, isByKey, yield* Eth.blockNumber), {
      while: (error) => error._tag === "NodeError" && error.kind === "BlockNotFound",
      schedule: Schedule.exponential("50 millis"),
      times: 4
    })
  })
