import { Abi } from "@effect-web3/abi"
import type { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import { encodeAbiParameters } from "viem/utils"
import { describe, expect, it } from "vitest"
import { alice, bob, left, right, words } from "./support.js"

describe("the buffers that codecs share", () => {
  const data = Abi.parameters(["bytes"])

  it("carry nothing from one value to the next, even after a failure", () => {
    right(data.encode([`0x${"ff".repeat(200)}`]))
    left(data.encode([`0x${"ff".repeat(200)}zz`]))
    expect(right(data.encode(["0x"]))).toBe(words(32, 0))
    right(data.decode(words(32, 32, -1)))
    expect(left(Abi.method("function f()").decode("0x12")).detail).toMatch(/got 0x12$/)
  })

  it("let a getter encode while its own object is being encoded", () => {
    const types = [
      { type: "address" },
      { type: "tuple", components: [{ name: "inner", type: "bytes" }] },
      { type: "address" }
    ] as const
    const inner = (): Hex => right(data.encode([bob]))
    const lazy = Object.defineProperty({ inner: "0x" as Hex }, "inner", { get: inner })
    const expected = encodeAbiParameters(types, [alice, { inner: inner() }, bob])
    expect(right(Abi.parameters(types).encode([alice, lazy, bob]))).toBe(expected)
  })

  it.each([65_439, 65_440, 65_441, 65_472, 65_535, 65_536, 300_001])("hold %i bytes, at or past their end", (size) => {
    const value: Hex = `0x${"aB".repeat(size)}`
    const encoded = right(data.encode([value]))
    expect(encoded === encodeAbiParameters([{ type: "bytes" }], [value]).toLowerCase()).toBe(true)
    expect(right(data.decode(encoded))[0] === value.toLowerCase()).toBe(true)
  })

  it("are not sized by a length that no values stand behind", () => {
    expect(left(Abi.parameters(["uint8[]"]).encode([new Array(2 ** 31)])).path).toBe("[0][0]")
  })

  it("take no character for a digit that is not one, wherever it stands", () => {
    const word = Abi.parameters(["bytes32"])
    const characters = [...Array.from({ length: 384 }, (_, code) => String.fromCharCode(code)), "\ud800", "\uff11"]
    for (const character of characters) {
      for (const place of [0, 1, 2, 3, 62, 63]) {
        const text: Hex = `0x${"1".repeat(place)}${character}${"1".repeat(63 - place)}`
        const expected = /[0-9a-fA-F]/.test(character)
        expect([Either.isRight(word.encode([text])), Either.isRight(word.decode(text))]).toEqual([expected, expected])
      }
    }
  })
})
