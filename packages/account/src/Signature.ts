import { type Address, Hex, lowerHex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import { AccountError } from "./AccountError.js"
import * as ecdsa from "./internal/ecdsa.js"
import type { Delegation, Message, TypedData } from "./internal/model.js"
import { encode, messageBytes, parseAddress } from "./internal/payloads.js"
import { checkTypedData } from "./internal/typedData.js"

export type { Delegation, Message, TypedData } from "./internal/model.js"

/** The EIP-191 hash that `Account.signMessage` signs. */
export const hashMessage = (message: Message): Hex => {
  const bytes = messageBytes(message)
  return Hex.keccak256(Hex.concat(Hex.fromText(`\x19Ethereum Signed Message:\n${Hex.size(bytes)}`), bytes))
}

/** The EIP-712 hash that `Account.signTypedData` signs. */
export const hashTypedData = (typedData: TypedData): Effect.Effect<Hex, AccountError> =>
  Effect.map(checkTypedData(typedData), ({ hash }) => hash)

/** The EIP-7702 hash that `Account.signAuthorization` signs. */
export const hashAuthorization = ({ chainId, address, nonce }: Delegation): Effect.Effect<Hex, AccountError> =>
  Effect.flatMap(parseAddress(address), (address) =>
    encode("authorization", (viem) => viem.hashAuthorization({ chainId, address, nonce }))
  )

const signerOf = (hash: Hex, signature: Hex): Effect.Effect<Option.Option<Address>> =>
  Option.match(ecdsa.split(signature), {
    onNone: () => Effect.succeedNone,
    onSome: (parts) => ecdsa.recover(hash, parts)
  })

/** The address whose key made this 65-byte signature of a hash. */
export const recover = (hash: Hex, signature: Hex): Effect.Effect<Address, AccountError> =>
  Effect.flatMap(
    signerOf(hash, signature),
    Option.match({
      onSome: Effect.succeed,
      onNone: () =>
        new AccountError({
          reason: "InvalidSignature",
          message: "Expected a hash of 32 bytes and a secp256k1 signature of 65 (r, s and v)"
        })
    })
  )

const isSigner = (address: Address, hash: Hex, signature: Hex): Effect.Effect<boolean> =>
  Effect.map(signerOf(hash, signature), Option.contains(address.toLowerCase()))

/** Whether the key of this address signed the message. For contract wallets there is `verifyOnChain`. */
export const verifyMessage = (claim: {
  readonly address: Address
  readonly message: Message
  readonly signature: Hex
}): Effect.Effect<boolean> => isSigner(claim.address, hashMessage(claim.message), claim.signature)

/** Whether the key of this address signed the typed data. For contract wallets there is `verifyOnChain`. */
export const verifyTypedData = (claim: {
  readonly address: Address
  readonly typedData: TypedData
  readonly signature: Hex
}): Effect.Effect<boolean, AccountError> =>
  Effect.flatMap(hashTypedData(claim.typedData), (hash) => isSigner(claim.address, hash, claim.signature))

/** A signature, whose it is said to be, and what was signed: a message, typed data, or a hash of 32 bytes. */
export type Claim = { readonly address: Address; readonly signature: Hex } & (
  | { readonly message: Message; readonly typedData?: undefined; readonly hash?: undefined }
  | { readonly typedData: TypedData; readonly message?: undefined; readonly hash?: undefined }
  | { readonly hash: Hex; readonly message?: undefined; readonly typedData?: undefined }
)

const hashOf = ({ message, typedData, hash }: Claim): Effect.Effect<Hex, AccountError> => {
  const isOne = [message, typedData, hash].filter((signed) => signed !== undefined).length === 1
  if (isOne && typedData !== undefined) return hashTypedData(typedData)
  if (isOne && (typeof message === "string" || message instanceof Uint8Array))
    return Effect.succeed(hashMessage(message))
  if (isOne && Hex.is(hash) && Hex.size(hash) === 32) return Effect.succeed(hash)
  return Effect.fail(
    new AccountError({
      reason: "InvalidPayload",
      message: "Expected one of message, typedData, and a hash of 32 bytes"
    })
  )
}

/**
 * Whether any kind of account made this signature: a key, a contract wallet (ERC-1271), one that is not deployed yet
 * (ERC-6492), or a delegated key (EIP-7702). When the node cannot tell, it fails.
 */
export const verifyOnChain = (claim: Claim): Effect.Effect<boolean, AccountError | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const address = yield* parseAddress(claim.address)
    const hash = yield* hashOf(claim)
    const { isValid } = yield* Effect.promise(() => import("./internal/onChain.js"))
    const signature = lowerHex(claim.signature)
    if (signature === undefined || !Hex.is(signature)) return false
    return yield* isValid({ address, hash, signature }, isSigner(address, hash, signature))
  })
