import { randomBytes } from "node:crypto"
import { cpSync } from "node:fs"
import { join } from "node:path"
import { Effect } from "effect"
import { Account, Contract, Provider } from "effect-web3"
import { beforeAll, describe, expect, it } from "vitest"
import { Gold } from "../../apps/quickstart/src/contracts/index.js"
import { root } from "../../scripts/workspaces.mjs"
import { bundle } from "./bundle.js"
import { startServices } from "./services.js"
import { folderIn, installs, node22, pinned, pnpmInstall, run, tarballOf, write } from "./support.js"

const { devnet, env } = await startServices()
const token = await Effect.runPromise(
  Effect.provide(Contract.deploy(Gold, [1000n]), [
    Provider.layer(devnet.url),
    Account.layerPrivateKey(env.ETH_PRIVATE_KEY)
  ])
)

const [byNpm, byPnpm, bundles] = [join(installs, "tarball"), folderIn(), folderIn()]
const bun = [join(root, ".cache/bun/bin/bun"), "--no-install"]
const deno = [join(root, ".cache/deno/bin/deno"), "run", "--allow-all"]

const bundled = (name: string, format: "esm" | "cjs") => {
  const file = join(bundles, `${name}.${format === "esm" ? "mjs" : "cjs"}`)
  return bundle(join(byNpm, `${name}.ts`), file, format).then((size) => ({ file, ...size }))
}

const fromBundle = (format: "esm" | "cjs") => async (name: string) => {
  const { file, warnings } = await bundled(name, format)
  expect(warnings).toEqual([])
  return [process.execPath, file]
}

/** The command that runs a program, in each way. */
const ways: Record<string, (name: string) => Promise<ReadonlyArray<string>>> = {
  "an esbuild bundle, as an ES module": fromBundle("esm"),
  "an esbuild bundle, as CommonJS": fromBundle("cjs"),
  Bun: async (name) => [...bun, join(byNpm, `${name}.ts`)],
  Deno: async (name) => [...deno, join(byNpm, `${name}.ts`)],
  "pnpm on Node 22": async (name) => [node22, join(byPnpm, `${name}.ts`)]
}

beforeAll(async () => {
  const dependencies = { effect: pinned.effect, "effect-web3": `file:${tarballOf()}` }
  write(byPnpm, { "package.json": { type: "module", dependencies } })
  await pnpmInstall(byPnpm)
  for (const project of [byNpm, byPnpm]) cpSync(new URL("programs", import.meta.url), project, { recursive: true })
})

describe.each(Object.entries(ways))("%s", (_, commandFor) => {
  it.each(["url", "wsUrl"] as const)("pays once in two runs, and streams the event, by the node's %s", async (url) => {
    const to = `0x${randomBytes(20).toString("hex")}` as const
    const [command, folder] = [await commandFor("pay"), folderIn()]
    const pay = () => run(command, folder, { ...env, ETH_RPC_URL: devnet[url], TOKEN: token.address, TO: to })
    const first = await pay()
    expect(first).toEqual({ stdout: expect.stringMatching(/^Paid in (0x\w{64}), seen in \1\n$/), stderr: "" })
    expect(await pay()).toEqual(first)
    expect(await Effect.runPromise(Effect.provide(token.read.balanceOf(to), Provider.layer(devnet.url)))).toBe(5n)
  })

  it("runs the parts that load a dependency late", async () => {
    const { stdout } = await run(await commandFor("lazyParts"), folderIn(), env)
    expect(stdout.trim().split("\n")).toEqual([
      "deploy: 42",
      "proxy: 31337",
      "ipfs: Hello",
      `phrase: ${devnet.accounts[0].address}`,
      `xpub: ${devnet.accounts[0].address}`,
      "artifact: 1",
      "ens: ünï.eth",
      "polkadot: 5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY",
      "burrow: ed25519"
    ])
  })
})

it("a bundle holds neither undici nor all of viem, each of which is about a megabyte", async () => {
  expect((await bundled("pay", "esm")).besideEffect).toBeLessThan(1_680_000)
})

describe("the quickstart", () => {
  it.each([
    ["Bun", [...bun, "src/main.ts"]],
    ["Deno", [...deno, "out/main.js"]]
  ])("runs on %s", async (_, command) => {
    expect((await run(command, byNpm)).stdout).toContain("Caught ERC20InsufficientBalance")
  })

  it("prints a defect before it exits", async () => {
    write(byNpm, { "break.js": 'console.log = () => { throw new Error("The console is broken") }' })
    await expect(run([...bun, "--preload", "./break.js", "src/main.ts"], byNpm, env)).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringContaining("The console is broken")
    })
  })
})
