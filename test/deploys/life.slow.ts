import { spawn, spawnSync } from "node:child_process"
import { existsSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { afterAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Contract } from "effect-web3"
import { install } from "../../apps/cli/test/install.js"
import { project, root, until } from "../../apps/cli/test/support.js"
import { setUp } from "./rig.js"
import { build, fromTools, makeSafe, protocol } from "./support.js"
import { apiKey, verifiers } from "./verifiers.js"

const installed = install()
afterAll(() => rmSync(installed, { recursive: true }))

const uniswap = (name: string) => fromTools(`@uniswap/v3-core/artifacts/contracts/${name}.sol/${name}.json`)

const script = (safe: string, version: string, isHandedOver: boolean) => `
import { Effect } from "effect"
import { Account, Deploy } from "effect-web3"
import { Token, UniswapV3Factory, UniswapV3Pool, ${version} as Vault } from "./contracts/index.js"

const safe = "${safe}"

export default Effect.gen(function* () {
  const me = yield* Account.address
  const gold = yield* Deploy.contract("Gold", Token, ["Gold", 1000n])
  const silver = yield* Deploy.contract("Silver", Token, ["Silver", 1000n], { salt: "0x01" })
  const factory = yield* Deploy.contract("Factory", UniswapV3Factory)
  yield* Deploy.step("create pool", factory.write.createPool(gold.address, silver.address, 3000))
  const [created] = factory.logs.PoolCreated(yield* Deploy.receipt("create pool"))
  const pool = yield* Deploy.existing("Pool", UniswapV3Pool, created!.args.pool)
  const price = Effect.map(pool.read.slot0(), (slot) => slot.sqrtPriceX96)
  yield* Deploy.ensure("price", { read: price, equals: 2n ** 96n, otherwise: pool.write.initialize(2n ** 96n) })

  const vault = yield* Deploy.proxy("Vault", Vault, {
    kind: "uups",
    initialize: (vault) => vault.request.initialize(me)
  }).pipe(Deploy.viaSafe(safe))
  ${isHandedOver ? 'yield* Deploy.step("hand over", vault.write.transferOwnership(safe))' : ""}
  ${
    version === "VaultV2"
      ? `yield* Deploy.ensure("fee", { read: vault.read.fee(), equals: 30n, otherwise: vault.write.setFee(30n) }).pipe(Deploy.viaSafe(safe))
  yield* Deploy.step("fund", gold.write.transfer(vault.address, 100n))`
      : ""
  }
})
`

it.scopedLive("takes a protocol through its life with the installed command, killed once at each stage", () =>
  Effect.gen(function* () {
    const { as, devnet, me, proxy, sent } = yield* setUp
    const safe: Effect.Effect.Success<typeof makeSafe> = yield* as(makeSafe, 1)
    const artifacts = {
      ...Object.fromEntries(["Token", "VaultV1", "VaultV2", "Shifted"].map((name) => [name, protocol[name]])),
      ...Object.fromEntries(["UniswapV3Factory", "UniswapV3Pool"].map((name) => [name, uniswap(name)]))
    }
    const { at, write } = yield* project(
      {
        "package.json": { type: "module" },
        "tsconfig.json": {},
        ".env": `ETH_PRIVATE_KEY=${devnet.accounts[0].privateKey}\nETH_RPC_URL=${proxy.url}\nETHERSCAN_API_KEY=${apiKey}\n`,
        "artifacts/build-info/build.json": build,
        ...Object.fromEntries(Object.entries(artifacts).map(([name, json]) => [`artifacts/${name}.json`, json]))
      },
      installed
    )
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("ETH")))

    /** Runs the command to its end, or kills it when `isTime` says so. */
    const command = (args: Array<string>, isTime = () => false) =>
      Effect.gen(function* () {
        const bin = join(installed, "node_modules/effect-web3/bin/effect-web3.js")
        const child = spawn(process.execPath, [bin, ...args], { cwd: at(), env })
        yield* Effect.addFinalizer(() => Effect.sync(() => child.kill("SIGKILL")))
        let [text, code]: [string, number | null | undefined] = ["", undefined]
        for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (text += chunk))
        child.on("close", (exit) => (code = exit))
        yield* Effect.repeat(Effect.sleep("10 millis"), { until: () => code !== undefined || isTime() })
        child.kill("SIGKILL")
        yield* until(() => code !== undefined)
        expect(text).not.toContain(apiKey)
        return { code, text }
      })
    const exits = (code: number, args: Array<string>) =>
      Effect.map(command(args), (ended) => {
        expect(ended.code, ended.text).toBe(code)
        return ended.text
      })
    const deploy = ["deploy", "deploy.ts", "--yes"]

    /** Kills a deploy when the node has taken its nth request of a method, and before the answer. */
    const killAt = (method: string, nth: number) =>
      Effect.gen(function* () {
        let [seen, isHeld] = [0, false]
        const fault = yield* proxy.intercept(method, (call) =>
          ++seen < nth
            ? call.forward()
            : Effect.zipRight(
                call.forward(),
                Effect.zipRight(
                  Effect.sync(() => (isHeld = true)),
                  Effect.never
                )
              )
        )
        const { code, text } = yield* command(deploy, () => isHeld)
        expect(code, text).toBeNull()
        yield* fault.remove
      })

    yield* exits(0, ["bind", "artifacts", "--out", "contracts"])
    write("deploy.ts", script(safe.address, "VaultV1", false))
    yield* killAt("eth_sendRawTransaction", 7)
    write("deploy.ts", script(safe.address, "VaultV1", true))
    yield* killAt("eth_sendRawTransaction", 1)
    yield* exits(0, deploy)
    const records = () => JSON.parse(readFileSync(at("deployments/5.json"), "utf8")).records
    const vault: any = Contract.make(protocol.VaultV2.abi, records().Vault.address)
    expect([yield* as(vault.read.owner()), yield* sent]).toEqual([safe.address, 8])

    write("deploy.ts", script(safe.address, "VaultV2", true))
    const plan = yield* exits(0, ["deploy", "deploy.ts", "--dry-run", "--from", me])
    expect(plan).toMatch(/planned +fee +Vault.setFee\(fee_: 30\) by the Safe 0x\w+ for 0\.\d+ /)
    expect(plan).toMatch(/planned +fund +Gold.transfer\(to: 0x\w+, value: 100\) for /)
    yield* killAt("eth_sendRawTransaction", 1)
    expect(yield* exits(3, deploy)).toMatch(/proposed +Vault@\w+ upgrade +Vault.upgradeToAndCall.*\nproposed +fee/)
    const batch = at(`deployments/5.safe-${safe.address}.json`)
    expect(yield* sent).toBe(9)
    yield* as(safe.execute(JSON.parse(readFileSync(batch, "utf8"))), 1)
    yield* killAt("eth_sendRawTransaction", 1)
    yield* exits(0, deploy)
    const gold: any = Contract.make(protocol.Token.abi, records().Gold.address)
    expect([yield* as(vault.read.fee()), yield* as(gold.read.balanceOf(vault.address)), existsSync(batch)]).toEqual([
      30n,
      100n,
      false
    ])

    write("types.json", { extends: join(root, "tsconfig.json"), include: ["deploy.ts", "page.ts"] })
    const good = script(safe.address, "VaultV2", true)
    write("deploy.ts", script(safe.address, "Shifted", true))
    yield* killAt("eth_getStorageAt", 1)
    expect(yield* exits(1, deploy)).toMatch(/would corrupt its storage.*Inserted `intruder`/s)
    expect(yield* sent).toBe(10)

    const { flags, state } = yield* verifiers(devnet.url, 5)
    expect((yield* command(["verify", ...flags], () => state.submissions > 0)).code).toBeNull()
    // Uniswap's package has no build info.
    const report = yield* exits(1, ["verify", ...flags])
    expect(report.match(/^failed +\w+ +\w+/gm)).toEqual([
      expect.stringMatching(/Factory$/),
      expect.stringMatching(/Factory$/)
    ])
    expect([state.etherscan.size, state.sourcify.size, [...state.links]]).toEqual([
      5,
      5,
      [[vault.address, records().Vault.proxy.implementation]]
    ])

    const exporting = ["export", "--out", "web/addresses.ts"]
    yield* command(exporting, () => existsSync(at("web")))
    yield* exits(0, exporting)
    write("deploy.ts", good)
    write(
      "page.ts",
      `import { addresses } from "./web/addresses.js"\nexport const vault: "${vault.address}" = addresses[5].Vault`
    )
    expect(spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", at("types.json")]).stdout.toString()).toBe("")
    yield* exits(0, ["status"])
  })
)
