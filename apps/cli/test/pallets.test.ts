import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { expect, it } from "@effect/vitest"
import { Hex } from "@effect-web3/primitives"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import polkadot15Answer from "@polkadot/types-support/metadata/v15/polkadot-hex"
import { Effect } from "effect"
import { edited } from "../../../packages/polkadot/test/runtimes.js"
import { project, run } from "./support.js"

const bind = (source: string, out: string, ...more: Array<string>) =>
  run(["bind", source, "--pallet", "Balances", "--out", out, ...more])

it.scopedLive("reads metadata in each form in which it is saved", () =>
  Effect.gen(function* () {
    const { at } = yield* project({})
    const answer = JSON.stringify({ jsonrpc: "2.0", id: 1, result: polkadot14 }, null, 2)
    const forms = [
      Hex.toBytes(polkadot14),
      `\ufeff${polkadot14}\r\n`,
      polkadot14.slice(2).toUpperCase().replace(/.{60}/g, "$&\r\n"),
      `"${polkadot14}"\n`,
      `\ufeff${answer}`,
      Buffer.from(`\ufeff${answer}\r\n`, "utf16le")
    ]
    for (const [index, form] of forms.entries()) {
      writeFileSync(at("metadata"), form)
      expect((yield* bind(at("metadata"), at("out"))).out).toBe(
        `1 pallet in ${at("out")}: ${index === 0 ? "2 files written, 0 removed" : "up to date"}`
      )
    }
    writeFileSync(at("metadata"), JSON.stringify({ result: polkadot15Answer }))
    expect(yield* bind(at("metadata"), at("v15"))).toMatchObject({ code: 0, err: "" })
  })
)

it.scopedLive("names a bad file or pallet, and writes nothing", () =>
  Effect.gen(function* () {
    const files = {
      empty: "",
      refusal: { jsonrpc: "2.0", id: 1, error: { code: -32601, message: "Method not found" } },
      nothing: { jsonrpc: "2.0", id: 1, result: null },
      old: "0x6d6574610d00",
      short: polkadot14.slice(0, 100_001),
      dangling: edited(({ call }) => Object.assign(call("Balances", "transfer_all").fields[0]!, { type: 99_999 })),
      good: polkadot14
    }
    const { at } = yield* project(files)
    const problem = (name: string, ...more: Array<string>) =>
      Effect.map(bind(at(name), at("out"), ...more), ({ code, err }) => `${code} ${err}`)
    for (const name of ["empty", "refusal", "nothing"]) {
      expect(yield* problem(name)).toContain(`1 error: ${at(name)}: This is not runtime metadata.`)
    }
    expect(yield* problem("old")).toMatch(/^1 .*old: Metadata v13 cannot be read/)
    expect(yield* problem("short")).toMatch(/^1 .*short: .*cut short or damaged/)
    expect(yield* problem("dangling")).toMatch(/^1 .*damaged: a type in Balances/)
    expect(yield* problem("absent")).toMatch(/^1 .*no such file.*absent/)
    expect(yield* problem("good", "--pallet", "Sistem")).toMatch(/^1 .*no pallet "Sistem". Did you mean "System"\?/)
    expect(existsSync(at("out"))).toBe(false)
  })
)

it.scopedLive("--check fails only when a bound pallet has changed", () =>
  Effect.gen(function* () {
    const { at } = yield* project({
      now: polkadot14,
      unrelated: edited(({ call, pallet }) => {
        call("System", "remark").name = "note"
        pallet("Balances").index = 200
      }),
      related: edited(({ call }) => call("Balances", "transfer_all").fields.pop())
    })
    expect((yield* bind(at("now"), at("out"), "--check")).code).toBe(1)
    yield* bind(at("now"), at("out"), "--pallet", "utility", "--pallet", "balances")
    const before = readFileSync(at("out/Balances.ts"), "utf8")
    expect((yield* bind(at("unrelated"), at("out"), "--pallet", "Utility", "--check")).out).toMatch(/^2 pallets.*date$/)
    expect(yield* bind(at("related"), at("out"), "--pallet", "Utility", "--check")).toMatchObject({
      code: 1,
      err: expect.stringContaining("are stale: Balances.ts.")
    })
    expect(readFileSync(at("out/Balances.ts"), "utf8")).toBe(before)
    expect(JSON.parse((yield* bind(at("now"), at("out"), "--json")).out)).toMatchObject({
      written: ["index.ts"],
      removed: ["Utility.ts"],
      unchanged: ["Balances.ts"]
    })
  })
)

it.scopedLive("keeps a URL's secret out of its errors", () =>
  Effect.gen(function* () {
    const { at } = yield* project({})
    const server = createServer((request, response) => response.writeHead(401).end(`No key ${request.url}`))
    yield* Effect.acquireRelease(
      Effect.promise(() => new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening))),
      () => Effect.sync(() => server.close())
    )
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1/topsecretkey`
    for (const { code, err } of [
      yield* bind(url, at("out")),
      yield* run(["bind", "--pallet", "System", "--out", at("out")], { POLKADOT_RPC_URL: url })
    ]) {
      expect([code, err]).toEqual([1, "error: The node gave no metadata: No key <redacted>"])
    }
  })
)

it.live.each([
  [[], 2, "Missing argument <path>"],
  [["ws://127.0.0.1:1/key"], 2, "Choose the node's pallets with --pallet."],
  [["a", "b", "--pallet", "System"], 2, "With --pallet, give one file or one URL."],
  [["a", "--pallet", "System", "--only", "Token"], 2, "Give either --only, for contracts, or --pallet, not both."],
  [["--pallet", "System", "--watch"], 2, "--watch needs a file, and not a node."],
  [["--pallet", "System"], 1, "Give a file of metadata or a node's URL, or set POLKADOT_RPC_URL."]
] as const)("refuses %j", ([args, code, problem]) =>
  Effect.gen(function* () {
    expect(yield* run(["bind", ...args, "--out", "out"])).toMatchObject({ code, err: expect.stringContaining(problem) })
  })
)
