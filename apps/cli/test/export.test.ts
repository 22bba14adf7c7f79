import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Deployments } from "@effect-web3/deploy"
import { Effect } from "effect"
import { project, root, run } from "./support.js"

const released = JSON.parse(readFileSync(join(root, "test/formats/fixtures/v1/31337.json"), "utf8"))
const { Box } = released.records

it.scopedLive("exports each chain's addresses under any name, checks them, and overwrites only its own file", () =>
  Effect.gen(function* () {
    const odd = '"}; throw 1; /*'
    const records = { [odd]: Box, "Box@1": { ...Box, implementationOf: "Box" } }
    const { at, write } = yield* project({
      "deployments/31337.json": released,
      "deployments/1.json": { version: 2, chainId: 1, records },
      "mine.ts": "mine"
    })
    const exportTo = (out: string, ...flags: Array<string>) =>
      run(["export", "--directory", at("deployments"), "--out", at(out), ...flags])
    expect((yield* exportTo("web/addresses.ts", "--check")).err).toMatch(/is stale/)
    expect((yield* exportTo("web/addresses.ts")).out).toMatch(/2 chains.*written/)
    const { addresses } = yield* Effect.promise(() => import(at("web/addresses.ts")))
    expect(addresses).toEqual({ 1: { [odd]: Box.address }, 31337: { Box: Box.address } })

    write("web/addresses.ts", `\ufeff${readFileSync(at("web/addresses.ts"), "utf8").replaceAll("\n", "\r\n")}`)
    expect((yield* exportTo("web/addresses.ts", "--check")).code).toBe(0)
    expect([(yield* exportTo("mine.ts")).code, readFileSync(at("mine.ts"), "utf8")]).toEqual([1, "mine"])
    write("deployments/5.json", "{")
    expect((yield* exportTo("web/addresses.ts")).err).toMatch(/5.json is not valid JSON/)
  })
)

it.scopedLive("opens the sample of format 2, with its proxy, its layout and its Safe's steps", () =>
  Effect.gen(function* () {
    const folder = join(root, "test/formats/fixtures/v2")
    const { proposals, records } = yield* Deployments.read(folder, 5)
    expect([...proposals.keys(), records.get("executed")]).toMatchObject(["proposed", { safe: { nonce: 0, index: 0 } }])
    const { at } = yield* project({})
    yield* run(["export", "--directory", folder, "--out", at("addresses.ts")])
    expect(Object.keys((yield* Effect.promise(() => import(at("addresses.ts")))).addresses[5])).toEqual([
      "Safe",
      "Vault"
    ])
  })
)
