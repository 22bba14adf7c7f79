import { describe, expect, expectTypeOf, it } from "@effect/vitest"
import { Scale } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import { TypeRegistry } from "@polkadot/types"
import { Either, FastCheck, Option } from "effect"

const Shape = Scale.variants({ Dot: Scale.unit, Line: Scale.u8 }, { Dot: 15, Line: 2 })
type Tree = ReadonlyArray<Tree>
const Tree: Scale.Codec<Tree> = Scale.vector(Scale.suspend(() => Tree))
const failure = (result: Either.Either<unknown, Error>) => Either.getOrThrow(Either.flip(result)).message

describe("Scale", () => {
  it.each<[Scale.Codec<any>, unknown, Hex]>([
    [Scale.unit, null, "0x"],
    [Scale.u16, 42, "0x2a00"],
    [Scale.i32, -2, "0xfeffffff"],
    [Scale.i64, -(2n ** 63n), "0x0000000000000080"],
    [Scale.compact, 69n, "0x1501"],
    [Scale.compact, 100_000_000_000_000n, "0x0b00407a10f35a"],
    [Scale.optionBool, Option.some(false), "0x02"],
    [Scale.option(Scale.bool), Option.some(false), "0x0100"],
    [Scale.option(Scale.option(Scale.unit)), Option.some(Option.none()), "0x0100"],
    [Scale.result(Scale.u8, Scale.bool), { _tag: "Err", value: false }, "0x0100"],
    [Scale.vector(Scale.u16), [4, 8, 15], "0x0c040008000f00"],
    [Scale.array(Scale.i8, 2), [-1, 1], "0xff01"],
    [Scale.tuple(Scale.compact32, Scale.bool), [3, false], "0x0c00"],
    [Scale.text, "\ufeffé", "0x14efbbbfc3a9"],
    [Scale.char, "😀", "0x00f60100"],
    [Scale.bits(), [true, false, true], "0x0c05"],
    [Scale.bits({ store: 16, order: "Msb0" }), [true, false, true], "0x0c00a0"],
    [Scale.struct({ cache: Scale.skip(0), id: Scale.bytes }), { cache: 0, id: "0xab" }, "0x04ab"],
    [Shape, { _tag: "Dot" }, "0x0f"],
    [Tree, [[], [[]]], "0x08000400"]
  ])("case %# is written and read as the format says", (codec, value, hex) => {
    expect([codec.encode(value), codec.decode(hex)]).toEqual([Either.right(hex), Either.right(value)])
  })

  it("writes integers as @polkadot/types does", () => {
    const registry = new TypeRegistry()
    const nearPower = FastCheck.tuple(FastCheck.bigInt(1n, 126n), FastCheck.bigInt(-2n, 2n)).map(
      ([bits, offset]) => 2n ** bits + offset
    )
    const property = FastCheck.property(FastCheck.oneof(nearPower, FastCheck.bigInt(0n, 2n ** 127n - 1n)), (n) => {
      for (const [codec, name, value] of [
        [Scale.compact, "Compact<u128>", n],
        [Scale.u256, "u256", n * n],
        [Scale.i128, "i128", -n]
      ] as const) {
        const hex = Hex.fromBytes(registry.createType(name, value).toU8a())
        expect([codec.encode(value), codec.decode(hex)]).toEqual([Either.right(hex), Either.right(value)])
      }
    })
    FastCheck.assert(property, { seed: 1, numRuns: 400 })
  })

  it.each<[Scale.Any, string, string]>([
    [Scale.bool, "0x02", "0 or 1"],
    [Scale.u32, "0x0100", "ends early"],
    [Scale.u8, "0x0100", "1 bytes are left over"],
    [Scale.u8, "0xzz", "0x-hex"],
    [Scale.compact, "0x0100", "shortest form"],
    [Scale.compact, "0x07ffffffff00", "shortest form"],
    [Scale.compact32, "0x070000000001", "does not fit u32"],
    [Scale.text, "0x04ff", "UTF-8"],
    [Scale.char, "0x00d80000", "Unicode"],
    [Shape, "0x00", "index 0"],
    [Scale.vector(Scale.u64), "0x03ffffffff", "[0]: the data ends early"],
    [Scale.bits(), "0x03ffffffff", "ends early"],
    [Scale.vector(Scale.unit), "0x03ffffffff", "take no bytes"],
    [Tree, `0x${"04".repeat(100_000)}00`, "256 deep"]
  ])("refuses bad bytes (%#)", (codec, hex, expected) => {
    expect(failure(codec.decode(hex as Hex))).toContain(expected)
  })

  it("refuses bad values, by their path", () => {
    const Drawing = Scale.struct({ shapes: Scale.vector(Shape) })
    expectTypeOf<Scale.Type<typeof Shape>>().toEqualTypeOf<
      { readonly _tag: "Dot" } | { readonly _tag: "Line"; readonly value: number }
    >()
    expect(failure(Drawing.encode({ shapes: [{ _tag: "Dot" }, { _tag: "Line", value: 256 }] }))).toBe(
      "shapes[1].Line: expected a whole number that fits u8, got 256"
    )
    // @ts-expect-error a Line holds a number
    expect(failure(Shape.encode({ _tag: "Line" }))).toContain("got undefined")
    const loop: Array<Tree> = []
    loop.push(loop)
    expect(failure(Tree.encode(loop))).toContain("256 deep")
    expect(failure(Scale.fixedBytes(2).encode("0x01"))).toBe("expected 2 bytes, got 1")
    expect(failure(Scale.text.encode("\ud800"))).toContain("expected text")
  })

  it("gives bytes that decode, or an error, for any value", () => {
    const codecs: Array<Scale.Codec<any>> = [
      Scale.u8,
      Scale.i64,
      Scale.compact,
      Scale.bytes,
      Scale.text,
      Scale.char,
      Scale.bits(),
      Scale.optionBool,
      Scale.accountId(),
      Scale.option(Scale.u8),
      Scale.struct({ a: Scale.unit }),
      Shape,
      Tree
    ]
    const property = FastCheck.property(
      FastCheck.anything({ withBigInt: true, withNullPrototype: true, withTypedArray: true }),
      (value) => {
        for (const codec of codecs) {
          const encoded = codec.encode(value)
          if (Either.isLeft(encoded)) expect(encoded.left._tag).toBe("ScaleError")
          else expect(Either.isRight<unknown, unknown>(codec.decode(encoded.right))).toBe(true)
        }
      }
    )
    FastCheck.assert(property, { seed: 2, numRuns: 300 })
  })
})

it("writes no address with a prefix that SS58 does not have", () => {
  for (const prefix of [-1, 46, 16_384]) {
    expect(Either.getOrThrow(Either.flip(Scale.accountId(prefix).decode(new Uint8Array(32)))).detail).toContain(
      "prefix"
    )
  }
})
