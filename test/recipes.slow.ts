// Runs the programs of the manual's recipes as they stand on their pages.
import { once } from "node:events"
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { type AddressInfo, createServer } from "node:net"
import { join } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"
import { expect, it } from "@effect/vitest"
import { Effect, Fiber } from "effect"
import { runChild } from "~test/child"
import { hasPostgres, postgresUrl, tempDirectory } from "~test/databases"
import { eventually, rig } from "../packages/send/test/rig.js"

const alice = "0x00000000000000000000000000000000000a11ce"

/** Inside the checkout, where its imports resolve. */
const programOn = (page: string) =>
  Effect.gen(function* () {
    const cache = fileURLToPath(new URL("../.cache", import.meta.url))
    mkdirSync(cache, { recursive: true })
    const file = join(mkdtempSync(join(cache, "recipe-")), "main.ts")
    yield* Effect.addFinalizer(() => Effect.sync(() => rmSync(join(file, ".."), { recursive: true })))
    writeFileSync(
      file,
      /```ts\n([\s\S]*?)```/.exec(readFileSync(new URL(`../docs/${page}`, import.meta.url), "utf8"))![1]!
    )
    return pathToFileURL(file)
  })

type Child = Effect.Effect.Success<ReturnType<typeof runChild>>

const whileAlive = <A, E>({ exit }: Child, effect: Effect.Effect<A, E>) =>
  Effect.raceFirst(
    effect,
    Effect.flatMap(exit, ({ output }) => Effect.dieMessage(output))
  )

const printed = (child: Child, pattern: RegExp) =>
  Effect.map(
    whileAlive(
      child,
      eventually(child.output, (text) => pattern.test(text))
    ),
    (text) => pattern.exec(text)!
  )

const freePort = Effect.promise(async () => {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address() as AddressInfo
  await once(server.close(), "close")
  return `${port}`
})

it.scopedLive("plain async code gets the library's own errors, and drains at shutdown", () =>
  Effect.gen(function* () {
    const { devnet, me, balance, pooled } = yield* rig()
    const child = yield* runChild(yield* programOn("plain-async.md"), {
      ETH_RPC_URL: devnet.wsUrl,
      ETH_PRIVATE_KEY: me.privateKey,
      JOURNAL: join(yield* tempDirectory, "journal"),
      PORT: "0"
    })
    const [, port] = yield* printed(child, /port: \D*(?:\d+m)?(\d+)\D/)
    const pay = (key: string, wei: number, to = alice) =>
      Effect.promise(async (signal) => {
        const url = `http://127.0.0.1:${port}/?key=${key}&to=${to}&wei=${wei}`
        const response = await fetch(url, { method: "POST", headers: { connection: "close" }, signal })
        return { code: response.status, ...((await response.json()) as object) }
      })
    const [first, again] = yield* Effect.all([pay("a", 5), pay("a", 5)], { concurrency: 2 })
    expect([first, again]).toEqual([{ code: 200, hash: expect.any(String) }, first])
    expect(yield* pay("a", 6)).toEqual({ code: 409, differs: ["value"] })
    expect(yield* pay("b", 6, "alice")).toEqual({
      code: 400,
      error: expect.stringMatching(/^InvalidRequest: Invalid to/)
    })

    // Its client has hung up, so only the drain keeps the process alive.
    yield* devnet.setAutomine(false)
    const abandoned = yield* Effect.fork(pay("b", 7))
    yield* Effect.all([
      pooled(2),
      Fiber.interrupt(abandoned),
      child.terminate,
      printed(child, /Draining/),
      devnet.mine(1)
    ])
    expect(yield* child.exit).toMatchObject({ code: 0, output: expect.stringContaining("Stopped with 0 sends open") })
    expect(yield* balance(alice)).toBe(12n)
  })
)

it.scopedLive.runIf(hasPostgres())(
  "a workflow's activity pays once through a killed runner",
  () =>
    Effect.gen(function* () {
      const { devnet, me, balance, pooled, pool, mined } = yield* rig("key", { automine: false })
      const [program, database] = [yield* programOn("workflows.md"), yield* postgresUrl]
      const startRunner = Effect.flatMap(freePort, (port) =>
        runChild(program, {
          ETH_RPC_URL: devnet.wsUrl,
          ETH_PRIVATE_KEY: me.privateKey,
          DATABASE_URL: database,
          HOST: "127.0.0.1",
          PORT: port,
          // How soon the cluster notices that a runner is gone.
          SHARD_LOCK_EXPIRATION: "3 seconds",
          SHARD_LOCK_REFRESH_INTERVAL: "500 millis",
          REFRESH_ASSIGNMENTS_INTERVAL: "200 millis",
          ENTITY_MESSAGE_POLL_INTERVAL: "200 millis",
          SHARDS_PER_GROUP: "4"
        })
      )
      const first = yield* startRunner
      yield* whileAlive(first, pooled(1))
      const [{ hash }] = yield* Effect.zipRight(first.kill, pool)
      yield* devnet.mine(3)
      yield* devnet.setAutomine(true)
      const { exit } = yield* startRunner
      expect(yield* exit).toMatchObject({ code: 0, output: expect.stringContaining(`Refunded in ${hash}`) })
      expect([yield* balance(alice), yield* mined]).toEqual([1000n, 1])
    }),
  180_000
)
