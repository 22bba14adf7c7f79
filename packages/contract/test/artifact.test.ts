import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Artifact, ArtifactError } from "@effect-web3/contract"
import { Hex } from "@effect-web3/primitives"
import { Effect, Either, FastCheck as fc } from "effect"
import { describe, expect, it } from "vitest"
import { hasShared, sharedPath } from "~test/needs"

const parse = (input: unknown, file = "out/File.json") =>
  Either.getOrThrowWith(Artifact.parse(input, { file }), (e) => e)
const failure = (either: Either.Either<unknown, ArtifactError>) => Either.getOrThrow(Either.flip(either))

const abi = [{ type: "function", name: "f", inputs: [], outputs: [], stateMutability: "view" }]
const one = `0x${"11".repeat(20)}` as const
const two = `0x${"22".repeat(20)}` as const
const placeholder = (name: string) => `__$${Hex.keccak256(Hex.fromText(name)).slice(2, 36)}$__`

const savedAs = (text: string): Array<Uint8Array> => [
  Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  Buffer.from(`\ufeff${text}`, "utf16le"),
  Buffer.from(`\ufeff${text}`, "utf16le").swap16()
]

describe.runIf(hasShared("vectors/artifacts"))("artifacts of real tools", () => {
  const read = (name: string) => readFileSync(sharedPath(`vectors/artifacts/${name}`), "utf8")

  it("reads each, however it was saved", () => {
    for (const name of readdirSync(sharedPath("vectors/artifacts"))) {
      const artifacts = parse(read(name))
      expect(artifacts[0]!.abi.length, name).toBeGreaterThan(0)
      for (const bytes of savedAs(read(name))) expect(parse(bytes), name).toEqual(artifacts)
    }
  })

  it.each([
    ["hardhat-linked", "ContractWithLibrary", "BasicLibrary"],
    ["foundry-linked", "SomeLibUser", "SomeLib"],
    ["truffle-linked", "MetaCoin", "ConvertLib"],
    ["solc-combined-string", "MetaCoin", "ConvertLib"]
  ])("links %s", (file, name, library) => {
    const artifact = parse(read(`${file}.json`))[0]!
    expect(artifact.name).toBe(name)
    expect(Object.values(artifact.linkReferences)).toEqual([{ [library]: [{ start: 16, length: 20 }] }])
    expect(failure(Artifact.link(artifact)).message).toContain(`give the address of "${library}"`)
    expect(Artifact.link(artifact, { [library]: one })).toEqual(
      Either.right(`0x${"00".repeat(16)}${one.slice(2)}${"00".repeat(8)}`)
    )
  })
})

describe("formats", () => {
  it.each<[string, unknown, string, string | undefined]>([
    ["Vyper", { "src/Pool.vy": { abi, bytecode: "0x60" }, version: "0.4.0" }, "Pool", "0x60"],
    ["sol-compiler", { contractName: "A", compilerOutput: { abi, evm: { bytecode: { object: "60" } } } }, "A", "0x60"],
    ["Remix", { abi, data: { bytecode: { object: "60" } } }, "File", "0x60"],
    ["metadata", { output: { abi }, settings: { compilationTarget: { "B.sol": "B" } } }, "B", undefined],
    ["getsourcecode", { status: "1", result: [{ ContractName: "C", ABI: JSON.stringify(abi) }] }, "C", undefined],
    ["an interface", { abi, bytecode: "0x" }, "File", undefined],
    ["JSON in a string", JSON.stringify(JSON.stringify(abi)), "File", undefined],
    ["signatures in JSON", '["function f() view"]', "File", undefined],
    ["signatures as text", "// An interface\r\n\r\nfunction f(\r\n) external view;\r\n", "File", undefined]
  ])("reads %s", (_, input, name, bytecode) => expect(parse(input)).toMatchObject([{ name, abi, bytecode }]))

  it("merges the user's and the developer's NatSpec", () => {
    const output = {
      userdoc: { methods: { "f()": { notice: "Does it." } } },
      devdoc: { title: "T", methods: { "f()": { details: "Slowly.", params: { a: "A" }, returns: { _0: "R" } } } }
    }
    const { docs } = parse({ abi, rawMetadata: JSON.stringify({ output }) })[0]!
    expect(docs.get("contract")?.text).toBe("T")
    expect(docs.get("function f()")).toEqual({
      text: "Does it.\n\nSlowly.",
      params: new Map([["a", "A"]]),
      returns: ["R"]
    })
  })

  it.each<[unknown, ArtifactError["reason"], RegExp]>([
    ["", "Invalid", /It is empty/],
    ['[{"type":', "Invalid", /not valid JSON/],
    ["KEY=0xsecret", "Invalid", /^a.json: It is neither JSON nor a list of signatures$/],
    [{ name: "a-package" }, "NoContracts", /has no ABI/],
    [{ status: "0", result: "Contract source code not verified" }, "Invalid", /Etherscan.*not verified/],
    [{ errors: [{ severity: "error", message: "Expected ';'" }] }, "Invalid", /compiler failed: Expected ';'/],
    [[{ ...abi[0], name: "f " }], "Invalid", /a name without spaces.*"f "/],
    [[{ ...abi[0], name: "f\u200b" }], "Invalid", /a name without spaces/],
    [[{ type: "event", name: "E\n", inputs: [] }], "Invalid", /a name without spaces/],
    [[{ type: "error", name: "E()", inputs: [] }], "Invalid", /a name without spaces/],
    [{ abi, bytecode: "0x6" }, "Invalid", /not whole bytes/],
    [{ contracts: { "a:A": { abi }, "a:B": { abi: ["function g(uint7)"] } } }, "Invalid", /a.json: B: .*uint7/]
  ])("refuses bad input %#", (input, reason, message) => {
    const error = failure(Artifact.parse(input, { file: "a.json" }))
    expect(error.reason).toBe(reason)
    expect(error.message).toMatch(message)
  })

  it("gives artifacts or an ArtifactError for anything", () => {
    const keys =
      "abi bytecode object contracts metadata devdoc methods result status linkReferences toString __proto__ a.vy"
    const { json } = fc.letrec((tie) => ({
      json: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom<unknown>(abi, `0x${placeholder("L")}`)),
        fc.dictionary(fc.constantFrom(...keys.split(" ")), tie("json"))
      )
    }))
    fc.assert(
      fc.property(fc.oneof(json, fc.uint8Array(), fc.string()), (input) => {
        const parsed = Artifact.parse(input)
        if (Either.isLeft(parsed)) expect(parsed.left).toBeInstanceOf(ArtifactError)
        else expect(parsed.right.length).toBeGreaterThan(0)
      }),
      { seed: 1, numRuns: 1500 }
    )
  })

  // At this length, a pattern that backtracks would take minutes.
  it("is quick on long runs of a few characters, in signatures, bytecode and names", () => {
    const piece = fc.constantFrom(..." ()[]{,_$#/:.0a\n", "__$", "uint")
    const run = fc.array(piece, { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join(""))
    for (const unit of fc.sample(run, { seed: 2, numRuns: 20 })) {
      const long = `${unit.repeat(300_000 / unit.length)}!`
      for (const input of [`f(${long}`, { abi, bytecode: `0x${long}` }, { contracts: { [long]: { abi } } }]) {
        const parsed = Artifact.parse(input)
        if (Either.isLeft(parsed)) expect(parsed.left).toBeInstanceOf(ArtifactError)
      }
    }
  })

  it("reads solc's .abi with its .bin, and names a missing file", async ({ onTestFinished }) => {
    const folder = mkdtempSync(join(tmpdir(), "artifact-"))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    writeFileSync(join(folder, "A.abi"), JSON.stringify(abi))
    writeFileSync(join(folder, "A.bin"), "6001\n\n// a comment of solc's")
    const read = (name: string) => Effect.runPromise(Effect.either(Artifact.read(join(folder, name))))
    expect(Either.getOrThrow(await read("A.abi"))).toMatchObject([{ name: "A", bytecode: "0x6001" }])
    expect(failure(await read("B.abi")).message).toMatch(/B.abi: There is no such file/)
  })
})

describe("link", () => {
  const bin = `73${placeholder("a.sol:Math")}73${placeholder("b.sol:Math")}`
  const both = { "a.sol:Math": one, "b.sol:Math": two }
  const linked = Either.right(`0x73${one.slice(2)}73${two.slice(2)}`)

  it("wants full names for two libraries of one name", () => {
    const [user] = parse({ contracts: { "u.sol:User": { abi, bin }, "a.sol:Math": { abi }, "b.sol:Math": { abi } } })
    expect(failure(Artifact.link(user!, { Math: one })).message).toContain('"a.sol:Math"')
    expect(Artifact.link(user!, both)).toEqual(linked)
  })

  it("passes over an offset that is no number", () => {
    const linkReferences = { "a.sol": { Math: [{ start: { toString: 1 } }] } }
    expect(parse({ abi, bin, linkReferences })[0]!.linkReferences).toEqual({})
  })

  it.each([1, "1"])("reads the offset %j as a number", (start) => {
    const linkReferences = { "a.sol": { Math: [{ start, length: "20" }] } }
    const [user] = parse({ abi, bytecode: `73${placeholder("a.sol:Math")}`, linkReferences })
    expect(user!.linkReferences).toEqual({ "a.sol": { Math: [{ start: 1, length: 20 }] } })
    expect(Artifact.link(user!, { Math: one })).toEqual(Either.right(`0x73${one.slice(2)}`))
  })

  it("learns the libraries' names from the comments that end solc's .bin", () => {
    const text = placeholder("src/a.sol:Math")
    const [user] = parse({ abi, bin: `73${text}\r\n\r\n// ${text.slice(2, -2)} -> src/a.sol:Math\r\n` })
    expect(user!.linkReferences).toEqual({ "src/a.sol": { Math: [{ start: 1, length: 20 }] } })
    for (const name of ["Math", "src/a.sol:Math"]) {
      expect(Artifact.link(user!, { [name]: one })).toEqual(Either.right(`0x73${one.slice(2)}`))
    }
  })

  it("finds a placeholder by its hash when there are no references", () => {
    expect(Artifact.link({ bytecode: bin }, both)).toEqual(linked)
    expect(failure(Artifact.link({ bytecode: bin })).message).toMatch(/"File.sol:Name"/)
    expect(failure(Artifact.link({ bytecode: bin }, { ...both, "a.sol:Math": "0x1" })).message).toMatch(/an address/)
    expect(failure(Artifact.link({ bytecode: "0x" })).reason).toBe("NoBytecode")
  })
})
