import { spawnSync } from "node:child_process"
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { buildSync } from "esbuild"
import { hasShared, sharedPath } from "~test/needs"
import { project, root, run, until } from "./support.js"

const bind = (...args: Array<string>) => run(["bind", ...args])

const contents = (folder: string) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]))

const simple = { abi: ["function f() view returns (uint8)"] }

const nasty = '*/ export const pwned = 1 /* "\\\u2028\n@ts-expect-error'

const nastyName = nasty.replace(/\s/g, "")

const hostile = {
  contractName: "../../class",
  sourceName: nasty,
  bytecode: `0x__${"__proto__:__proto__x".padEnd(38, "_")}`,
  abi: [
    "struct Address { bool __proto__; uint8 class; }",
    "struct make { Address[2] inner; }",
    "function new(bool this, bool class, bool, bool arg2, bool a, bool a) returns (make, bool default)",
    "function $(uint8[32][32][32][32]) view",
    "function __proto__() view",
    "event Event(string indexed, Address indexed)",
    "event Event(bool indexed __proto__)",
    "error Reason()",
    {
      type: "function",
      name: nastyName,
      inputs: [{ name: nasty, type: "tuple", components: [{ name: nasty, type: "bool" }] }]
    }
  ],
  devdoc: { title: nasty, methods: { "__proto__()": { details: nasty, returns: { _0: nasty } } } }
}

const vault = {
  abi: [
    "struct Order { address to; uint48[2] times; bytes[] proofs; }",
    "constructor(uint8 size)",
    "function transfer(address to, uint256 amount) returns (bool)",
    "function order(uint256 id) view returns (Order, int8 tick, bool length)",
    "function order(string name) view returns (Order)",
    "event Filled(string indexed tag, address indexed by, Order order)",
    "error Late(uint32 by)"
  ],
  bytecode: "0x6000",
  userdoc: { methods: { "transfer(address,uint256)": { notice: "Moves tokens." } } },
  devdoc: { methods: { "transfer(address,uint256)": { params: { to: "Who gets them." } } } }
}

const usage = `
import { Effect, type Stream } from "effect"
import { Contract } from "effect-web3"
import { Vault } from "./own/index.js"

type Same<A, B> = [A, B] extends [B, A] ? true : false
type Inferred = Contract.Contract<typeof Vault.abi>
type Shared<Section extends keyof Inferred> = Pick<Inferred[Section], keyof Vault.Vault[Section] & keyof Inferred[Section]>
export const agree: [
  Same<Shared<"read">, Vault.Vault["read"]>,
  Same<Shared<"write">, Vault.Vault["write"]>,
  Same<Shared<"logs">, Vault.Vault["logs"]>,
  Same<Parameters<Inferred["events"]["Filled"]>, Parameters<Vault.Vault["events"]["Filled"]>>
] = [true, true, true, true]

export class Service extends Contract.Service<Service>()("Vault", Vault) {}
export const order: Effect.Effect<Vault.Order, unknown, Service> = Effect.flatMap(Service, (v) => v.read.order("a"))
export const fake = Service.layerFake({ write: { transfer: () => Effect.void }, events: [] })
export const deployed: Effect.Effect<Vault.Vault, unknown, unknown> = Contract.deploy(Vault, [1])
export const late = Vault.make("0x").write.transfer("0x", 1n).pipe(Contract.catchRevert("Late", (r) => Effect.succeed(r.args.by)))
export const tick: Effect.Effect<number, unknown, unknown> = Effect.map(Vault.make("0x").read.order(1n), (r) => r.tick)
export const timed: Stream.Stream<{ timestamp: bigint }, unknown, unknown> = Vault.make("0x").events.Filled({}, { include: ["timestamp"] })
// @ts-expect-error
Vault.make("0x").write.transfer("0x", 1)
// @ts-expect-error
Contract.deploy(Vault, ["1"])
`

it.scopedLive(
  "writes modules that compile and load, from OpenZeppelin's artifacts and from hostile ones",
  () =>
    Effect.gen(function* () {
      const names = ["1inch", "index", "$", "con", "Contract", "Token", "token", "дом"]
      const { at, write } = yield* project({
        ...Object.fromEntries(names.map((contractName, n) => [`in/${n}.json`, { ...simple, contractName }])),
        "in/hostile.json": hostile,
        "in/Vault.json": vault,
        "in/a/Pool.json": simple,
        "in/b/Pool.json": vault,
        "in/c/Pool.json": vault,
        "usage.ts": usage
      })
      const openZeppelin = join(root, "node_modules/@openzeppelin/contracts/build/contracts")
      expect(yield* bind(openZeppelin, "--out", at("oz"))).toMatchObject({ code: 0 })
      expect(readdirSync(at("oz"))).toHaveLength(2 * readdirSync(openZeppelin).length + 1)
      if (hasShared("vectors/artifacts")) {
        expect((yield* bind(sharedPath("vectors/artifacts"), "--out", at("vectors"))).out).toMatch(/^18 contracts/)
      }
      expect((yield* bind(at("in"), "--out", at("own"))).err).toBe("")

      for (const [module, moduleResolution] of [
        ["nodenext", "nodenext"],
        ["esnext", "bundler"]
      ]) {
        const compilerOptions = { module, moduleResolution }
        write("tsconfig.json", { extends: "../../tsconfig.json", compilerOptions, include: ["."] })
        expect(spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", at()]).stdout.toString()).toBe("")
      }

      const page = buildSync({ entryPoints: [at("own/Vault.abi.ts")], bundle: true, platform: "browser", write: false })
      expect(page.outputFiles[0]!.text).toMatch(/^(?!.*(require\(|node:)).*"transfer"/s)

      const modules = yield* Effect.promise(() => import(at("own/index.ts")))
      expect(Object.keys(modules).sort().join(" ")).toBe(
        "$ Contract Pool_a Pool_b Token_5 Vault _1inch _class con_ index_2 token_6 дом"
      )
      expect(modules._class.pwned).toBeUndefined()
      expect(Object.keys(modules._class.linkReferences)).toEqual(["__proto__"])
      expect(Object.keys(modules._class.make("0x").write)).toContain(nastyName)
      expect(readFileSync(at("own/Vault.ts"), "utf8")).toContain(
        [
          "    /**",
          "     * Moves tokens.",
          "     * @param to Who gets them.",
          "     */",
          "    transfer(to: Address, amount: bigint): Contract.Write<Reason, R>"
        ].join("\n")
      )
    }),
  180_000
)

it.scopedLive("is deterministic, checks, and removes only its own files", () =>
  Effect.gen(function* () {
    const { at, write } = yield* project({ "in/A.json": simple, "in/B.json": vault, "out/mine.ts": "mine" })
    const again = (...flags: Array<string>) => bind(at("in"), "--out", at("out"), ...flags)
    expect((yield* again("--check")).code).toBe(1)
    expect(readdirSync(at("out"))).toEqual(["mine.ts"])
    yield* again()
    yield* bind("--out", at("other"), at("in/B.json"), at("in/A.json"))
    expect(contents(at("out"))).toEqual({ ...contents(at("other")), "mine.ts": "mine" })
    write("out/A.ts", contents(at("out"))["A.ts"]!.replaceAll("\n", "\r\n"))
    expect((yield* again("--check")).code).toBe(0)

    write("out/Copy.ts", contents(at("out"))["B.ts"])
    expect((yield* again("--only", "C")).err).toMatch(/no contract named C in .* It has A, B.$/)
    expect((yield* again("--only", "A", "--check")).err).toMatch(/stale: index.ts, B.abi.ts, B.ts/)
    expect(JSON.parse((yield* again("--only", "A", "--json")).out)).toMatchObject({
      event: "bound",
      removed: ["B.abi.ts", "B.ts"]
    })
    expect(readdirSync(at("out"))).toEqual(["A.abi.ts", "A.ts", "Copy.ts", "index.ts", "mine.ts"])
    write("out/B.ts", "mine too")
    expect((yield* again()).err).toMatch(/B.ts was not written by this command/)
    expect(contents(at("out"))["B.ts"]).toBe("mine too")
  })
)

it.scopedLive("passes over what is no artifact, names each bad file, and then writes nothing", () =>
  Effect.gen(function* () {
    const { at, write } = yield* project({
      "in/A.sol/A.json": simple,
      "in/A.sol/A.dbg.json": "{",
      "in/build-info/1.json": "{",
      "in/package.json": { name: "x" },
      "in/README.md": "text"
    })
    expect((yield* bind(at("in"), "--out", at("out"))).out).toMatch(/^1 contract in/)
    expect((yield* bind(at("in/package.json"), "--out", at("out"))).err).toMatch(/package.json: It has no ABI/)
    write("in/Cut.json", '{"abi": [')
    write("in/Wrong.json", ["function f(uint7)"])
    const { code, err } = yield* bind(at("in"), "--out", at("fresh"))
    expect(code).toBe(1)
    expect(err).toMatch(/^error: .*Cut.json: It is not valid JSON.*\n.*Wrong.json: .*uint7.*\nNothing was written.$/)
    expect(existsSync(at("fresh"))).toBe(false)
    expect(JSON.parse((yield* bind(at("none"), "--out", at("out"), "--json")).out).error.message).toMatch(
      /no such file/
    )
  })
)

it.scopedLive("watches through a clean build and a bad file", () =>
  Effect.gen(function* () {
    const { at, write } = yield* project({ "in/A.json": simple })
    const lines: Array<string> = []
    const printed = (text: string) => until(() => lines.some((line) => line.includes(text)))
    yield* Effect.forkScoped(run(["bind", at("in"), "--out", at("out"), "--watch", "--json"], {}, lines))
    yield* printed("A.ts")
    rmSync(at("in"), { recursive: true })
    write("in/B.json", "{")
    yield* printed("not valid JSON")
    write("in/B.json", vault)
    yield* printed("B.ts")
    expect(readdirSync(at("out"))).toEqual(["B.abi.ts", "B.ts", "index.ts"])

    write("in/C.abi", simple.abi)
    yield* printed("C.ts")
    write("in/C.bin", "6001")
    yield* until(() => readFileSync(at("out/C.ts"), "utf8").includes('"0x6001"'))
  })
)

it.scopedLive("exports the contracts of solcjs under their own names too, where those are free", () =>
  Effect.gen(function* () {
    const names = ["src_Shop_sol_Shop", "a_sol_Pool", "b_sol_Pool", "Gold", "Old_sol_Gold"]
    const { at } = yield* project(Object.fromEntries(names.map((name) => [`in/${name}.abi`, simple.abi])))
    const exported = (...args: Array<string>) =>
      Effect.map(bind(at("in"), "--out", at("out"), ...args), () =>
        Array.from(contents(at("out"))["index.ts"]!.matchAll(/as (\w+) from "\.\/(\w+)/g), ([, as, name]) =>
          as === name ? as : `${as}=${name}`
        ).sort()
      )
    expect(yield* exported()).toEqual([...names, "Shop=src_Shop_sol_Shop"].sort())
    expect(yield* exported("--only", "Shop", "--only", "Gold")).toEqual([
      "Gold",
      "Shop=src_Shop_sol_Shop",
      "src_Shop_sol_Shop"
    ])
  })
)

it.scopedLive("says to compile a source file", () =>
  Effect.gen(function* () {
    const { at } = yield* project({ "Shop.sol": "pragma solidity ^0.8.24;" })
    expect((yield* bind(at("Shop.sol"), "--out", at("out"))).err).toMatch(/Compile the sources/)
  })
)

it.live("lists the commands within a terminal's width", () =>
  Effect.map(run(["--help"]), ({ out }) => {
    expect(out).toMatch(/^ +deploy +Do what a script has not done yet\.$/m)
    expect(out).toMatch(/^ +sends +List, explain, speed up, cancel or release the sends of a Journal\.$/m)
    expect(out.match(/^ +(- )?[a-z].{100,}$/gm)).toBeNull()
  })
)

it.live("has help with examples, completions, and short usage errors", () =>
  Effect.gen(function* () {
    expect((yield* bind("--help")).out).toMatch(/\nEXAMPLES\n\n\$ effect-web3 bind out\//)
    const { out: completions } = yield* run(["--completions", "bash"])
    const [, complete] = /^complete -F (\S+) .*effect-web3'?$/m.exec(completions)!
    const line = 'COMP_LINE="effect-web3 deploy --dr" COMP_POINT=23 COMP_WORDS=(effect-web3 deploy --dr) COMP_CWORD=2'
    const tab = `${line}; ${complete} effect-web3; echo "$COMPREPLY"`
    expect(spawnSync("bash", ["-c", `${completions}\n${tab}`]).stdout.toString()).toBe("--dry-run\n")
    expect(yield* bind("in")).toMatchObject({ code: 2, err: expect.stringMatching(/^error: .*--out.*\nSee .*$/) })
    const misuse = (problem: string) => ({ code: 2, out: "", err: `error: ${problem}\nSee \`effect-web3 --help\`.` })
    expect(yield* bind("--out", "out", "--chek")).toEqual(misuse("There is no option --chek."))
    expect(yield* run(["deploy", "--dryrun", "-y", "x.ts"])).toEqual(misuse("There is no option --dryrun."))
    expect(yield* bind("in", "-o", "out", "--check", "--watch")).toEqual(
      misuse("Give either --check or --watch, not both.")
    )
    const { code, err } = yield* run(["deploy", "x.ts", "--private-key=0xsecret"])
    expect([code, err.includes("ETH_PRIVATE_KEY"), err.includes("secret")]).toEqual([2, true, false])
  })
)

it.live.each(
  [
    ["status", "https://user:secret@node.invalid/secret"],
    ["status", "--rpc=wss://node.invalid/?key=secret"],
    ["deploy", "https://node.invalid/secret"],
    ["deploy", "x.ts", `0x${"5ec2e7".padEnd(64, "0")}`]
  ].map((args) => ({ args }))
)("does not print a URL or a key that is given in the wrong place: $args", ({ args }) =>
  Effect.map(run(args), ({ code, err, out }) => {
    expect(code).not.toBe(0)
    expect(out + err).not.toMatch(/secret|5ec2e7/)
  })
)
