import { Address, Hex } from "@effect-web3/primitives"
import type { Authorization } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import { AccountError } from "./AccountError.js"
import * as ecdsa from "./internal/ecdsa.js"
import { encode, messageBytes } from "./internal/payloads.js"
import { checkTypedData } from "./internal/typedData.js"

/** Text, signed as its UTF-8 even when it looks like hex, or bytes. */
export type Message = string | Uint8Array

/** EIP-712 typed data. `types` needs no `EIP712Domain`. */
export interface TypedData {
  readonly domain: {
    readonly name?: string | undefined
    readonly version?: string | undefined
    readonly chainId?: number | bigint | undefined
    readonly verifyingContract?: Address | undefined
    readonly salt?: Hex | undefined
  }
  readonly types: Readonly<Record<string, ReadonlyArray<{ readonly name: string; readonly type: string }>>>
  readonly primaryType: string
  readonly message: object
}

/** An EIP-7702 delegation of an account to the code at `address`, before it is signed. */
export type Delegation = Pick<Authorization, "chainId" | "address" | "nonce">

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
  Address.parse(address).pipe(
    Effect.mapError(({ message }) => new AccountError({ reason: "InvalidAddress", message })),
    Effect.flatMap((address) => encode("authorization", (viem) => viem.hashAuthorization({ chainId, address, nonce })))
  )

const signerOf = (hash: Hex, signature: Hex): Effect.Effect<Option.Option<Address>> =>
  Option.match(ecdsa.split(signature), {
    onNone: () => Effect.succeedNone,
    onSome: (parts) => ecdsa.recover(hash, parts)
  })

/** The address whose key made this 65-byte signature of a hash. */
export const recover = (hash: Hex, signature: Hex): Effect.Effect<Address, AccountError> =>
  Effect.mapError(
    Effect.flatten(signerOf(hash, signature)),
    () =>
      new AccountError({
        reason: "InvalidSignature",
        message: "Expected a hash of 32 bytes and a secp256k1 signature of 65 (r, s and v)"
      })
  )

const isSigner = (address: Address, hash: Hex, signature: Hex): Effect.Effect<boolean> =>
  Effect.map(signerOf(hash, signature), Option.contains(address.toLowerCase()))

/** Whether the key of this address signed the message. Contract wallets (ERC-1271) are not asked. */
export const verifyMessage = (claim: {
  readonly address: Address
  readonly message: Message
  readonly signature: Hex
}): Effect.Effect<boolean> => isSigner(claim.address, hashMessage(claim.message), claim.signature)

/** Whether the key of this address signed the typed data. Contract wallets (ERC-1271) are not asked. */
export const verifyTypedData = (claim: {
  readonly address: Address
  readonly typedData: TypedData
  readonly signature: Hex
}): Effect.Effect<boolean, AccountError> =>
  Effect.flatMap(hashTypedData(claim.typedData), (hash) => isSigner(claim.address, hash, claim.signature))
