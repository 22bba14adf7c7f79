import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { inspect, promisify } from "node:util"
import { gzipSync } from "node:zlib"
import { describe, expect, it } from "@effect/vitest"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Eth, Head, Provider, runWeb3 } from "@effect-web3/provider"
import { Clock, ConfigProvider, Effect, Either, Fiber, Stream, TestClock } from "effect"
import { BrowserProvider } from "ethers"
import { createPublicClient, custom, http } from "viem"
import { address, noteData, rig } from "./support/anvil.js"
import { eventually } from "./support/ledger.js"

const on = (provider: Provider.Provider) => Effect.provideService(Provider.Provider, provider)

describe("connecting", () => {
  it.scopedLive("by runWeb3 and by ETH_RPC_URL, with errors that say what is wrong", () =>
    Effect.gen(function* () {
      const { devnet, proxy } = yield* rig()
      const run = (...args: Parameters<typeof runWeb3<unknown, Provider.ProviderError>>) =>
        Effect.promise(async () => Either.merge(Either.mapLeft(await runWeb3(...args), (error) => error.message)))
      expect(yield* run(Eth.blockNumber, devnet.wsUrl)).toBe(1n)
      expect(yield* run(Eth.getBalance("0x12"), proxy.url)).toMatch(/^eth_getBalance: address: Expected an address/)
      expect(yield* run(Eth.call({ value: -1n }), proxy.url)).toMatch(
        /request\.value: Expected a whole number from zero up/
      )
      expect(yield* run(Eth.blockNumber, { url: proxy.url, chainId: 1 })).toMatch(
        /is on chain 31337, and chain 1 is expected/
      )
      expect(yield* proxy.counts).toEqual({ eth_chainId: 1 })

      yield* run(Effect.replicateEffect(Eth.chainId, 9, { concurrency: 3 }), proxy.url)
      expect(yield* proxy.counts).toEqual({ eth_chainId: 2 })

      yield* proxy.refuse
      expect(yield* run(Eth.blockNumber, { url: `${proxy.url}/secret-key`, retry: false })).toBe(
        `eth_blockNumber: cannot reach ${proxy.url} (connect ECONNREFUSED ${proxy.url.slice(7)}). Check the URL, and that the node is running`
      )
      const config = ConfigProvider.fromMap(new Map([["ETH_RPC_URL", `${proxy.url}, ${devnet.url}`]]))
      expect(yield* Eth.blockNumber.pipe(Effect.provide(Provider.layerConfig), Effect.withConfigProvider(config))).toBe(
        1n
      )
    })
  )

  it.effect("says that ETH_RPC_URL is not set", () =>
    Effect.gen(function* () {
      const build = Effect.provide(Effect.void, Provider.layerConfig)
      const error = yield* Effect.flip(Effect.withConfigProvider(build, ConfigProvider.fromJson({})))
      expect(String(error)).toContain("Expected ETH_RPC_URL to exist")
    })
  )

  it.scopedLive("and closing the scope lets the process exit", () =>
    Effect.gen(function* () {
      const { devnet } = yield* rig()
      const script = fileURLToPath(new URL("./support/shortLived.ts", import.meta.url))
      const { stdout } = yield* Effect.promise((signal) =>
        promisify(execFile)(process.execPath, ["--import", "tsx", script, devnet.url, devnet.wsUrl], { signal })
      )
      expect(JSON.parse(stdout)).toEqual({ blocks: 2, timers: [] })
    })
  )
})

describe("the transport", () => {
  it.scopedLive("matches a batch by id, and mends one that is reordered, short or refused", () =>
    Effect.gen(function* () {
      const { connect, devnet, proxy } = yield* rig()
      yield* Effect.forEach(devnet.accounts, (account, at) => devnet.setBalance(account.address, BigInt(at)))
      yield* proxy.tamper((message) =>
        message.calls.length > 5
          ? FaultProxy.error({ message: "too big" })
          : Effect.map(message.forward, (answers) => answers.toReversed().slice(answers.length > 4 ? 1 : 0))
      )
      const balances = Effect.forEach(devnet.accounts, (account) => Eth.getBalance(account.address), {
        concurrency: 10
      })
      expect(yield* on(yield* connect({ batch: true }))(balances)).toEqual(devnet.accounts.map((_, at) => BigInt(at)))
    })
  )

  it.scopedLive("halves a batch that is refused in plain text, and fails only the call that the node refuses", () =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      const sizes: Array<number> = []
      yield* proxy.tamper((message) =>
        sizes.push(message.calls.length) === 1 ? FaultProxy.http({ body: "too many calls" }) : message.forward
      )
      const calls = [Eth.blockNumber, Eth.call({ to: address, data: noteData(1, 0) }), Eth.blockNumber, Eth.blockNumber]
      const outcomes = Effect.forEach(calls, (call) => Effect.merge<unknown, unknown, Provider.Provider>(call), {
        concurrency: 4
      })
      expect(yield* on(yield* connect({ batch: true }))(outcomes)).toMatchObject([1n, { kind: "Reverted" }, 1n, 1n])
      expect(sizes).toEqual([4, 2, 2])
    })
  )

  it.scopedLive.each(["url", "wsUrl"] as const)("ends a call that hangs, and repeats one that is cut, by %s", (url) =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      yield* proxy.intercept("eth_gasPrice", () => Effect.never)
      const impatient = on(yield* connect({ url: proxy[url], timeout: 200, retry: false }))
      expect(yield* Effect.flip(impatient(Eth.gasPrice))).toMatchObject({ reason: "Timeout" })

      yield* proxy.intercept("eth_blockNumber", () => FaultProxy.cut, { times: 2 })
      const once = on(yield* connect({ url: proxy[url], retry: false }))
      expect(yield* Effect.flip(once(Eth.blockNumber))).toMatchObject({ reason: "Disconnected" })
      expect(yield* on(yield* connect({ url: proxy[url] }))(Eth.blockNumber)).toBe(1n)
      expect(yield* proxy.count("eth_blockNumber")).toBe(3)
    })
  )

  it.scopedLive("reconnects a socket after a timeout, and does not repeat a call that was interrupted", () =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      const node = on(yield* connect({ url: proxy.wsUrl, timeout: "1 second" }))
      yield* proxy.intercept("eth_gasPrice", () => Effect.never)
      const abandoned = yield* Effect.fork(node(Eth.gasPrice))
      yield* eventually(Effect.map(proxy.count("eth_gasPrice"), (count) => count > 0))
      yield* Fiber.interrupt(abandoned)
      yield* proxy.resetCounts
      yield* proxy.silence({ answerPings: true })
      expect(yield* node(Eth.blockNumber)).toBe(1n)
      expect(yield* proxy.count("eth_gasPrice")).toBe(0)
    })
  )

  it.scopedLive("holds every call back for the backoff_seconds that one was told", () =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      const data = { rate: { backoff_seconds: 1 } }
      const limit = () => FaultProxy.error({ code: -32005, message: "project ID request rate exceeded", data })
      yield* proxy.intercept("eth_gasPrice", limit, { times: 1 })
      const before = yield* Clock.currentTimeMillis
      const hasty = on(yield* connect({ retry: false }))
      expect(yield* Effect.flip(hasty(Eth.gasPrice))).toMatchObject({ kind: "RateLimited" })
      expect(yield* hasty(Eth.blockNumber)).toBe(1n)
      expect((yield* Clock.currentTimeMillis) - before).toBeGreaterThanOrEqual(1000)
    })
  )

  it.scopedLive("limits the size of an answer after decompression", () =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      yield* proxy.tamper((message) =>
        Effect.flatMap(message.forward, ([answer]) =>
          FaultProxy.http({
            headers: { "content-encoding": "gzip" },
            body: gzipSync(JSON.stringify(answer).padEnd(100_000))
          })
        )
      )
      expect(yield* on(yield* connect())(Eth.blockNumber)).toBe(1n)
      const small = on(yield* connect({ maxResponseBytes: 10_000 }))
      expect(yield* Effect.flip(small(Eth.blockNumber))).toMatchObject({ reason: "TooLarge" })
    })
  )

  it.scopedLive("waits out Retry-After, and does not retry a spent quota, a credential or a revert", () =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      const node = on(yield* connect())
      yield* proxy.intercept("*", () => FaultProxy.http({ status: 429, headers: { "retry-after": "1" } }), { times: 1 })
      const before = yield* Clock.currentTimeMillis
      expect(yield* node(Eth.blockNumber)).toBe(1n)
      expect((yield* Clock.currentTimeMillis) - before).toBeGreaterThanOrEqual(1000)

      yield* proxy.resetCounts
      expect(yield* Effect.flip(node(Eth.call({ to: address, data: noteData(1, 0) })))).toMatchObject({
        kind: "Reverted",
        code: 3
      })
      for (const [status, kind] of [
        [402, "QuotaExceeded"],
        [401, "Unauthorized"]
      ] as const) {
        yield* proxy.intercept("*", () => FaultProxy.http({ status }))
        expect(yield* Effect.flip(node(Eth.blockNumber))).toMatchObject({ kind })
      }
      expect(yield* proxy.count()).toBe(3)
    })
  )

  it.scopedLive.each(["url", "wsUrl"] as const)("limits the size of an answer, and broadcasts once, by %s", (url) =>
    Effect.gen(function* () {
      const { connect, devnet, proxy } = yield* rig()
      const small = on(yield* connect({ url: proxy[url], maxResponseBytes: 500 }))
      expect(yield* Effect.flip(small(Eth.getBlockByNumber(0n)))).toMatchObject({ reason: "TooLarge" })

      const node = on(yield* connect({ url: [proxy[url], devnet.url], batch: true }))
      const from = devnet.accounts[0].address
      yield* proxy.intercept("eth_sendTransaction", FaultProxy.loseAnswer)
      expect(yield* Effect.flip(node(Eth.sendTransaction({ from, to: from })))).toMatchObject({
        _tag: "TransportError",
        mayHaveArrived: true
      })
      expect(yield* node(Eth.getTransactionCount(from, "pending"))).toBe(1)
    })
  )

  it.scopedLive("leaves an endpoint that lags, returns to it, and never uses one on another chain", () =>
    Effect.gen(function* () {
      const { connect, devnet, proxy } = yield* rig()
      const stranger = yield* FaultProxy.make((yield* Devnet.make({ chainId: 5 })).url)
      const node = on(yield* connect({ url: [proxy.url, stranger.url, devnet.url], pollInterval: 10 }))
      yield* proxy.intercept("eth_gasPrice", () => Effect.succeed("0x7"))
      const usesPrimary = (expected: boolean) =>
        eventually(Effect.map(node(Eth.gasPrice), (price) => (price === 7n) === expected))
      yield* usesPrimary(true)
      const lag = yield* proxy.intercept("eth_blockNumber", () => Effect.succeed("0x0"))
      yield* Effect.all([usesPrimary(false), lag.remove, usesPrimary(true), proxy.refuse, usesPrimary(false)])
      expect(Object.keys(yield* stranger.counts)).toEqual(["eth_chainId"])
    })
  )

  it.scopedLive("takes the chain from the first URL, though a backup's socket answers sooner", () =>
    Effect.gen(function* () {
      const { connect, proxy } = yield* rig()
      const stranger = yield* Devnet.make({ chainId: 5 })
      yield* proxy.intercept("eth_chainId", (call) => Effect.delay(call.forward(), 100))
      const url = [proxy.url, stranger.wsUrl]
      expect(yield* on(yield* connect({ url }))(Stream.runHead(Head.changes))).toMatchObject({ value: { number: 1n } })
      const pushes = on(yield* connect({ url }))(Stream.runDrain(Eth.subscribe("newHeads")))
      expect(yield* Effect.flip(pushes)).toMatchObject({ reason: "WrongChain" })
    })
  )

  it.scopedLive("holds reads to a receipt's block behind a lagging node, and survives a revert", () =>
    Effect.gen(function* () {
      const { connect, devnet, emit, proxy } = yield* rig()
      const node = on(yield* connect())
      const total = node(Effect.map(Eth.getStorageAt(address, 0n), Number))
      const snapshot = yield* devnet.snapshot
      yield* Effect.andThen(emit(3), node(Head.observe(2n)))
      yield* proxy.intercept("eth_blockNumber", () => Effect.succeed("0x1"), { times: 3 })
      yield* proxy.intercept(
        "eth_getStorageAt",
        (call) =>
          call.params[2] === "0x2"
            ? FaultProxy.error({ message: "header not found" })
            : call.forward([address, "0x0", "0x1"]),
        { times: 2 }
      )
      expect(yield* total).toBe(3)
      expect(yield* Effect.andThen(emit(), total)).toBe(4)
      expect(yield* node(Eth.estimateGas({ to: address, data: noteData(1, 1) }))).toBeGreaterThan(21_000n)
      expect(yield* Effect.andThen(devnet.revert(snapshot), total)).toBe(0)
    })
  )
})

it.scopedLive("a small method has a small limit", () =>
  Effect.gen(function* () {
    const { connect, proxy } = yield* rig()
    const node = on(yield* connect())
    const large = `0x${"00".repeat(600_000)}`
    yield* proxy.intercept(["eth_getBalance", "eth_getCode"], () => Effect.succeed(large))
    expect(yield* Effect.flip(node(Eth.getBalance(address)))).toMatchObject({ reason: "TooLarge" })
    expect(yield* node(Eth.getCode(address))).toHaveLength(large.length)
  })
)

it.scoped("reads are held to a receipt's block for a minute, wherever the wall clock goes", () =>
  Effect.gen(function* () {
    const clock = yield* Effect.clock
    let step = 0
    const stepping = Object.assign(Object.create(clock), {
      unsafeCurrentTimeMillis: () => clock.unsafeCurrentTimeMillis() + step,
      unsafeCurrentTimeNanos: () => clock.unsafeCurrentTimeNanos()
    })
    const answerWithBlock = (_: string, params: any) =>
      Effect.succeed(params[1] === "latest" ? "0x0" : (params[1] ?? "0x1"))
    const node = on(yield* Effect.withClock(Provider.fromTransport(answerWithBlock), stepping))
    yield* node(Head.observe(7n))
    step = 3_600_000
    expect(yield* node(Eth.getBalance(address))).toBe(7n)
    step = -3_600_000
    yield* TestClock.adjust("61 seconds")
    expect(yield* node(Eth.getBalance(address))).toBe(0n)
  })
)

describe("EIP-1193", () => {
  const reverting = { to: address, data: noteData(1, 0) }

  it.scopedLive("lets viem and ethers ride on a Provider", () =>
    Effect.gen(function* () {
      const { connect } = yield* rig()
      const eip1193 = yield* on(yield* connect())(Provider.eip1193)
      yield* Effect.promise(async () => {
        const viem = createPublicClient({ transport: custom(eip1193), ccipRead: false })
        expect(await viem.getBlockNumber()).toBe(1n)
        await expect(viem.call(reverting)).rejects.toThrow(/insufficient funds/)
        const ethers = new BrowserProvider(eip1193)
        expect((await ethers.getNetwork()).chainId).toBe(31337n)
        await expect(ethers.call(reverting)).rejects.toMatchObject({
          code: "CALL_EXCEPTION",
          reason: "insufficient funds"
        })
        ethers.destroy()
      })
    })
  )

  it.scopedLive("rides on viem, with our errors, no URL in them and no repeated broadcast", () =>
    Effect.gen(function* () {
      const { devnet, proxy } = yield* rig()
      const client = createPublicClient({ transport: http(`${proxy.url}/secret-key`) })
      const node = Effect.provide(Provider.layerEip1193(client, { retry: false }))
      expect(yield* node(Eth.blockNumber)).toBe(1n)
      const revert = yield* Effect.flip(node(Eth.call(reverting)))
      expect(revert).toMatchObject({ kind: "Reverted", code: 3, revertData: expect.stringMatching(/^0x08c379a0/) })

      const send = Effect.flip(node(Eth.sendTransaction({ from: devnet.accounts[0].address })))
      const errors = yield* Effect.forEach(
        [FaultProxy.http({ status: 502 }), FaultProxy.cut, FaultProxy.http({ status: 429 })],
        (fault) =>
          Effect.andThen(
            proxy.intercept("eth_sendTransaction", () => fault),
            send
          )
      )
      expect(errors).toMatchObject([{ reason: "Status" }, { reason: "Disconnected" }, { kind: "RateLimited" }])
      expect(yield* proxy.count("eth_sendTransaction")).toBe(3)
      expect(inspect([revert, errors], { depth: 9 })).not.toContain("secret-key")
    })
  )
})
