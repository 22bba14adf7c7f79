import { spawn, spawnSync } from "node:child_process"
import { cpSync, existsSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { afterAll, expect, it } from "@effect/vitest"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Effect } from "effect"
import { install } from "./install.js"
import { project, run, until } from "./support.js"

const installed = install()
afterAll(() => rmSync(installed, { recursive: true }))

const library = join(installed, "node_modules/effect-web3")

// A contract whose code is one STOP, and which takes ether.
const script = `
import { Effect } from "effect"
import { Deploy, send } from "effect-web3"
import { Sink } from "./artifacts.js"

// The command ends whatever a script leaves open.
setInterval(() => {}, 1000)

export default Effect.gen(function* () {
  yield* Effect.log("starting")
  const sink = yield* Deploy.contract("Sink", Sink)
  yield* Deploy.step("fund", send({ to: sink.address, value: 5n }))
  yield* Deploy.contract("Salted", Sink, [], { salt: "0x01", confirmations: Number(process.env.DEPTH ?? 0) })
})
`

const setUp = (options: Devnet.Options = {}, from = library) =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make(options)
    const proxy = yield* FaultProxy.make(devnet.url)
    const { at, write } = yield* project(
      {
        "package.json": { type: "module" },
        "tsconfig.json": {},
        "deploy.ts": script,
        "artifacts.ts": 'export const Sink = { abi: [], bytecode: "0x60016000f3" } as const'
      },
      installed
    )
    const { address, privateKey } = devnet.accounts[0]
    const env = { ETH_PRIVATE_KEY: privateKey, ETH_RPC_URL: proxy.url }
    const file = at(`deployments/${devnet.chainId}.json`)

    /** The command in a process of its own, which the scope kills. */
    const start = (flags: ReadonlyArray<string> = [], more: Record<string, string | undefined> = {}) =>
      Effect.acquireRelease(
        Effect.sync(() => {
          const args = [join(from, "bin/effect-web3.js"), "deploy", "deploy.ts", ...flags]
          const child = spawn(process.execPath, args, {
            cwd: at(),
            env: { ...process.env, ...env, ...more }
          })
          const output = { out: "", err: "" }
          child.stdout.on("data", (text) => (output.out += text))
          child.stderr.on("data", (text) => (output.err += text))
          const closed = new Promise<number | null>((resolve) => child.on("close", resolve))
          return { child, ended: Effect.promise(async () => ({ code: await closed, ...output })) }
        }),
        ({ child, ended }) => Effect.suspend(() => (child.kill("SIGKILL") ? ended : Effect.void))
      )

    /** Starts the command, and holds it at a broadcast, which the node has or has not taken. */
    const heldAt = (broadcast: number, isTaken: boolean) =>
      Effect.gen(function* () {
        let [seen, isHeld] = [0, false]
        const hold = Effect.suspend(() => {
          isHeld = true
          return Effect.never
        })
        yield* proxy.intercept("eth_sendRawTransaction", (call) =>
          ++seen < broadcast ? call.forward() : isTaken ? Effect.zipRight(call.forward(), hold) : hold
        )
        const { child, ended } = yield* start()
        yield* until(() => isHeld || child.exitCode !== null)
        if (!isHeld) expect.fail(JSON.stringify(yield* ended))
        return { child, ended }
      })

    const count = (method: string, of: string) => Effect.map(devnet.request(method, [of, "pending"]), Number)
    return {
      devnet,
      at,
      write,
      file,
      start,
      heldAt,
      killAt: (broadcast: number, isTaken: boolean) => Effect.scoped(heldAt(broadcast, isTaken)),
      deploy: (...args: Parameters<typeof start>) =>
        Effect.scoped(Effect.flatMap(start(...args), ({ ended }) => ended)),
      status: (...flags: Array<string>) => run(["status", "--directory", at("deployments"), ...flags], env),
      sent: count("eth_getTransactionCount", address),
      funded: Effect.suspend(() => count("eth_getBalance", JSON.parse(readFileSync(file, "utf8")).records.Sink.address))
    }
  })

const slow = 180_000

it.scopedLive(
  "does each thing once, though killed before and after broadcasts",
  () =>
    Effect.gen(function* () {
      const { deploy, devnet, funded, killAt, sent, status } = yield* setUp()
      yield* killAt(1, false)
      yield* killAt(2, true)
      expect(yield* sent).toBe(2)
      // The third is left in the pool, and is mined while nothing runs.
      yield* devnet.setAutomine(false)
      yield* killAt(1, true)
      yield* devnet.mine()
      const { code, out } = yield* deploy()
      expect(out).toMatch(/^Deploying to local chain 31337 from 0xf39F.*\nskipped +Sink +0x5FbD\w+\nskipped +fund\n/)
      expect(out).toMatch(
        /\nNAME +STATUS +ADDRESS +GAS +COST\n(.*\n){2}Salted +confirmed .* ETH\n\nDone: 1 transaction/
      )
      expect([code, yield* sent, yield* funded]).toEqual([0, 3, 5])

      expect(yield* status()).toMatchObject({ code: 0, out: expect.stringMatching(/fund +step +2 +on chain/) })
      yield* devnet.rollback(1)
      const after = yield* status("--json")
      expect(after.code).toBe(1)
      expect(JSON.parse(after.out.split("\n")[0]!)).toMatchObject({
        event: "status",
        records: [{ name: "Salted", state: "Missing" }, { name: "Sink" }, { name: "fund" }]
      })
    }),
  slow
)

it.scopedLive(
  "refuses a second run, takes over from a killed one, and survives other use of the account",
  () =>
    Effect.gen(function* () {
      const { deploy, devnet, funded, heldAt, sent } = yield* setUp()
      const second = yield* Effect.scoped(Effect.zipRight(heldAt(2, false), deploy()))
      expect(second).toMatchObject({
        code: 1,
        err: "error: Another deploy is running in deployments. Wait for it to end.\n"
      })

      // This takes the nonce that "fund" was signed with.
      const { address } = devnet.accounts[0]
      yield* devnet.request("eth_sendTransaction", [{ from: address, to: address }])
      const { out } = yield* deploy(["--json"])
      const { steps } = out
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line))
        .at(-1)
      expect(steps.map(({ status }: { status: string }) => status)).toEqual(["skipped", "confirmed", "confirmed"])
      expect([yield* sent, yield* funded]).toEqual([4, 5])
    }),
  slow
)

it.scopedLive(
  "stops at a record file that is cut short, and starts afresh after a reset with a send still out",
  () =>
    Effect.gen(function* () {
      const { deploy, devnet, file, funded, killAt, sent, write } = yield* setUp()
      const empty = yield* devnet.snapshot
      yield* killAt(2, false)
      const whole = readFileSync(file, "utf8")
      write("deployments/31337.json", whole.slice(0, 100))
      const { code, err } = yield* deploy()
      expect(err).toMatch(/^error: deployments.31337.json is not valid JSON.*\nMend it.*\n$/)
      expect([code, readFileSync(file, "utf8"), yield* sent]).toEqual([1, whole.slice(0, 100), 1])

      write("deployments/31337.json", whole)
      yield* devnet.revert(empty)
      expect((yield* deploy()).out).toMatch(/voided +Sink +the chain was reset/)
      expect([yield* sent, yield* funded]).toEqual([3, 5])
    }),
  slow
)

it.scopedLive(
  "asks first on another chain, and plans on a fork of it",
  () =>
    Effect.gen(function* () {
      const { at, deploy, devnet, sent, status, write } = yield* setUp({ chainId: 11155111 })
      const refused = yield* deploy()
      expect(refused.out).toMatch(/^Deploying to Sepolia \(chain 11155111\) from 0xf39F\w+, which has 10000 ETH/)
      expect([refused.code, refused.err]).toEqual([1, expect.stringMatching(/Give --yes/)])
      const { address, privateKey } = devnet.accounts[0]
      const { out } = yield* deploy(["--dry-run", "--from", address], { DEPTH: "3", ETH_PRIVATE_KEY: "" })
      expect(out).toMatch(/\nplanned +fund +5 wei to Sink for 0\.0000\d+ ETH\n/)
      expect(yield* status()).toMatchObject({
        code: 1,
        err: expect.stringMatching(/deployments: There is no such folder/)
      })
      expect(out).toMatch(/\nfund +planned +21000 +0\.0000\d+ ETH\n.*\n\nDry run: 3 transactions/)
      expect([yield* sent, existsSync(at("deployments"))]).toEqual([0, false])
      write(".env", `\ufeff# keys\r\nexport ETH_PRIVATE_KEY="${privateKey}"\r\n`)
      expect([(yield* deploy(["--yes"], { ETH_PRIVATE_KEY: undefined })).code, yield* sent]).toEqual([0, 3])
    }),
  slow
)

it.scopedLive(
  "shares one copy of the library with a CommonJS script, also when the command is another copy",
  () =>
    Effect.gen(function* () {
      const global = join(installed, "global")
      cpSync(library, global, { recursive: true })
      const { deploy, write } = yield* setUp({}, global)
      write("package.json", { type: "commonjs" })
      write(
        "deploy.ts",
        `import { Duration, Effect } from "effect"
        import { Deploy, NodeError, Provider } from "effect-web3"
        import { Sink } from "./artifacts"

        export default Effect.gen(function* () {
          yield* Deploy.contract("Sink", Sink)
          // The command made this Provider, so these come from its copies.
          const provider = yield* Provider.Provider
          const sameEffect = Object.getPrototypeOf(provider.pollInterval) === Object.getPrototypeOf(Duration.zero)
          const sameClasses = (yield* Effect.flip(provider.request("no_suchMethod"))) instanceof NodeError
          yield* Effect.fail([typeof __dirname, sameEffect, sameClasses])
        })`
      )
      expect(yield* deploy()).toMatchObject({ code: 1, err: "error: [ 'string', true, true ]\n" })
    }),
  slow
)

// Enough of a terminal for the question to be asked on a pipe.
const terminal = `
Object.assign(process.stdin, { isTTY: true, setRawMode() {} })
Object.assign(process.stdout, { isTTY: true, hasColors: () => false })
`

it.scopedLive(
  "sends on a terminal only after a yes, and says how to go on after Ctrl-C",
  () =>
    Effect.gen(function* () {
      const { at, sent, start, write } = yield* setUp({ chainId: 11155111 })
      write("terminal.cjs", terminal)
      const answer = (key: string) =>
        Effect.flatMap(start([], { NODE_OPTIONS: `--require "${at("terminal.cjs")}"` }), ({ child, ended }) => {
          child.stdout.on("data", (text) => String(text).includes("Send transactions on") && child.stdin.write(key))
          return ended
        })
      expect(yield* answer("n")).toMatchObject({ code: 1, err: "error: Cancelled. Nothing was sent.\n" })
      expect([yield* sent, (yield* answer("y")).code, yield* sent]).toEqual([0, 0, 3])

      const { child, ended } = yield* (yield* setUp()).heldAt(1, false)
      child.kill("SIGINT")
      expect(yield* ended).toMatchObject({ code: 130, err: expect.stringMatching(/Interrupted.*Run it again/) })
    }),
  slow
)

it.scopedLive(
  "keeps a script's own Provider.layerConfig on the run's node, and says where a script is wrong",
  () =>
    Effect.gen(function* () {
      const { deploy, sent, write } = yield* setUp()
      const script = (body: string) =>
        write(
          "deploy.ts",
          `import { Config, Effect } from "effect"
          import { Address, Checkpoints, Journal, Provider, send } from "effect-web3"
          export default ${body}`
        )
      script("Effect.provide(send({ to: Address.zero }), [Provider.layerConfig, Journal.layerMemory])")
      expect([(yield* deploy(["--dry-run"])).code, yield* sent]).toEqual([0, 0])
      const other = yield* Devnet.make()
      expect([(yield* deploy(["--rpc-url", other.url])).code, yield* sent]).toEqual([0, 0])
      expect(yield* other.request("eth_blockNumber")).toBe("0x1")

      script('Config.all([Config.withDefault(Config.integer("SUPPLY"), 1), Config.string("TREASURY")])')
      expect((yield* deploy()).err).toBe("error: TREASURY is not set.\n")
      expect((yield* deploy([], { SUPPLY: "x", TREASURY: "y" })).err).toMatch(
        /^error: SUPPLY: Expected an integer.*\n$/
      )
      script("Effect.sync(() => Config.nothing.here)")
      expect((yield* deploy()).err).toMatch(/^error: deploy.ts:3: Cannot read properties of undefined.*\n$/)
      script('Checkpoints.nextBlock("logs")')
      expect(yield* deploy()).toMatchObject({
        code: 1,
        err: expect.stringMatching(/^error: deploy.ts needs Checkpoints\. The command provides .*Effect.provide\.\n$/)
      })
    }),
  slow
)

it.scopedLive(
  "sends finds its Journal by the DATABASE_URL in .env",
  () =>
    Effect.gen(function* () {
      const { at } = yield* project({ ".env": "DATABASE_URL=from-the-file.log" }, installed)
      const options = { cwd: at(), env: { ...process.env, DATABASE_URL: undefined }, encoding: "utf8" } as const
      const { stderr } = spawnSync(process.execPath, [join(library, "bin/effect-web3.js"), "sends", "list"], options)
      expect(stderr).toContain("no Journal that can be read at from-the-file.log")
    }),
  slow
)
