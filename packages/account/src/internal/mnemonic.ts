import { Effect } from "effect"
import { AccountError } from "../AccountError.js"
import type { MnemonicOptions } from "./model.js"
import { reveal, type Secret } from "./secret.js"

const invalid = (problem: string): AccountError =>
  new AccountError({ reason: "InvalidMnemonic", message: `Invalid mnemonic: ${problem}` })

const libraries = Effect.promise(() =>
  Promise.all([import("@scure/bip32"), import("@scure/bip39"), import("@scure/bip39/wordlists/english.js")])
)

export const deriveKey = (phrase: Secret, options: MnemonicOptions): Effect.Effect<Uint8Array, AccountError> =>
  Effect.gen(function* () {
    const [{ HDKey }, bip39, english] = yield* libraries
    const wordlist = (options.wordlist ?? english.wordlist).map((word) => word.normalize("NFKD"))
    const words = String(reveal(phrase)).normalize("NFKD").trim().toLowerCase().split(/\s+/, 100)
    if (![12, 15, 18, 21, 24].includes(words.length)) {
      return yield* invalid(`expected 12, 15, 18, 21 or 24 words, got ${words.length}`)
    }
    const unknown = words.findIndex((word) => !wordlist.includes(word))
    if (unknown >= 0) return yield* invalid(`word ${unknown + 1} is not in the word list`)
    if (!bip39.validateMnemonic(words.join(" "), wordlist)) {
      return yield* invalid("the checksum is wrong, so a word is mistaken or out of order")
    }
    if (options.path !== undefined && options.index !== undefined) return yield* invalid("give index or path, not both")
    const seed = yield* Effect.promise(() =>
      bip39.mnemonicToSeedWebcrypto(words.join(" "), reveal(options.passphrase ?? ""))
    )
    return yield* Effect.try({
      try: () => HDKey.fromMasterSeed(seed).derive(options.path ?? `m/44'/60'/0'/0/${options.index ?? 0}`).privateKey!,
      catch: () => invalid("the index or path is not a BIP-32 one such as m/44'/60'/0'/0/0")
    })
  })
