// What the source takes for granted of Schema and Config. Effect 4 differs in most of it, and this runs on both.
import { describe, expect, it } from "@effect/vitest"
import { Address } from "@effect-web3/primitives"
import { Config, ConfigProvider, Effect, Either, Option, ParseResult, Schema } from "effect"

const refused = Symbol("refused")

const read = <A, I>(schema: Schema.Schema<A, I>, ...inputs: Array<unknown>) =>
  inputs.map((input) => Either.getOrElse(Schema.decodeUnknownEither(schema)(input), () => refused))

const written = <A, I>(schema: Schema.Schema<A, I>, value: A) => JSON.stringify(Schema.encodeSync(schema)(value))

/** The first problem of a strict reading. */
const problem = <A, I>(schema: Schema.Schema<A, I>, input: unknown) =>
  Either.match(Schema.decodeUnknownEither(schema)(input, { onExcessProperty: "error" }), {
    onLeft: (error) => ParseResult.ArrayFormatter.formatErrorSync(error)[0],
    onRight: () => undefined
  })

describe("Schema", () => {
  it("reads and writes numbers as text", () => {
    expect(read(Schema.BigInt, "12", "-1", "0x10")).toEqual([12n, -1n, 16n])
    expect(read(Schema.BigInt, "", " ", "1.5", 12, 12n)).toEqual(Array(5).fill(refused))
    expect(written(Schema.BigInt, 2n ** 64n)).toBe('"18446744073709551616"')
    expect(read(Schema.BigIntFromNumber, 3, 1.5, 2 ** 53)).toEqual([3n, refused, refused])
    expect(Either.isLeft(Schema.encodeEither(Schema.BigIntFromNumber)(2n ** 53n))).toBe(true)
    expect(read(Schema.NumberFromString, "7", "", "seven")).toEqual([7, refused, refused])
    expect(read(Schema.NonNegativeInt, 0, -1, 0.5, 2 ** 53)).toEqual([0, refused, refused, refused])
  })

  it("takes every literal, member and element", () => {
    expect(read(Schema.Literal("a", "b"), "a", "b", "c")).toEqual(["a", "b", refused])
    expect(read(Schema.Union(Schema.BigInt, Schema.String), "1", "one", 1)).toEqual([1n, "one", refused])
    const pair = Schema.Tuple(Schema.String, Schema.optionalElement(Schema.BigInt))
    expect(read(pair, ["a"], ["a", "1"], [], ["a", "1", "2"])).toStrictEqual([["a"], ["a", 1n], refused, refused])
    expect(written(pair, ["a"])).toBe('["a"]')
  })

  it("reads an absent key as undefined", () => {
    const loose = Schema.Struct({ any: Schema.Unknown, maybe: Schema.NullishOr(Schema.BigInt) })
    expect(read(loose, {}, { maybe: "1" }, { maybe: 1 })).toStrictEqual([
      { any: undefined, maybe: undefined },
      { any: undefined, maybe: 1n },
      refused
    ])
    expect(written(loose, { maybe: 1n, any: null })).toBe('{"any":null,"maybe":"1"}')
    expect(read(Schema.Struct({ maybe: Schema.NullOr(Schema.String) }), {})).toEqual([refused])
  })

  it("writes fields in their declared order, and none that is undefined", () => {
    const struct = Schema.Struct({
      a: Schema.optional(Schema.BigInt),
      b: Schema.optionalWith(Schema.BigInt, { nullable: true }),
      c: Schema.optionalWith(Schema.Int, { default: () => 1 })
    })
    expect(written(struct, { c: 3, b: 2n, a: 1n })).toBe('{"a":"1","b":"2","c":3}')
    expect(written(struct, { c: 3, b: undefined, a: undefined })).toBe('{"c":3}')
    expect(read(struct, { b: null }, { a: null })).toStrictEqual([{ c: 1 }, refused])
  })

  it("checks a value on its way out too", () => {
    const even = Schema.Struct({ n: Schema.BigInt }).pipe(Schema.filter(({ n }) => n % 2n === 0n || "it is odd"))
    expect(problem(even, { n: "1" })?.message).toBe("it is odd")
    expect([1n, 2n].map((n) => Either.isRight(Schema.encodeEither(even)({ n })))).toEqual([false, true])
  })

  it("names the field", () => {
    const kinds = Schema.Union(
      Schema.Struct({ kind: Schema.Literal("a"), to: Schema.optional(Address.Schema) }),
      Schema.Struct({ kind: Schema.Literal("b") })
    )
    const file = Schema.Record({ key: Schema.String.pipe(Schema.pattern(/^[a-z]+$/)), value: kinds })
    const inputs = [{ x: { kind: "a", to: "0x1" } }, { x: { kind: "b", to: 1 } }, { X: { kind: "b" } }]
    expect(inputs.map((input) => problem(file, input)?.path.join("."))).toEqual(["x.to", "x.to", "X"])
    expect([{ kind: "c" }, {}].map((x) => problem(file, { x })?.path.join("."))).toEqual(["x.kind", "x.kind"])
    expect(problem(Address.Schema, `0x${"5e".repeat(32)}`)?.message).not.toContain("5e5e5e")
  })
})

describe("Config", () => {
  const load = <A>(config: Config.Config<A>, env: Record<string, string>) =>
    Effect.withConfigProvider(config, ConfigProvider.fromMap(new Map(Object.entries(env))))

  it.effect("names a variable that is not set, and gives no default for a malformed one", () =>
    Effect.gen(function* () {
      const owner = Address.config("OWNER")
      expect(String(yield* Effect.flip(load(owner, {})))).toContain("Expected OWNER to exist")
      expect(yield* load(Config.option(owner), {})).toEqual(Option.none())
      const error = yield* Effect.flip(load(Config.withDefault(owner, Address.zero), { OWNER: "5e".repeat(32) }))
      expect(String(error)).toContain("OWNER")
      expect(String(error)).not.toContain("5e5e5e")
    })
  )
})
