import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { Abi, AbiError } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { Either, FastCheck as fc } from "effect"
import { decodeAbiParameters, encodeAbiParameters, encodePacked } from "viem/utils"
import { describe, expect, expectTypeOf, it } from "vitest"
import { hasShared, readShared } from "~test/needs"
import { alice, bytes, elementaryType, left, lowerAddresses, parameter, right, value, words } from "./support.js"

const typedValues = (of: fc.Arbitrary<Abi.Parameter>) =>
  fc
    .array(of, { minLength: 1, maxLength: 4 })
    .chain((types) => fc.tuple(fc.constant(types), fc.tuple(...types.map(value))))

describe.runIf(hasShared("vectors/abi.json"))("public vectors", () => {
  const asWritten = (decoded: unknown): unknown =>
    Array.isArray(decoded) ? decoded.map(asWritten) : /bigint|number/.test(typeof decoded) ? String(decoded) : decoded

  it("decodes and encodes each", () => {
    for (const { encoded, name, types, values } of readShared("vectors/abi.json")) {
      const decoded = right(Abi.decode(types as Array<string>, encoded))
      expect(asWritten(decoded), name).toEqual(lowerAddresses(values))
      expect(right(Abi.encode(types as Array<string>, decoded)), name).toBe(encoded)
    }
  })
})

describe("against viem", () => {
  it("encodes and decodes any types alike", () =>
    fc.assert(
      fc.property(typedValues(parameter()), ([types, values]) => {
        const encoded = right(Abi.encode(types, values))
        expect(encoded).toBe(encodeAbiParameters(types, values))
        expect(right(Abi.decode(types, encoded))).toEqual(values)
        expect(lowerAddresses(decodeAbiParameters(types, encoded))).toEqual(values)
      }),
      { seed: 1, numRuns: 400 }
    ))

  it("packs alike", () => {
    const arrays = elementaryType.filter((type) => type !== "string" && type !== "bytes").map((type) => `${type}[]`)
    fc.assert(
      fc.property(typedValues(fc.oneof(elementaryType, arrays).map((type) => ({ type }))), ([types, values]) => {
        // viem pads a negative array element with zeros, and Solidity extends its sign.
        fc.pre(!types.some(({ type }) => /^int.*\]$/.test(type)))
        const names = types.map(({ type }) => type)
        expect(right(Abi.encodePacked(types, values))).toBe(encodePacked(names, values))
      }),
      { seed: 2, numRuns: 300 }
    )
  })
})

describe("values", () => {
  it("infers their types", () => {
    const decoded = Abi.decode(
      ["uint128", "int48", "bytes4[2][]", "(address to, string memo) payment", "(bool,uint)"],
      "0x"
    )
    expectTypeOf(decoded).toEqualTypeOf<
      Either.Either<
        readonly [
          bigint,
          number,
          ReadonlyArray<readonly [Hex, Hex]>,
          { readonly to: Address; readonly memo: string },
          readonly [boolean, bigint]
        ],
        AbiError
      >
    >()
    // @ts-expect-error a string is no int256
    expect(left(Abi.encode(["int256", "string"], ["42", "Hello"])).path).toBe("[0]")
  })

  it("has fixed-point numbers and function pointers", () => {
    const types = ["fixed168x10", "ufixed", "function"] as const
    const values = ["-1.5", "0.000000000000000001", `${alice}a9059cbb`] as const
    const encoded = Hex.concat(words(-15_000_000_000n, 1), alice, "0xa9059cbb0000000000000000")
    expect(right(Abi.encode(types, values))).toBe(encoded)
    expect(right(Abi.decode(types, encoded))).toEqual(values)
  })

  it("packs as Solidity does", () => {
    expect(right(Abi.encodePacked(["int16", "bytes1", "uint16", "string"], [-1, "0x42", 3, "Hi"]))).toBe(
      "0xffff4200034869"
    )
    expect(right(Abi.encodePacked(["int8[]"], [[-1]]))).toBe(words(-1))
    expect(left(Abi.encodePacked(["string[]"], [["a"]])).message).toMatch(/Solidity cannot pack/)
  })

  it("gives lower case, and keeps a byte order mark", () => {
    const encoded = right(Abi.encode(["address", "bytes", "string"], [Address.checksum(alice), "0xAB", "\ufeffx"]))
    expect(encoded).toBe(encoded.toLowerCase())
    const upper: Hex = `0x${encoded.slice(2).toUpperCase()}`
    expect(right(Abi.decode(["address", "bytes", "string"], upper))).toEqual([alice, "0xab", "\ufeffx"])
  })

  it("keeps members with awkward or repeated names", () => {
    const [odd, twice] = right(Abi.decode(["(uint8 __proto__, uint8 then)", "(uint8 a, uint8 a)"], words(1, 2, 3, 4)))
    expect(Object.entries(odd)).toEqual([
      ["__proto__", 1],
      ["then", 2]
    ])
    expect(twice).toEqual([3, 4])
    expectTypeOf(twice).toEqualTypeOf<readonly [number, number]>()
    expect(right(Abi.encode(["(uint8 __proto__, uint8 then)"], [odd]))).toBe(words(1, 2))
  })

  it.each<[string, unknown, RegExp]>([
    ["uint8", 256, /from 0 to 255\), got 256/],
    ["uint256", -1n, /got -1n/],
    ["uint256", 2 ** 53, /a bigint/],
    ["int8", -129, /from -128 to 127/],
    ["uint32", 1.5, /got 1.5/],
    ["bool", 1, /a boolean/],
    ["address", alice.replace("f39f", "F39f"), /checksum/],
    ["address", "0x1234", /40 hex digits/],
    ["bytes", "0xzz", /hex digits/],
    ["bytes", "0x123", /even number/],
    ["bytes4", "0x12", /8 hex digits/],
    ["string", "\ud800", /surrogate/],
    ["ufixed8x1", "0.15", /at most 1 decimals/],
    ["uint8[2]", [1], /an array of 2, got an array of 1/],
    ["uint8[]", "12", /an array/],
    ["(uint8 a)", null, /an object with a/]
  ])("refuses a bad %s", (type, bad, message) => {
    const error = left(Abi.encode([type], [bad]))
    expect(error.reason).toBe("InvalidValue")
    expect(error.message).toMatch(message)
  })

  it("names the path, and does not quote a key", () => {
    const key = `0x${"ab".repeat(32)}` as const
    const error = left(
      Abi.encode(
        ["(address to, uint8 n)[] orders"],
        [
          [
            { to: alice, n: 1 },
            { to: key, n: 1 }
          ]
        ]
      )
    )
    expect(error.message).toBe(
      'Cannot encode the values at orders[1].to: expected an address (0x and 40 hex digits), got "0xab"… (66 characters)'
    )
  })
})

describe("data", () => {
  it.each<[string, string, RegExp]>([
    ["uint8", words(256), /out of range for uint8/],
    ["int8", words(128), /out of range for int8/],
    ["int64", words(-(2n ** 63n) - 1n), /out of range/],
    ["bool", words(2), /out of range/],
    ["address", words(1n << 160n), /out of range/],
    ["bytes1", words(1), /out of range/],
    ["uint256", "0x", /has 0 bytes, and at least 32/],
    ["uint256", `${words(1)}0`, /even number/],
    ["uint256", `${words(1)}zz`, /hex digits/],
    ["uint256", words(1).replace(/1$/, "\u0131"), /hex digits/],
    ["bytes", words(32, 33, 0), /at least 97/],
    ["bytes", words(-1), /beyond the data/],
    ["uint8[]", words(32, 2 ** 32 - 1), /are needed/],
    ["string[999999999]", words(32), /are needed/]
  ])("refuses a bad %s", (type, data, message) => {
    const error = left(Abi.decode([type], data as Hex))
    expect(error.reason).toBe("InvalidData")
    expect(error.message).toMatch(message)
  })

  it("takes missing padding, trailing bytes and broken UTF-8, which contracts really give", () => {
    expect(right(Abi.decode(["string"], Hex.concat(words(32, 2), "0x68ff")))).toEqual(["h\ufffd"])
    expect(right(Abi.decode(["uint8"], words(1, 2)))).toEqual([1])
  })

  it("refuses offsets that multiply the data", () => {
    const level = (count: number) => [count, ...Array<number>(count).fill(count * 32)]
    const nested = words(32, ...level(100), ...level(100), ...level(100), 1, 7)
    expect(left(Abi.decode(["uint8[][][][]"], nested)).message).toMatch(/over 8 times its size/)
    const shared = words(32, ...level(100), 3200, ...Array<number>(100).fill(0))
    expect(left(Abi.decode(["bytes[]"], shared)).message).toMatch(/over 8 times its size/)
  })

  it("gives a value or an AbiError for damaged data, and what it accepts encodes again", () =>
    fc.assert(
      fc.property(typedValues(parameter()), fc.nat(), bytes(0, 2), fc.boolean(), ([types, values], at, patch, cut) => {
        const good = right(Abi.encode(types, values))
        const start = 2 + 2 * (at % Hex.size(good))
        const data = good.slice(0, start) + patch.slice(2) + (cut ? "" : good.slice(start + patch.length - 2))
        const decoded = Abi.decode(types, data as Hex)
        if (Either.isLeft(decoded)) expect(decoded.left).toBeInstanceOf(AbiError)
        else expect(right(Abi.decode(types, right(Abi.encode(types, decoded.right))))).toEqual(decoded.right)
      }),
      { seed: 3, numRuns: 600 }
    ))

  it("gives a value of bounded size or an AbiError, whatever the offsets and lengths say", () => {
    const word = fc.oneof(
      { weight: 6, arbitrary: fc.nat(6).map((index) => 32 * index) },
      { weight: 4, arbitrary: fc.nat(6) },
      fc.constantFrom<number | bigint>(2 ** 31, 2 ** 32 - 1, 2n ** 53n, 2n ** 255n, -32, -1)
    )
    const dynamic = fc.constantFrom("bytes[]", "string[][]", "uint256[][][]").map((type) => ({ type }))
    const sizeOf = (value: unknown): number =>
      typeof value === "object"
        ? Object.values(value!).reduce((sum: number, member) => sum + sizeOf(member), 1)
        : typeof value === "string"
          ? value.length / 2
          : 1
    fc.assert(
      fc.property(fc.oneof(dynamic, parameter()), fc.array(word, { maxLength: 80, size: "max" }), (type, all) => {
        const data = words(...all)
        const event = Abi.event({ type: "event", name: "E", inputs: [type] })
        for (const decoded of [Abi.decode([type], data), event.decode({ topics: [event.topic], data })]) {
          if (Either.isLeft(decoded)) expect(decoded.left).toBeInstanceOf(AbiError)
          else expect(sizeOf(decoded.right)).toBeLessThanOrEqual(8 * Hex.size(data))
        }
      }),
      { seed: 6, numRuns: 600 }
    )
  })

  it("handles 100,000 elements", () => {
    const values = Array.from({ length: 100_000 }, (_, index) => `${index}`)
    const [decoded] = right(Abi.decode(["string[]"], right(Abi.encode(["string[]"], [values]))))
    expect(decoded.join()).toBe(values.join())
  })

  it("does not keep the data alive through what it decoded", () => {
    setFlagsFromString("--expose-gc")
    const collect = runInNewContext("gc")
    const used = () => {
      collect()
      return process.memoryUsage().heapUsed + process.memoryUsage().external
    }
    const codec = Abi.parameters(["address", "bytes32"])
    const before = used()
    const kept = Array.from({ length: 50 }, (_, n) => right(codec.decode(`${words(n, n)}${"00".repeat(1_000_000)}`)))
    used()
    expect(used() - before).toBeLessThan(20_000_000)
    expect(kept[49]![1]).toBe(words(49))
  })
})
