import { Either, FastCheck as fc } from "effect"
import { Filter, Names, Where } from "effect-web3/burrow"
import { describe, expect, it } from "vitest"

const runs = { seed: 8, numRuns: 300 }
const complaint = (result: Either.Either<unknown, Error>) => Either.getOrThrow(Either.flip(result)).message

type Row = { readonly Name: string; readonly Expires: bigint }

/** Reads a query by Burrow's grammar, in which NOT binds before AND, and AND before OR. */
const evaluate = (query: string, row: Row): boolean => {
  const tokens: Array<string> = query.match(/'[^'"]*'|[()]|[^\s()]+/g)!
  const take = (token: string) => tokens[0] === token && tokens.shift() !== undefined
  const condition = (): boolean => {
    if (take("(")) return [either(), expect(take(")")).toBe(true)][0] as boolean
    const [tag, operator, literal] = tokens.splice(0, 3) as [keyof Row, string, string]
    const [a, b]: Array<any> = [row[tag], literal.startsWith("'") ? literal.slice(1, -1) : BigInt(literal)]
    return operator === "CONTAINS"
      ? a.includes(b)
      : { "=": a === b, "!=": a !== b, "<": a < b, ">=": a >= b }[operator]!
  }
  const chain = (word: string, next: () => boolean) => {
    const values = [next()]
    while (take(word)) values.push(next())
    return values
  }
  const both = () => chain("AND", () => (take("NOT") ? !condition() : condition())).every(Boolean)
  const either = () => chain("OR", both).some(Boolean)
  const value = either()
  expect(tokens).toEqual([])
  return value
}

describe("Where", () => {
  const text = fc.constantFrom("", "a", "a OR b", ") AND (", "\\", "é\n", "0xab")
  const number = fc.bigInt(0n, 3n)
  type Pair = readonly [Where.Where, (row: Row) => boolean]
  const { tree } = fc.letrec<{ tree: Pair; some: Array<Pair> }>((tie) => ({
    some: fc.array(tie("tree"), { minLength: 1, maxLength: 3 }),
    tree: fc.oneof(
      { maxDepth: 4 },
      text.map((value): Pair => [Where.eq("Name", value), (row) => row.Name === value]),
      text.map((value): Pair => [Where.contains("Name", value), (row) => row.Name.includes(value)]),
      number.map((value): Pair => [Where.gte("Expires", value), (row) => row.Expires >= value]),
      number.map((value): Pair => [Where.ne("Expires", value), (row) => row.Expires !== value]),
      tie("tree").map(([where, holds]): Pair => [Where.not(where), (row) => !holds(row)]),
      tie("some").map((all): Pair => [Where.and(...all.map(([w]) => w)), (row) => all.every(([, f]) => f(row))]),
      tie("some").map((all): Pair => [Where.or(...all.map(([w]) => w)), (row) => all.some(([, f]) => f(row))])
    )
  }))

  it("writes text that means what was built", () => {
    const property = fc.property(tree, fc.record({ Name: text, Expires: number }), ([where, holds], row) => {
      expect(evaluate(Either.getOrThrow(where.text), row)).toBe(holds(row))
    })
    fc.assert(property, runs)
  })

  it("keeps any text inside its quotes, or refuses it", () => {
    const property = fc.property(fc.oneof(fc.string(), fc.fullUnicodeString()), (Name) => {
      const { text } = Where.not(Where.ne("Name", Name))
      if (/['"]/.test(Name)) expect(complaint(text)).toContain("cannot hold")
      else expect(evaluate(Either.getOrThrow(text), { Name, Expires: 0n })).toBe(true)
    })
    fc.assert(property, runs)
  })

  it("writes hex in upper case, without 0x", () => {
    const property = fc.property(fc.hexaString({ minLength: 40, maxLength: 40 }), (digits) => {
      const upper = digits.toUpperCase()
      expect(Where.eq("Address", `0x${digits}`).text).toEqual(Either.right(`Address = '${upper}'`))
      expect(Where.eq("EventID", `Log/0x${digits}`).text).toEqual(Either.right(`EventID = 'Log/${upper}'`))
    })
    fc.assert(property, runs)
  })

  it("names the fields of a call by their path in the event", () => {
    const [address, upper] = [`0x${"ab".repeat(20)}`, "AB".repeat(20)] as const
    const parties = (["Caller", "Callee", "Origin"] as const).map((tag) => Where.eq(tag, address))
    expect(Either.getOrThrow(Where.and(...parties, Where.gt("StackDepth", 0)).text).split(" AND ")).toEqual([
      `Call.CallData.Caller = '${upper}'`,
      `Call.CallData.Callee = '${upper}'`,
      `Call.Origin = '${upper}'`,
      "Call.StackDepth > 0"
    ])
  })

  it("refuses what would silently match nothing", () => {
    expect(complaint(Where.eq("PublicKey", `0x${"ab".repeat(32)}`).text)).toContain("Where.contains")
    // @ts-expect-error the tag is EVMCode
    expect(complaint(Where.contains("Code", "0x60").text)).toContain("not a known tag")
    expect(complaint(Where.eq("Log1", "0xab").text)).toContain("32 bytes")
    expect(complaint(Where.gt("Balance", -1).text)).toContain("from 0 up")
    expect(complaint(Where.gt("Balance", 1e21).text)).toContain("whole number")
    expect(complaint(Where.or().text)).toContain("at least one")
  })
})

describe("Filter", () => {
  it("reads ranges, wildcards, and the implied ==", () => {
    expect(Either.getOrThrow(Filter.parse(" Balance:0..1000+code: height:*..5 expires:*..* name:a..b\r\n"))).toEqual([
      { field: "balance", op: ">=", value: 0n },
      { field: "balance", op: "<=", value: 1000n },
      { field: "code", op: "==", value: "" },
      { field: "height", op: "<=", value: 5n },
      { field: "name", op: "==", value: "a..b" }
    ])
  })

  it.each([
    ["balance", "field:value"],
    ["colour:1", "not a field"],
    ["balance:", "whole number"],
    ["balance:1..2..3", "whole number"],
    ["name:>a", "== or !="],
    ["owner:AB", "an address"],
    ["name:a ".repeat(20_000), "more than 100000"]
  ])("refuses %#", (text, message) => expect(complaint(Filter.parse(text))).toContain(message))

  const filter: fc.Arbitrary<Filter.Filter> = fc.oneof(
    fc.record({
      field: fc.constantFrom("balance", "height"),
      op: fc.constantFrom("==", "!=", "<", "<=", ">", ">="),
      value: fc.bigInt(0n, 2n ** 63n - 1n)
    }),
    fc.record({
      field: fc.constantFrom("name", "data"),
      op: fc.constantFrom("==", "!="),
      value: fc.string({ maxLength: 3 })
    })
  ) as never

  it("reads back what it writes, and refuses only text that needs quoting", () => {
    const property = fc.property(fc.array(filter, { maxLength: 5 }), (filters) => {
      const text = Filter.format(filters)
      if (Either.isRight(text)) expect(Filter.parse(text.right)).toEqual(Either.right(filters))
      else expect(filters.some(({ value }) => /\W/.test(`${value}`))).toBe(true)
    })
    fc.assert(property, runs)
  })

  it("gives conditions that it accepts again, or a typed error, for any text", () => {
    const piece = fc.oneof(fc.constantFrom("balance:", "code:", "name:", "..", "*", " ", "<", "=", "!", "7"), fc.char())
    const property = fc.property(fc.array(piece, { maxLength: 6 }), (pieces) => {
      const parsed = Filter.parse(pieces.join(""))
      if (Either.isLeft(parsed)) expect(parsed.left._tag).toBe("InvalidQuery")
      else expect(Filter.parse(parsed.right)).toEqual(parsed)
    })
    fc.assert(property, { ...runs, numRuns: 2000 })
  })
})

describe("Names.cost", () => {
  it("is the data and 32 bytes, for each block", () => {
    expect(Names.cost("x".repeat(3000), 10)).toEqual(Either.right(30_320n))
    expect(complaint(Names.cost("x", 4))).toContain("at least 5")
    expect(complaint(Names.cost("a&b", 5))).toContain('"&" at 1')
    expect(complaint(Names.cost("x".repeat(65_537), 5))).toContain("may have 65536")
  })
})
