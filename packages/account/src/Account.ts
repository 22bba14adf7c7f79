import { readFile } from "node:fs/promises"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, Provider, type ProviderError } from "@effect-web3/provider"
import type { Authorization } from "@effect-web3/transaction"
import { Config, type ConfigError, Effect, type Either, Layer, Option, Redacted } from "effect"
import { AccountError } from "./AccountError.js"
import * as local from "./internal/local.js"
import { deriveKey } from "./internal/mnemonic.js"
import type { Delegation, Message, TypedData } from "./internal/model.js"
import {
  Account,
  type ExternalSigner,
  type MnemonicOptions,
  type UnsignedTransaction,
  type ViemAccount
} from "./internal/model.js"
import * as node from "./internal/node.js"
import { parseAddress } from "./internal/payloads.js"
import { parseKey, reveal, type Secret } from "./internal/secret.js"
import { deriveAddress } from "./internal/xpub.js"
import * as Keystore from "./Keystore.js"

export {
  Account,
  type ExternalSigner,
  type MnemonicOptions,
  type Signer,
  type UnsignedTransaction,
  type ViemAccount
} from "./internal/model.js"

/** The Account's address. */
export const address: Effect.Effect<Address, never, Account> = Effect.map(Account, (account) => account.address)

/** Signs text or bytes with the EIP-191 prefix, as `personal_sign` does. */
export const signMessage = (message: Message): Effect.Effect<Hex, AccountError | ProviderError, Account> =>
  Effect.flatMap(Account, (account) => account.signMessage(message))

/** Signs EIP-712 typed data. */
export const signTypedData = (typedData: TypedData): Effect.Effect<Hex, AccountError | ProviderError, Account> =>
  Effect.flatMap(Account, (account) => account.signTypedData(typedData))

/** Signs an EIP-7702 delegation. If the account also sends it, `nonce` is that transaction's nonce plus one. */
export const signAuthorization = (delegation: Delegation): Effect.Effect<Authorization, AccountError, Account> =>
  Effect.flatMap(Account, (account) => account.signAuthorization(delegation))

/** Signs a transaction exactly as it is given, and sends nothing. An account on a node cannot. */
export const signTransaction = (transaction: UnsignedTransaction): Effect.Effect<Hex, AccountError, Account> =>
  Effect.flatMap(Account, ({ signer }) =>
    signer._tag === "Local"
      ? signer.signTransaction(transaction)
      : node.unsupported("transactions without sending them")
  )

/** The node's first account, which must be unlocked. */
export const fromDefault: Effect.Effect<Account, AccountError | ProviderError, Provider.Provider> = Effect.gen(
  function* () {
    const [first] = yield* Eth.accounts
    if (first !== undefined) return node.unlocked(first, yield* Provider.Provider)
    return yield* new AccountError({
      reason: "NoAccount",
      message: "The node has no accounts, as is usual for a hosted one. Use Account.layerPrivateKey."
    })
  }
)

/** An account that the node keeps under a password, through `personal_*`. */
export const fromPersonal = (
  address: Address,
  password: Secret
): Effect.Effect<Account, AccountError, Provider.Provider> =>
  Effect.zipWith(parseAddress(address), Provider.Provider, (address, provider) =>
    node.personal(address, Redacted.make(reveal(password)), provider)
  )

/** A private key, with or without `0x`. It signs in this process. */
export const fromPrivateKey = (key: Secret): Effect.Effect<Account, AccountError> =>
  Effect.flatMap(parseKey(key), local.fromKey)

/** A key of a BIP-39 phrase. */
export const fromMnemonic = (phrase: Secret, options: MnemonicOptions = {}): Effect.Effect<Account, AccountError> =>
  Effect.flatMap(deriveKey(phrase, options), local.fromKey)

/**
 * The address of `fromMnemonic(phrase, { index })`, from the extended public key of `m/44'/60'/0'` or `m/44'/60'/0'/0`.
 * A key of any other depth gives its child `index`.
 */
export const addressAt = (xpub: string, index: number): Either.Either<Address, AccountError> =>
  deriveAddress(xpub, index)

/** The key in a version 3 keystore, given as JSON text or parsed. */
export const fromKeystore = (keystore: string | object, password: Secret): Effect.Effect<Account, AccountError> =>
  Effect.flatMap(Keystore.decrypt(keystore, password), fromPrivateKey)

/** An account whose signatures come from your own function. */
export const fromSigner = <R = never>(signer: ExternalSigner<R>): Effect.Effect<Account, AccountError, R> =>
  Effect.flatMap(parseAddress(signer.address), (address) => local.fromSigner(address, (digest) => signer.sign(digest)))

/** A local account of viem. */
export const fromViem = (account: ViemAccount): Effect.Effect<Account, AccountError> =>
  Effect.map(parseAddress(account.address), (address) => local.fromViem(address, account))

// A .env file often lists the variables that it does not use with nothing after the sign, and Docker keeps its quotes.
const setting = (name: string): Config.Config<Option.Option<Redacted.Redacted>> =>
  Config.map(
    Config.option(Config.redacted(name)),
    Option.flatMap((value) => {
      const text = Redacted.value(value)
        .trim()
        .replace(/^(["'])(.*)\1$/s, "$2")
        .trim()
      return text === "" ? Option.none() : Option.some(Redacted.make(text))
    })
  )

const readText = async (file: string): Promise<string> => {
  const { legacyHookDecode } = await import("@exodus/bytes/encoding-lite.js")
  return legacyHookDecode(await readFile(file))
}

/** For Foundry, `ETH_PASSWORD` is the path of a file that holds the password. */
const unlock = (keystore: string, password: string): Effect.Effect<Account, AccountError> =>
  Effect.catchIf(
    fromKeystore(keystore, password),
    ({ reason }) => reason === "WrongPassword",
    (wrong) =>
      Effect.flatMap(Effect.tryPromise({ try: () => readText(password), catch: () => wrong }), (text) =>
        fromKeystore(keystore, text.trimEnd())
      )
  )

const readKeystore = (setting: string): Effect.Effect<string, AccountError> =>
  setting.startsWith("{")
    ? Effect.succeed(setting)
    : Effect.tryPromise({
        try: () => readText(setting),
        catch: (error) =>
          new AccountError({
            reason: "InvalidKeystore",
            message: `ETH_KEYSTORE is neither JSON nor a file that can be read (${(error as NodeJS.ErrnoException).code})`
          })
      })

/**
 * The first that is set of `ETH_PRIVATE_KEY`, `ETH_MNEMONIC`, and `ETH_KEYSTORE` (a path or JSON) with `ETH_PASSWORD`
 * (the password, or else the path of a file that holds it).
 */
export const fromConfig: Effect.Effect<Account, AccountError | ConfigError.ConfigError> = Effect.gen(function* () {
  const key = yield* setting("ETH_PRIVATE_KEY")
  if (Option.isSome(key)) return yield* fromPrivateKey(key.value)
  const phrase = yield* setting("ETH_MNEMONIC")
  if (Option.isSome(phrase)) return yield* fromMnemonic(phrase.value)
  const keystore = yield* setting("ETH_KEYSTORE")
  if (Option.isSome(keystore)) {
    const json = yield* readKeystore(Redacted.value(keystore.value))
    return yield* unlock(json, yield* Config.string("ETH_PASSWORD"))
  }
  return yield* new AccountError({
    reason: "NoAccount",
    message: "No account is set. Set ETH_PRIVATE_KEY, or ETH_MNEMONIC, or ETH_KEYSTORE and ETH_PASSWORD."
  })
})

/** `fromDefault` as a Layer. */
export const layerDefault: Layer.Layer<Account, AccountError | ProviderError, Provider.Provider> = Layer.effect(
  Account,
  fromDefault
)

/** `fromPersonal` as a Layer. */
export const layerPersonal = (
  address: Address,
  password: Secret
): Layer.Layer<Account, AccountError, Provider.Provider> => Layer.effect(Account, fromPersonal(address, password))

/** `fromPrivateKey` as a Layer. */
export const layerPrivateKey = (key: Secret): Layer.Layer<Account, AccountError> =>
  Layer.effect(Account, fromPrivateKey(key))

/** `fromMnemonic` as a Layer. */
export const layerMnemonic = (phrase: Secret, options?: MnemonicOptions): Layer.Layer<Account, AccountError> =>
  Layer.effect(Account, fromMnemonic(phrase, options))

/** `fromKeystore` as a Layer. */
export const layerKeystore = (keystore: string | object, password: Secret): Layer.Layer<Account, AccountError> =>
  Layer.effect(Account, fromKeystore(keystore, password))

/** `fromSigner` as a Layer. */
export const layerSigner = <R = never>(signer: ExternalSigner<R>): Layer.Layer<Account, AccountError, R> =>
  Layer.effect(Account, fromSigner(signer))

/** `fromViem` as a Layer. */
export const layerViem = (account: ViemAccount): Layer.Layer<Account, AccountError> =>
  Layer.effect(Account, fromViem(account))

/**
 * `fromConfig` as a Layer.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Account } from "effect-web3"
 *
 * const address = Effect.provide(Account.address, Account.layerConfig)
 * ```
 */
export const layerConfig: Layer.Layer<Account, AccountError | ConfigError.ConfigError> = Layer.effect(
  Account,
  fromConfig
)
