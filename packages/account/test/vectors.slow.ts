import { describe, expect, it } from "@effect/vitest"
import { Account, Signature, withAccount } from "@effect-web3/account"
import { Effect } from "effect"
import { computeAddress } from "ethers"
import { hasShared, readShared } from "~test/needs"

const amounts = ["value", "gasLimit", "gasPrice", "maxFeePerGas", "maxPriorityFeePerGas", "maxFeePerBlobGas"]
const languages: Record<string, string> = {
  en: "english",
  cz: "czech",
  es: "spanish",
  fr: "french",
  it: "italian",
  ja: "japanese",
  ko: "korean",
  pt: "portuguese",
  zh_cn: "simplified-chinese",
  zh_tw: "traditional-chinese"
}

describe.runIf(hasShared("vectors/transactions.json"))("public vectors", () => {
  it.effect("transactions", () =>
    Effect.forEach(readShared("vectors/transactions.json"), ({ name, privateKey, transaction, signed }) => {
      const { type, nonce = 0, chainId, ...fields } = transaction
      for (const field of amounts) if (field in fields) fields[field] = BigInt(fields[field])
      if (type === "eip2930") fields.accessList ??= []
      if (type === "eip1559") fields.maxFeePerGas ??= 0n
      return Account.signTransaction({ ...fields, nonce: Number(nonce), chainId: chainId && Number(chainId) }).pipe(
        withAccount(Account.layerPrivateKey(privateKey)),
        Effect.map((raw) => expect(raw, name).toBe(signed))
      )
    })
  )

  it.effect("typed data", () =>
    Effect.forEach(readShared("vectors/typed-data.json"), (row) =>
      Effect.gen(function* () {
        const typedData = { ...row, message: row.data }
        expect(yield* Signature.hashTypedData(typedData), row.name).toBe(row.digest)
        if (row.privateKey === undefined) return
        expect(yield* withAccount(Account.signTypedData(typedData), Account.layerPrivateKey(row.privateKey))).toBe(
          row.signature
        )
      })
    )
  )

  it.live("keystores", () =>
    Effect.forEach(readShared("vectors/keystores.json"), ({ name, address, keystore, password }) =>
      Effect.map(Account.fromKeystore(keystore, password), (account) =>
        expect(account.address, name).toBe(address.toLowerCase())
      )
    )
  )

  it.live("mnemonics", () =>
    Effect.forEach(readShared("vectors/mnemonics.json"), ({ name, locale, phrase, password, nodes }) =>
      Effect.gen(function* () {
        const file = `@scure/bip39/wordlists/${languages[locale]}.js`
        const { wordlist } = yield* Effect.promise(() => import(file))
        for (const { path, privateKey } of nodes) {
          const account = yield* Account.fromMnemonic(phrase, { path, passphrase: password, wordlist })
          expect(account.address, name).toBe(computeAddress(privateKey).toLowerCase())
        }
      })
    )
  )
})
