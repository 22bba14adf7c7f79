// What an account is, and what it signs.
import type { Address, Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import type { Authorization, Params } from "@effect-web3/transaction"
import { Context, type Effect } from "effect"
import type { AccountError } from "../AccountError.js"
import type { Secret } from "./secret.js"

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

/** A transaction with all that a signature covers. Its type follows from the fields that it has. */
export interface UnsignedTransaction
  extends Pick<
    Params,
    | "to"
    | "value"
    | "data"
    | "nonce"
    | "gasLimit"
    | "gasPrice"
    | "maxFeePerGas"
    | "maxPriorityFeePerGas"
    | "accessList"
    | "authorizationList"
  > {
  /** Without it, a legacy transaction is valid on every chain. */
  readonly chainId: number | undefined
  readonly maxFeePerBlobGas?: bigint | undefined
  readonly blobVersionedHashes?: ReadonlyArray<Hex> | undefined
}

/** Where an account's transactions are signed: here, or by the node of the send. */
export type Signer =
  | {
      readonly _tag: "Local"
      readonly signTransaction: (transaction: UnsignedTransaction) => Effect.Effect<Hex, AccountError>
    }
  | {
      readonly _tag: "Node"
      readonly sendTransaction: (
        transaction: UnsignedTransaction
      ) => Effect.Effect<Hex, ProviderError, Provider.Provider>
    }

/** Who signs. */
export interface Account {
  readonly address: Address
  readonly signMessage: (message: Message) => Effect.Effect<Hex, AccountError | ProviderError>
  readonly signTypedData: (typedData: TypedData) => Effect.Effect<Hex, AccountError | ProviderError>
  readonly signAuthorization: (delegation: Delegation) => Effect.Effect<Authorization, AccountError>
  readonly signer: Signer
}

/** The tag of the Account service. */
export const Account: Context.Tag<Account, Account> = Context.GenericTag("@effect-web3/account/Account")

/** Which key of a BIP-39 phrase to use. */
export interface MnemonicOptions {
  /** The last step of `m/44'/60'/0'/0/index`. By default 0. */
  readonly index?: number | undefined
  /** A whole BIP-32 path, in place of `index`. */
  readonly path?: string | undefined
  readonly passphrase?: Secret | undefined
  /** The 2,048 words of another language than English, as in `@scure/bip39/wordlists`. */
  readonly wordlist?: ReadonlyArray<string> | undefined
}

/** A key that is kept elsewhere, such as in a KMS. */
export interface ExternalSigner<R = never> {
  readonly address: Address
  /** Signs 32 bytes without hashing them. It gives `r`, `s` and `v`, or only `r` and `s`, or DER. */
  readonly sign: (digest: Hex) => Effect.Effect<Hex | Uint8Array, unknown, R>
}

/** viem's `LocalAccount`, by its shape: naming viem's type would load all its declarations into your compiler. */
export interface ViemAccount {
  readonly address: Address
  readonly signMessage: (parameters: { readonly message: { readonly raw: Hex } }) => Promise<Hex>
  readonly signTypedData: (typedData: never) => Promise<Hex>
  readonly signTransaction: (transaction: never) => Promise<Hex>
  readonly signAuthorization?:
    | ((delegation: Delegation) => Promise<{
        readonly r: Hex
        readonly s: Hex
        readonly v?: bigint | undefined
        readonly yParity?: number | undefined
      }>)
    | undefined
}
