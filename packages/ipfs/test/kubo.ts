import { execFile, spawn, spawnSync } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { Context, Effect, type Scope } from "effect"

const cached = fileURLToPath(new URL("../../../.cache/kubo/bin/ipfs", import.meta.url))
const binary = process.env.IPFS_BIN ?? (existsSync(cached) ? cached : "ipfs")

export const kuboInstalled = spawnSync(binary, ["version"]).status === 0

export interface Kubo {
  /** A multiaddress. */
  readonly api: string
  readonly gateway: string
  readonly path: string
  /** Runs Kubo's own command line, as a judge. */
  readonly cli: (...args: Array<string>) => Effect.Effect<string>
}

export const Kubo = Context.GenericTag<Kubo>("Kubo")

export const temporaryDirectory = Effect.acquireRelease(
  Effect.promise(() => mkdtemp(join(tmpdir(), "ipfs-"))),
  (path) => Effect.promise(() => rm(path, { recursive: true, force: true }))
)

/** A node on loopback. An online one knows no peer or router, so it reaches only what it is told to. */
export const startKubo = (
  options: { online?: boolean; config?: object } = {}
): Effect.Effect<Kubo, never, Scope.Scope> =>
  Effect.gen(function* () {
    const path = yield* temporaryDirectory
    const env = { ...process.env, IPFS_PATH: path, IPFS_TELEMETRY: "off" }
    const cli = (...args: Array<string>) =>
      Effect.promise(async () => (await promisify(execFile)(binary, args, { env })).stdout.trim())
    const read = (name: string) => Effect.promise(() => readFile(join(path, name), "utf8"))

    yield* cli("init", "--profile", "test")
    const config = {
      ...JSON.parse(yield* read("config")),
      Routing: { Type: "dhtserver", DelegatedRouters: [], LoopbackAddressesOnLanDHT: true },
      HTTPRetrieval: { Enabled: false },
      Provide: { DHT: { SweepEnabled: false } },
      Pubsub: { Enabled: options.online === true },
      ...options.config
    }
    yield* Effect.promise(() => writeFile(join(path, "config"), JSON.stringify(config)))
    const { daemon } = yield* Effect.acquireRelease(
      Effect.sync(() => {
        const daemon = spawn(binary, options.online ? ["daemon"] : ["daemon", "--offline"], { env })
        return { daemon, exited: once(daemon, "exit") }
      }),
      ({ daemon, exited }) =>
        Effect.promise(() => {
          daemon.kill("SIGKILL")
          return exited
        })
    )
    yield* Effect.async<void>((resume) => {
      let output = ""
      const listen = (data: Buffer) => {
        if (output.length < 10_000) output += data
        if (output.includes("Daemon is ready")) resume(Effect.void)
      }
      daemon.stdout.on("data", listen)
      daemon.stderr.on("data", listen)
      daemon.once("close", () => resume(Effect.dieMessage(`Kubo did not start: ${output}`)))
    })
    return { api: yield* read("api"), gateway: yield* read("gateway"), path, cli }
  })
