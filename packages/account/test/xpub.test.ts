import { expect, it } from "@effect/vitest"
import { Account } from "@effect-web3/account"
import { Either } from "effect"
import { HDNodeWallet } from "ethers"

const phrase = "test test test test test test test test test test test junk"
const at = (path: string) => HDNodeWallet.fromPhrase(phrase, "", path)

it("an xpub of the account, or of its addresses, gives the addresses that ethers derives from the phrase", () => {
  for (const path of ["m/44'/60'/0'", "m/44'/60'/0'/0"]) {
    for (const index of [0, 1, 2 ** 31 - 1]) {
      const address = Account.addressAt(` ${at(path).neuter().extendedKey}\r\n`, index)
      expect(Either.getOrThrow(address)).toBe(at(`m/44'/60'/0'/0/${index}`).address.toLowerCase())
    }
  }
})

it("refuses a private key without repeating it, a mistyped key, and an index that no xpub has", () => {
  const { extendedKey } = at("m/44'/60'/0'/0")
  const xpub = at("m/44'/60'/0'/0").neuter().extendedKey
  const problem = (key: string, index: number) => Either.getOrThrow(Either.flip(Account.addressAt(key, index)))
  expect(problem(extendedKey, 0).message).toContain("private key")
  expect(JSON.stringify(problem(extendedKey, 0))).not.toContain(extendedKey.slice(4, 40))
  for (const key of [xpub.slice(0, -1), "", undefined as never]) expect(problem(key, 0).message).toContain("checksum")
  for (const index of [-1, 0.5, 2 ** 31, Number.NaN]) expect(problem(xpub, index).message).toContain("index")
})
