// npm run bench:bundle: the size and the cold start of a bundled program, beside the same program on viem.
import { execFile } from "node:child_process"
import { cpSync, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import { Effect } from "effect"
import { Account, Contract, Provider } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { root } from "../../../scripts/workspaces.mjs"
import { bundle } from "../../../test/install/bundle.js"
import { Gold } from "../../quickstart/src/contracts/index.js"
import { address } from "./inputs.js"
import { setting, table } from "./report.js"
import { startServer } from "./startServer.js"

const scratch = mkdtempSync(join(tmpdir(), "effect-web3-"))
const median = (values: ReadonlyArray<number>) => values.toSorted((a, b) => a - b)[values.length >> 1]!.toFixed(0)
const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(2)} MB`

const run = async (file: string, env: Record<string, string>): Promise<string> =>
  (await promisify(execFile)(process.execPath, [file], { cwd: mkdtempSync(join(scratch, "run-")), env })).stdout

const prepare = async (name: string, source: string) => {
  const file = join(scratch, `${name}.mjs`)
  const size = await bundle(join(root, source), file, "esm")
  const minified = await bundle(join(root, source), join(scratch, "minified.mjs"), "esm", true)
  const sizes = [size.bytes, size.besideEffect, minified.bytes].map(megabytes)
  return { name, file, sizes, millis: [] as Array<number> }
}

const coldStarts = async (env: Record<string, string>): Promise<string> => {
  const programs = [
    await prepare("effect-web3", "test/install/programs/pay.ts"),
    await prepare("viem", "apps/bench/src/bundle/viem.ts")
  ]
  for (let round = 0; round < 15; round++) {
    for (const { file, millis } of programs) {
      const start = performance.now()
      const output = await run(file, { ...env, TO: address() })
      millis.push(performance.now() - start)
      if (!/^Paid in (0x\w+), seen in \1$/m.test(output)) throw new Error(`${file} printed: ${output}`)
    }
  }
  return table(
    ["Library", "Bundle", "Without Effect's own code", "Minified", "From start to exit"],
    programs.map(({ millis, name, sizes }) => [name, ...sizes, `${median(millis)} ms`])
  )
}

/** One bundle, before and after undici is put beside it. */
const reads = async (): Promise<string> => {
  const server = await startServer()
  const [alone, beside] = [join(scratch, "alone"), join(scratch, "beside")]
  await bundle(join(root, "apps/bench/src/bundle/reads.ts"), join(alone, "reads.mjs"), "esm")
  cpSync(alone, beside, { recursive: true })
  cpSync(join(root, "node_modules/undici"), join(beside, "node_modules/undici"), { recursive: true })
  const rows = [
    { name: "node:http", folder: alone, micros: [] as Array<number> },
    { name: "undici", folder: beside, micros: [] as Array<number> }
  ]
  for (let round = 0; round < 5; round++) {
    for (const { folder, micros } of rows) {
      micros.push(Number(await run(join(folder, "reads.mjs"), { ETH_RPC_URL: server.url })))
    }
  }
  server.stop()
  return table(
    ["HTTP client", "CPU for a read"],
    rows.map(({ micros, name }) => [name, `${median(micros)} µs`])
  )
}

const program = Effect.gen(function* () {
  const { accounts, url } = yield* Devnet.make()
  const { privateKey } = accounts[0]
  const token = yield* Effect.provide(Contract.deploy(Gold, [1000n]), [
    Provider.layer(url),
    Account.layerPrivateKey(privateKey)
  ])
  const env = { ETH_RPC_URL: url, ETH_PRIVATE_KEY: privateKey, TOKEN: token.address }
  const tables = [yield* Effect.promise(() => coldStarts(env)), yield* Effect.promise(reads)]
  console.log([...tables, setting("esbuild", "viem")].join("\n\n"))
})

await Effect.runPromise(Effect.scoped(program)).finally(() => rmSync(scratch, { recursive: true }))
