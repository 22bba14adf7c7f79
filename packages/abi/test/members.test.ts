import { Abi } from "@effect-web3/abi"
import { type Address, Hex } from "@effect-web3/primitives"
import { Either, FastCheck as fc, Option } from "effect"
import { parseAbi } from "viem"
import { encodeErrorResult, encodeEventTopics, encodeFunctionData } from "viem/utils"
import { describe, expect, expectTypeOf, it } from "vitest"
import { alice, bob, bytes, left, right, words } from "./support.js"

describe("signatures", () => {
  it("reads Solidity as people paste it", () => {
    const abi = Abi.parse([
      "struct Order { address payable to; Leg[2] legs; }",
      "struct Leg{uint amount;}",
      "function fill( Order[] calldata orders,\n tuple(bool, bytes) memory ) external payable returns(uint);",
      "event Filled(address indexed by) anonymous",
      "constructor(string name)",
      "receive() external payable"
    ])
    expect(right(abi).map((item) => item.type)).toEqual(["function", "event", "constructor", "receive"])
    expect([...Abi.methods(right(abi)).keys()]).toEqual(["fill", "fill((address,(uint256)[2])[],(bool,bytes))"])
    expect(right(abi)[1]).toMatchObject({ anonymous: true, inputs: [{ name: "by", indexed: true }] })
  })

  it("says so when it is given an artifact in place of its ABI", () => {
    const artifact = { abi: [], bytecode: "0x" } as never
    const problem = "expected an array of entries, got an object. Give its `abi`"
    expect(left(Abi.parse(artifact)).message).toContain(problem)
    expect(() => Abi.methods(artifact)).toThrow(problem)
    expect(() => Abi.events(undefined as never)).toThrow(/expected an array of entries, got undefined$/)
  })

  it("gives old entries a stateMutability", () => {
    const old = [{ constant: true }, { constant: false, payable: false }, { payable: true }, { constant: false }]
    expect(right(Abi.parse(old.map((flags) => ({ name: "f", ...flags }))))).toMatchObject(
      ["view", "nonpayable", "payable", "payable"].map((stateMutability) => ({ type: "function", stateMutability }))
    )
  })

  it("keeps the name of a library's enum in the signature", () => {
    const inputs = [{ name: "side", type: "Book.Side", internalType: "enum Book.Side" }] as const
    const method = Abi.method({ type: "function", name: "f", inputs, outputs: [] })
    expect(method.signature).toBe("f(Book.Side)")
    expect(right(method.encode([1]))).toBe(Hex.concat(method.selector, words(1)))
  })

  const doubling = Array.from({ length: 25 }, (_, n) => `struct S${n} { S${n + 1} a; S${n + 1} b; }`)

  it.each<[unknown, RegExp]>([
    [{}, /expected an array/],
    [["function f(uint7 x)"], /"function f\(uint7 x\)" at x: "uint7" is not a Solidity ABI type/],
    [["function f(uint8"], /expected "\)", got the end/],
    [["function f(uint8[0])"], /not a Solidity ABI type/],
    [[{ name: "f", inputs: [{ type: "tuple", components: [] }] }], /needs components/],
    [[{ type: "modifier" }], /as the type/],
    [["event E(bool indexed, bool indexed, bool indexed, bool indexed)"], /more indexed arguments/],
    [[`function f(${"(".repeat(100_000)}`], /nested more than 32 deep/],
    [[`function f(bool${"[]".repeat(10_000)})`], /nested more than 32 deep/],
    [["struct A { A a; }", "function f(A)"], /nested more than 32 deep/],
    [[...doubling, "struct S25 { bool a; }", "function f(S0)"], /more than 10000 parameters/],
    [[...doubling, "struct S25 { bool a; }", ...Array(200).fill("function f(S14)")], /ABI has more than 100000/]
  ])("refuses invalid ABI %#", (input, message) => expect(left(Abi.parse(input)).message).toMatch(message))

  it("gives an ABI or an AbiError for anything, and reads its own output", () => {
    const token = fc.constantFrom(
      ..."function event struct f S ( ) [ ] { } , ; 2 uint bool indexed view returns".split(" ")
    )
    const signature = fc.array(token, { maxLength: 6 }).map((tokens) => `function f(${tokens.join(" ")})`)
    const type = fc.oneof(fc.constantFrom("function", "event", "tuple", "bool"), fc.jsonValue())
    const entry = fc.record({
      type,
      name: fc.string(),
      inputs: fc.array(fc.record({ type, components: fc.jsonValue() }))
    })
    fc.assert(
      fc.property(fc.array(fc.oneof(signature, entry, fc.jsonValue()), { maxLength: 2 }), (input) => {
        const abi = Abi.parse(input)
        if (Either.isLeft(abi)) expect(abi.left.reason).toBe("InvalidAbi")
        else expect(right(Abi.parse(abi.right))).toEqual(abi.right)
      }),
      { seed: 4, numRuns: 1000 }
    )
  })

  it("reports an invalid entry where it is used, and leaves the others working", () => {
    const methods = Abi.methods(["function bad(uint7)", "function good()"])
    expect(left(Abi.resolve(methods.get("bad")!, [1])).reason).toBe("InvalidAbi")
    expect(right(Abi.resolve(methods.get("good")!, [])).data).toHaveLength(10)
    expect(left(Abi.event("function f()").topics()).message).toMatch(/expected an entry of type event/)
  })
})

describe("methods", () => {
  const signature = "function transfer(address to, uint256 amount) returns (bool)"
  const transfer = Abi.method(signature)

  it("encodes and decodes calls and results", () => {
    const data = right(transfer.encode([alice, 5n]))
    expect(data).toBe(encodeFunctionData({ abi: parseAbi([signature]), args: [alice, 5n] }))
    expect(right(transfer.decode(data))).toEqual([alice, 5n])
    expect(left(transfer.decode("0x12345678")).message).toMatch(/expected the selector 0xa9059cbb/)
    expectTypeOf(right(transfer.decodeResult(words(1)))).toEqualTypeOf<boolean>()
    expect(right(transfer.encodeResult(true))).toBe(words(1))
    expect(right(Abi.method("function f() returns (uint8 a, bool b)").decodeResult(words(7, 0)))).toEqual([7, false])
    expect(right(Abi.method("function f()").decodeResult("0x"))).toBeUndefined()
  })

  it("encodes a creation", () => {
    expect(right(Abi.encodeDeploy(["constructor(uint8 n)"], "0x60AA", [1]))).toBe(Hex.concat("0x60aa", words(1)))
    // @ts-expect-error there is no constructor
    expect(left(Abi.encodeDeploy(["function f()"], "0x60", [1])).message).toMatch(/constructor\(\): expected 0 values/)
  })

  it("picks the overload that fits, and never guesses", () => {
    const types = ["", "uint8", "uint256", "address", "string", "bool,bool"]
    const overloads = Abi.methods([...types, "uint8"].map((type) => `function f(${type})`)).get("f")!
    const chosen = (...args: Array<unknown>) => right(Abi.resolve(overloads, args)).method.signature
    expect([chosen(), chosen(1), chosen(1n), chosen(300), chosen("hi")].join()).toBe(
      "f(),f(uint8),f(uint256),f(uint256),f(string)"
    )
    expect(left(Abi.resolve(overloads, [alice])).message).toMatch(/fit each of f\(address\), f\(string\); call one by/)
    expect(left(Abi.resolve(overloads, [null])).message).toMatch(/fit none of f\(\), f\(uint8\)/)
    expect(left(Abi.resolve(overloads, [true, 1])).path).toBe("[1]")
  })
})

describe("events", () => {
  const signature = "event Transfer(address indexed from, address indexed to, uint256 value)"
  const transfer = Abi.event(signature)
  const log = right(transfer.encode({ from: alice, to: bob, value: 5n }))

  it("decodes a log, and refuses a truncated one", () => {
    expect(log.topics).toEqual(encodeEventTopics({ abi: parseAbi([signature]), args: { from: alice, to: bob } }))
    const args = right(transfer.decode(log))
    expectTypeOf(args).toEqualTypeOf<{ readonly from: Address; readonly to: Address; readonly value: bigint }>()
    expect(args).toEqual({ from: alice, to: bob, value: 5n })
    expect(left(transfer.decode({ ...log, data: "0x" })).reason).toBe("InvalidData")
    expect(left(transfer.decode({ ...log, topics: log.topics.with(2, "0x01") })).path).toBe("to")
    expect(left(transfer.decode({ ...log, topics: log.topics.with(0, words(1)) })).message).toMatch(/another event/)
  })

  it("builds filters", () => {
    const [topic, from, to] = log.topics
    expect(right(transfer.topics())).toEqual([topic])
    expect(right(transfer.topics({ to: [alice, bob] }))).toEqual([topic, null, [from, to]])
    expect(left(transfer.topics({ to: [] })).message).toMatch(/would match every log/)
    // @ts-expect-error it is not indexed
    expect(left(transfer.topics({ value: 1n })).message).toMatch(/"value" is not an indexed argument/)
  })

  it("has anonymous events, and unnamed and hashed arguments", () => {
    const event = Abi.event("event Noted(string indexed, uint8, uint8[] indexed) anonymous")
    const topics = [Hex.keccak256(Hex.fromText("hi")), Hex.keccak256(words(1, 2))]
    expect(right(event.topics(["hi", [1, 2]]))).toEqual(topics)
    expect(right(event.topics([null, [[1, 2]]]))).toEqual([null, [topics[1]]])
    const args = right(event.decode({ topics, data: words(9) }))
    expectTypeOf(args).toEqualTypeOf<readonly [Hex, number, Hex]>()
    expect(args).toEqual([topics[0], 9, topics[1]])
  })

  it("tells events with one signature apart by their number of topics", () => {
    const nft = { topics: [...log.topics, words(7)], data: "0x" } as const
    const decode = Abi.logDecoder([transfer])
    expect(right(decode(nft))).toEqual(Option.none())
    expect(left(decode({ ...log, data: "0x" })).reason).toBe("InvalidData")
    const both = Abi.events([signature, signature, "event Transfer(address indexed, address indexed, uint256 indexed)"])
    expect(both.get("Transfer")).toHaveLength(2)
    expect(right(Abi.logDecoder(both.get("Transfer")!)(nft))).toEqual(
      Option.some({ name: "Transfer", args: [alice, bob, 7n] })
    )
  })
})

describe("reverts", () => {
  const signatures = ["error Short(address who, uint256 needed)", "error Closed()"] as const
  const decode = Abi.revertDecoder(signatures)
  const abi = parseAbi([...signatures, "error Error(string)", "error Panic(uint256)"])

  it.each<[Hex, string, string]>([
    [encodeErrorResult({ abi, errorName: "Short", args: [bob, 3n] }), "Short", `Short(who: ${bob}, needed: 3)`],
    [encodeErrorResult({ abi, errorName: "Closed" }), "Closed", "Closed()"],
    [encodeErrorResult({ abi, errorName: "Error", args: ["no\nway"] }), "Error", '"no\\nway"'],
    [encodeErrorResult({ abi, errorName: "Panic", args: [18n] }), "Panic", "panic 0x12 (division or modulo by zero)"],
    ["0x08c379a0", "Unknown", "an error that the ABI does not have (0x08c379a0)"],
    ["0x", "Unknown", "no reason given"]
  ])("reads and describes revert %#", (data, name, description) => {
    expect(decode(data).name).toBe(name)
    expect(Abi.describeRevert(decode(data))).toBe(description)
  })

  it("types the reasons, and never fails", () => {
    expectTypeOf(decode("0x").name).toEqualTypeOf<"Short" | "Closed" | "Error" | "Panic" | "Unknown">()
    expectTypeOf(Abi.revertDecoder([])("0x")).toEqualTypeOf<Abi.StandardReason>()
    const selector = fc.constantFrom<Hex>("0x", "0x08c379a0", "0x4e487b71", Abi.error(signatures[0]).selector)
    fc.assert(
      fc.property(selector, bytes(0, 100), (start, rest) => {
        expect(Abi.describeRevert(decode(Hex.concat(start, rest)))).toMatch(/^.{1,600}$/)
      }),
      { seed: 5, numRuns: 300 }
    )
  })
})

it("says that a number is too large to be exact", () => {
  const { encode } = Abi.method("function f(uint256 amount)")
  expect(left(encode([1e18 as never])).message).toContain("got 1000000000000000000, a number too large to be exact")
  expect(left(encode([1.5 as never])).message).not.toContain("too large")
})
