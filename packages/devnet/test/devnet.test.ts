import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, readdirSync, rmSync } from "node:fs"
import { connect } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Effect, Redacted } from "effect"
import { privateKeyToAddress } from "viem/accounts"
import { expectTypeOf, vi } from "vitest"
import { tempDirectory } from "~test/databases"

const stranger = `0x${"12".repeat(20)}` as const
const balance = (devnet: Devnet.Devnet) =>
  Effect.map(devnet.request<string>("eth_getBalance", [stranger, "latest"]), BigInt)
const block = (devnet: Devnet.Devnet, tag = "latest") =>
  devnet.request<{ number: string; hash: string; baseFeePerGas?: string }>("eth_getBlockByNumber", [tag, false])
const listening = (url: string) =>
  fetch(url, { method: "POST" }).then(
    () => true,
    () => false
  )

it.scopedLive("has funded accounts, and follows its options", () =>
  Effect.gen(function* () {
    const directory = mkdtempSync(join(tmpdir(), "devnet-"))
    yield* Effect.addFinalizer(() => Effect.sync(() => rmSync(directory, { recursive: true })))
    const ipcPath = join(directory, "anvil.ipc")
    const devnet = yield* Devnet.make({ chainId: 77, hardfork: "berlin", slotsPerEpoch: 2, ipcPath })
    expect(devnet.chainId).toBe(77)
    expect(devnet.accounts).toHaveLength(10)
    expectTypeOf(devnet.accounts[9]).toEqualTypeOf(devnet.accounts[0])
    for (const { address, privateKey } of devnet.accounts) {
      expect(privateKeyToAddress(privateKey).toLowerCase()).toBe(address)
    }
    yield* devnet.mine(9)
    expect((yield* block(devnet)).baseFeePerGas).toBeUndefined()
    expect((yield* block(devnet, "safe")).number).toBe("0x7")
    expect((yield* block(devnet, "finalized")).number).toBe("0x5")
    const socket = connect(devnet.ipcPath!)
    socket.write('{"jsonrpc":"2.0","id":1,"method":"eth_chainId"}')
    expect(String(yield* Effect.promise(() => once(socket, "data")))).toContain("0x4d")
    socket.destroy()
  })
)

it.scopedLive("mines, drops, reorganises and reverts", () =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make({ automine: false })
    const transaction = { from: devnet.accounts[0].address, to: stranger, value: "0x5" }
    const pay = devnet.request<`0x${string}`>("eth_sendTransaction", [transaction])
    const snapshot = yield* devnet.snapshot
    const dropped = yield* pay
    expect([yield* devnet.dropTransaction(dropped), yield* devnet.dropTransaction(dropped)]).toEqual([true, false])
    yield* pay
    yield* devnet.mine(2)
    expect(yield* balance(devnet)).toBe(5n)

    const before = yield* block(devnet)
    yield* devnet.reorg(2, [{ transaction: { ...transaction, value: "0x7" }, offset: 1 }])
    expect((yield* block(devnet)).number).toBe(before.number)
    expect((yield* block(devnet)).hash).not.toBe(before.hash)
    expect(yield* balance(devnet)).toBe(7n)
    yield* devnet.rollback(1)
    expect(yield* balance(devnet)).toBe(0n)

    yield* devnet.setBaseFee(123n)
    yield* devnet.mine()
    expect((yield* block(devnet)).baseFeePerGas).toBe("0x7b")
    yield* devnet.setBalance(stranger, 9n)
    yield* devnet.setCode(stranger, "0x6001")
    expect([yield* balance(devnet), yield* devnet.request("eth_getCode", [stranger, "latest"])]).toEqual([9n, "0x6001"])
    yield* devnet.revert(snapshot)
    expect((yield* block(devnet)).number).toBe("0x0")
    expect((yield* Effect.flip(devnet.revert(snapshot))).message).toContain("only once")

    yield* devnet.setAutomine(true)
    expect(yield* devnet.request("anvil_getAutomine")).toBe(true)
    yield* devnet.setBlockTime("1500 millis")
    expect(yield* devnet.request("anvil_getIntervalMining")).toBe(2)
    expect(yield* Effect.flip(devnet.request("eth_nothing"))).toMatchObject({ reason: "Refused" })
  })
)

it.scopedLive("forks over HTTP and WebSocket, and never shows anvil or an error the URL", () =>
  Effect.gen(function* () {
    const origin = yield* Devnet.make({ chainId: 55 })
    yield* origin.setBalance(stranger, 42n)
    yield* origin.mine()
    const host = yield* FaultProxy.make(origin.url)
    const seen = new Set<string>()
    yield* host.intercept("*", (call) => {
      seen.add(`${call.path} ${call.headers.authorization}`)
      return call.forward()
    })
    const secret = (url: string) => Redacted.make(`${url.replace("//", "//me:hunter2@")}/v3/topsecret`)
    for (const url of [host.url, host.wsUrl]) {
      const fork = yield* Devnet.make({ fork: { url: secret(url) } })
      expect([fork.chainId, yield* balance(fork)]).toEqual([55, 42n])
      expect(JSON.stringify(yield* fork.request("anvil_nodeInfo"))).not.toMatch(/topsecret|hunter2/)
    }
    expect([...seen]).toEqual([`/v3/topsecret Basic ${btoa("me:hunter2")}`])

    yield* host.intercept("*", (call) => FaultProxy.http({ status: 401, body: `no such project: ${call.path}` }))
    const error = yield* Effect.flip(Devnet.make({ fork: { url: secret(host.url) } }))
    expect(error.message).toContain("no such project")
    expect(inspect(error)).not.toMatch(/topsecret|hunter2/)
  })
)

it.scopedLive("says why anvil did not start", () =>
  Effect.gen(function* () {
    expect((yield* Effect.flip(Devnet.make({ args: ["--nonsense"] }))).message).toContain("--nonsense")
    expect((yield* Effect.flip(Devnet.make({ binary: "./no-such-anvil" }))).message).toContain("ENOENT")
    expect((yield* Effect.flip(Devnet.make({ fork: { url: "topsecret" } }))).message).toBe(
      "The node's URL must be an http(s) or ws(s) URL"
    )
  })
)

it("says how to install anvil when there is none for this machine", async () => {
  const arch = vi.spyOn(process, "arch", "get").mockReturnValue("mips")
  const error = await Effect.runPromise(Effect.flip(Effect.scoped(Devnet.make()))).finally(() => arch.mockRestore())
  expect(error.reason).toBe("NotInstalled")
  expect(error.message).toContain("npm install --save-dev @foundry-rs/anvil")
})

it("ends anvil with its scope", async () => {
  const { url } = await Effect.runPromise(Effect.provide(Devnet.Devnet, Devnet.layer()))
  expect(await listening(url)).toBe(false)
})

it.scopedLive("takes the states that anvil has written to disk away with it", () =>
  Effect.gen(function* () {
    const folder = yield* tempDirectory
    yield* Effect.acquireRelease(
      Effect.sync(() => vi.stubEnv("TMPDIR", folder)),
      () => Effect.sync(() => vi.unstubAllEnvs())
    )
    const written = () => readdirSync(folder, { recursive: true }).filter((name) => String(name).endsWith(".json"))
    yield* Effect.gen(function* () {
      const devnet = yield* Devnet.make()
      yield* devnet.mine(520)
      while (written().length === 0) yield* Effect.sleep("20 millis")
    }).pipe(Effect.scoped)
    expect(readdirSync(folder)).toEqual([])
  })
)

it("ends anvil when the process is killed", async () => {
  const program = `import { Devnet } from "@effect-web3/devnet"; import { Effect } from "effect"
    Effect.runFork(Effect.scoped(Devnet.make().pipe(Effect.tap(({ url }) => console.log(url)), Effect.zip(Effect.never))))`
  const child = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", program])
  const url = String(await once(child.stdout, "data")).trim()
  expect(await listening(url)).toBe(true)
  child.kill("SIGKILL")
  await expect.poll(() => listening(url), { timeout: 20_000 }).toBe(false)
})
