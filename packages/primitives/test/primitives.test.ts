import { Address, Hex, Quantity, Units } from "@effect-web3/primitives"
import { ConfigProvider, Effect, Either, FastCheck as fc, Schema } from "effect"
import { formatUnits, getAddress } from "viem"
import { privateKeyToAccount } from "viem/accounts"
import { describe, expect, it } from "vitest"
import { hasShared, readShared } from "~test/needs"

const seeded = { seed: 1, numRuns: 300 }
const message = (result: Either.Either<unknown, unknown>) => String(Either.getOrThrow(Either.flip(result)))
const vitalik: Address = "0xd8dA6BF26964aF9D7eEd9e03E53415D37aA96045"

describe("Hex", () => {
  it("round-trips bytes", () => {
    fc.assert(
      fc.property(fc.uint8Array(), (bytes) => {
        expect(Hex.toBytes(Hex.fromBytes(bytes))).toEqual(bytes)
        expect(Hex.size(Hex.fromBytes(bytes.subarray(1)))).toBe(Math.max(0, bytes.length - 1))
      }),
      seeded
    )
  })

  it("comes out lower-case", () => {
    expect(Schema.decodeSync(Hex.Schema)("0xABcd")).toBe("0xabcd")
  })

  it.each(["abcd", "0xabc", "0xzz", "0xab\n\n", 12, null])("refuses %j", (input) => {
    expect(message(Hex.parse(input))).toContain("even number of hex digits")
  })
})

describe("Address", () => {
  it("checksums as viem does, and accepts each valid spelling", () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 20, maxLength: 20 }).map(Hex.fromBytes), (address) => {
        expect(Address.checksum(address)).toBe(getAddress(address))
        for (const form of [address, getAddress(address), `0x${address.slice(2).toUpperCase()}`]) {
          expect(Address.parse(form)).toEqual(Either.right(address))
        }
      }),
      seeded
    )
  })

  it("refuses a wrong checksum", () => {
    expect(message(Address.parse(vitalik.replace("dA", "Da")))).toContain("checksum")
  })

  it("does not quote a key that was given in its place", () => {
    const key = `0x${"5e".repeat(32)}`
    expect(message(Address.parse(key))).not.toContain("5e5e")
    expect(message(Schema.decodeEither(Address.Schema)(key))).not.toContain("5e5e")
  })

  it("comes from Config, whose error names the variable", () => {
    const read = (value: string) =>
      Effect.runSync(
        Effect.either(Effect.withConfigProvider(Address.config("TO"), ConfigProvider.fromMap(new Map([["TO", value]]))))
      )
    expect(read(`${vitalik}\r`)).toEqual(Either.right(vitalik.toLowerCase()))
    expect(message(read("0x12"))).toMatch(/\bTO\b/)
    expect(message(read("0x12"))).toContain("40 hex digits")
  })

  it("derives from a public key", () => {
    const { address, publicKey } = privateKeyToAccount(`0x${"01".repeat(32)}`)
    expect(Address.fromPublicKey(publicKey)).toEqual(Either.right(address.toLowerCase()))
    expect(message(Address.fromPublicKey("0x02aa"))).toContain("uncompressed")
  })

  it.runIf(hasShared("vectors/create.json"))("predicts CREATE and CREATE2", () => {
    for (const { sender, nonce, address } of readShared("vectors/create.json")) {
      expect(Address.fromCreate({ from: sender, nonce: BigInt(nonce) })).toBe(address.toLowerCase())
    }
    for (const { sender, salt, initCode, address } of readShared("vectors/create2.json")) {
      expect(Address.fromCreate2({ from: sender, salt, initCode })).toBe(address.toLowerCase())
    }
  })
})

describe("Quantity", () => {
  it("has no leading zeros going out, and bears them coming in", () => {
    expect(Schema.encodeSync(Quantity.Schema)(0n)).toBe("0x0")
    expect(Schema.decodeSync(Quantity.Schema)("0x00Ff")).toBe(255n)
  })

  it("refuses what it cannot hold", () => {
    expect(message(Quantity.parse("0x"))).toContain("quantity")
    expect(message(Quantity.format(-1n))).toContain("from zero up")
    expect(message(Quantity.format(1.5))).toContain("whole number")
    expect(message(Schema.decodeEither(Quantity.NumberSchema)("0x20000000000000"))).toContain("2^53")
  })
})

describe("Units", () => {
  it("has each unit's scale", () => {
    const { wei, babbage, lovelace, shannon, szabo, finney, ether, kether } = Units
    for (const [index, unit] of [wei, babbage, lovelace, shannon, szabo, finney, ether, kether].entries()) {
      expect(unit("1")).toBe(1000n ** BigInt(index))
    }
    expect(Units.gwei(30n)).toBe(30_000_000_000n)
    expect(Units.parseWithUnit(" 1.2  Ether")).toEqual(Either.right(1_200_000_000_000_000_000n))
    expect(message(Units.parseWithUnit("1 constructor"))).toContain("one of wei")
  })

  it("formats as viem does, and reads that back", () => {
    fc.assert(
      fc.property(fc.bigInt(), fc.nat(255), (amount, decimals) => {
        expect(Units.format(amount, decimals)).toBe(formatUnits(amount, decimals))
        expect(Units.parse(Units.format(amount, decimals), decimals)).toEqual(Either.right(amount))
      }),
      seeded
    )
  })

  it.each(["eth", "constructor", -1, 1.5, 256, undefined])("refuses the unit %s", (unit) => {
    const problem = "a unit, or a number of decimals from 0 to 255"
    expect(message(Units.parse("1", unit as never))).toContain(problem)
    expect(() => Units.format(1n, unit as never)).toThrow(problem)
  })

  it("says that it got a number in place of text", () => {
    expect(message(Units.parse(1.5 as never, "ether"))).toContain("got the number 1.5")
  })

  it("refuses excess precision, but not trailing zeros", () => {
    expect(message(Units.parse("0.0000001", 6))).toContain("at most 6 decimals")
    expect(Units.parse(".5000000000", 6)).toEqual(Either.right(500_000n))
    expect(() => Units.wei("0.5")).toThrow("at most 0 decimals")
  })

  it.each(["", ".", "-", "1e18", "1,000", "0x10", "1.2.3", "9".repeat(2000)])("refuses malformed text %#", (text) => {
    expect(message(Units.parse(text, "ether"))).toContain("decimal amount")
  })
})

it("finds a stray character, or an upper-case one, anywhere in hex of any length", () => {
  const characters = [...Array.from({ length: 384 }, (_, code) => String.fromCharCode(code)), "\ud800", "\uff11"]
  for (const length of [2, 30, 40, 4094, 4096, 8200]) {
    for (const place of [0, 1, 4093, 4094, length - 2, length - 1].filter((place) => place < length)) {
      const wrong = characters.filter((character) => {
        const text = `0x${"1".repeat(place)}${character}${"1".repeat(length - place - 1)}`
        const expected = /[0-9a-fA-F]/.test(character) ? text.toLowerCase() : undefined
        return Either.getOrUndefined(Hex.parse(text)) !== expected
      })
      expect(wrong).toEqual([])
    }
  }
})
