import { expect, expectTypeOf, layer } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import {
  Author,
  Chain,
  Keyring,
  Payment,
  Polkadot,
  type PolkadotError,
  Rpc,
  runPolkadot,
  Scale,
  Ss58,
  State,
  System
} from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import { Array as Arr, Context, Effect, Either, Fiber, Layer, Option, Queue, Schedule, Schema, Stream } from "effect"
import { vi } from "vitest"
import { startNode } from "./node.js"

const Node = Context.GenericTag<Effect.Effect.Success<typeof startNode>>("Node")
const Live = Layer.provideMerge(
  Layer.unwrapEffect(Effect.map(Node, ({ wsUrl }) => Polkadot.layer({ url: wsUrl, pollInterval: 100 }))),
  Layer.scoped(Node, startNode)
)

// Each block is built by the real runtime, which is slow on a busy machine.
vi.setConfig({ testTimeout: 180_000 })

const alice = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"
const unit = 10n ** 12n

const dev = (method: string, ...params: Array<unknown>) =>
  Effect.flatMap(Polkadot.Polkadot, ({ request }) => request(`dev_${method}`, params))
const newBlock = (options: object = {}) => dev("newBlock", options)
const manually = Effect.acquireRelease(dev("setBlockBuildMode", "Manual"), () =>
  Effect.orDie(dev("setBlockBuildMode", "Instant"))
)
const until = <A, E, R>(effect: Effect.Effect<A, E, R>, done: (value: A) => boolean) =>
  Effect.repeat(effect, { until: done, schedule: Schedule.spaced(50) })

const funded = (type: Keyring.KeyType = "ed25519") =>
  Effect.tap(Keyring.generate(type), ({ address }) =>
    dev("setStorage", { System: { Account: [[[address], { providers: 1, data: { free: String(1000n * unit) } }]] } })
  )
const Account = Schema.Struct({ nonce: Schema.Number, data: Schema.Struct({ free: Schema.BigIntFromSelf }) })
const account = (address: string, at?: Hex) =>
  Polkadot.query({ pallet: "System", item: "Account", keys: [address], schema: Account, at })
const pay = (value: bigint, dest = alice) => Polkadot.newCall("Balances", "transfer_keep_alive", { dest, value })

/** A client of its own, behind a proxy. */
const proxied = (transport: "url" | "wsUrl" = "wsUrl") =>
  Effect.gen(function* () {
    const proxy = yield* FaultProxy.make((yield* Node).url)
    const client = yield* Polkadot.make({ url: proxy[transport], pollInterval: 100 })
    return { proxy, through: Effect.provideService(Polkadot.Polkadot, client) }
  })
const swallow = (call: FaultProxy.Call) => Effect.succeed(Hex.keccak256(call.params[0] as Hex))

layer(Live, { excludeTestServices: true, timeout: "2 minutes" })("a real runtime", (it) => {
  it.effect("answers the manual's calls and queries, over WebSocket and HTTP", () =>
    Effect.gen(function* () {
      for (const url of Object.values(yield* Node)) {
        const both = Effect.all([System.name, Polkadot.query("timestamp", "now")])
        const [name, now] = yield* Effect.flatten(Effect.promise(() => runPolkadot(both, url)))
        expect(name).toMatch(/Rococo|Rockmine/)
        expect(now).toBeGreaterThanOrEqual(1767225600000n)
      }
      expect((yield* Rpc.methods).methods).toContain("state_getKeysPaged")
      expect([yield* System.health, yield* System.chainType, yield* System.nodeRoles]).toMatchObject([
        { peers: 0 },
        "Development",
        ["Full"]
      ])
      expect((yield* System.properties).tokenDecimals).toBe(12)
      expect(yield* State.getRuntimeVersion()).toMatchObject({ specName: "statemine", specVersion: 900 })
      const { block } = Option.getOrThrow(yield* Chain.getBlock(yield* Chain.getFinalizedHead))
      expect(yield* Chain.getHeader()).toEqual(Option.some(block.header))
      expect(yield* Chain.getBlockHash(10_000)).toEqual(Option.none())
      const version = yield* Effect.map(State.call("Core_version", "0x"), (data) => data.slice(0, 22) as Hex)
      expect(Scale.text.decode(version)).toEqual(Either.right("statemine"))
    })
  )

  for (const type of ["ed25519", "sr25519", "ecdsa"] as const) {
    it.effect(`sends the manual's transfer with an ${type} key, and refuses a forged one`, () =>
      Effect.gen(function* () {
        const me = yield* funded(type)
        const before = (yield* account(alice)).data.free
        const call = yield* Polkadot.newCall("Balances", "transfer", { dest: alice, value: 200n * unit })
        const hash = yield* Polkadot.signAndSend(me, call, { tip: 0n })
        expect(Hex.size(hash)).toBe(32)
        yield* until(account(me.address), ({ nonce }) => nonce === 1)
        expect((yield* account(alice)).data.free).toBe(before + 200n * unit)
        const forger = { ...(yield* Keyring.generate(type)), address: me.address }
        const error = yield* Effect.flip(Polkadot.signAndSend(forger, call))
        expect(error).toMatchObject({
          _tag: "NotIncluded",
          reason: "Invalid",
          mayReturn: false,
          detail: expect.stringMatching(/badProof/i)
        })
      })
    )
  }

  it.effect("gives a nested call's events, and charges the estimated fee and the tip", () =>
    Effect.gen(function* () {
      const me = yield* funded("sr25519")
      const before = Option.getOrThrow(yield* Chain.getBlockHash())
      const long = yield* Polkadot.newCall("system", "remark", { remark: new Uint8Array(300) })
      const batch = yield* Polkadot.newCall("utility", "batchAll", { calls: [yield* pay(unit), long] })
      const fee = yield* Polkadot.estimateFee(me, batch, { tip: 7n })
      // Only the weight: Chopsticks hands the runtime the length in the wrong byte order, so its fee is off.
      expect((yield* Payment.queryInfo((yield* Polkadot.sign(me, batch)).data)).weight).toEqual(fee.weight)
      const receipt = yield* Polkadot.safeSend(me, batch, { tip: 7n })
      const onKusama = (address: string) => Either.getOrThrow(Ss58.withPrefix(address, 2))
      expect(receipt.events).toContainEqual({
        pallet: "Balances",
        name: "Transfer",
        data: { from: onKusama(me.address), to: onKusama(alice), amount: unit }
      })
      expect(receipt.events).toContainEqual({ pallet: "Utility", name: "BatchCompleted", data: null })
      expect((yield* account(me.address, receipt.blockHash)).data.free).toBe(999n * unit - fee.partialFee - 7n)
      expect((yield* account(me.address, before)).data.free).toBe(1000n * unit)
    })
  )

  it.effect("names the error of a call that fails, and refuses what it cannot take", () =>
    Effect.gen(function* () {
      const me = yield* funded()
      const failed = yield* Effect.flip(
        Polkadot.safeSend(me, yield* pay(5000n * unit), { mortality: "immortal", until: "included" })
      )
      expect(failed).toMatchObject({ _tag: "ExtrinsicFailed", pallet: "Balances", error: "InsufficientBalance" })
      expect(failed.message).toContain("Balances.InsufficientBalance: Balance too low")
      const privileged = yield* Polkadot.newCall("System", "set_heap_pages", { pages: 1n })
      expect(yield* Effect.flip(Polkadot.safeSend(me, privileged))).toMatchObject({ error: "BadOrigin" })
      expect(yield* Effect.flip(Polkadot.safeSend(me, privileged, { nonce: 0 }))).toMatchObject({ isNonceUsed: true })
      expect(yield* Effect.flip(Polkadot.safeSend(yield* Keyring.generate("ed25519"), privileged))).toMatchObject({
        reason: "Invalid"
      })
      const unsigned = yield* Polkadot.newUnsigned(yield* pay(unit))
      expect((yield* Effect.flip(Author.submitExtrinsic(unsigned.data))).message).toMatch(/noUnsignedValidator/i)
    })
  )

  it.scoped("gives concurrent sends distinct nonces, with no gap after a refusal, though the node's count lags", () =>
    Effect.gen(function* () {
      const me = yield* funded()
      const { proxy, through } = yield* proxied()
      yield* manually
      yield* proxy.intercept("system_accountNextIndex", () => Effect.succeed(0))
      yield* proxy.intercept(
        "author_submitExtrinsic",
        () => FaultProxy.error({ code: 1016, message: "Immediately Dropped" }),
        { times: 1 }
      )
      const call = yield* pay(unit)
      const sends = yield* Effect.fork(
        through(
          Effect.all(
            Array.from({ length: 6 }, () => Polkadot.safeSend(me, call)),
            { concurrency: "unbounded", mode: "either" }
          )
        )
      )
      yield* until(Author.pendingExtrinsics, ({ length }) => length === 5)
      yield* newBlock()
      const outcomes = yield* Fiber.join(sends)
      expect(outcomes.filter(Either.isLeft)).toMatchObject([{ left: { reason: "Dropped", mayReturn: false } }])
      expect(new Set(outcomes.filter(Either.isRight).map(({ right }) => right.index)).size).toBe(5)
      expect((yield* account(me.address)).nonce).toBe(5)
      expect([yield* proxy.count("chain_getBlock"), yield* proxy.count("state_getMetadata")]).toEqual([1, 1])
    })
  )

  it.scoped("pays once when the answer is lost and the node then calls it stale", () =>
    Effect.gen(function* () {
      const me = yield* funded()
      const { proxy, through } = yield* proxied("url")
      const mined = until(account(me.address), ({ nonce }) => nonce === 1)
      yield* proxy.intercept("author_submitExtrinsic", (call) => Effect.all([call.forward(), mined, FaultProxy.cut]), {
        times: 1
      })
      const { blockHash } = yield* through(Polkadot.safeSend(me, yield* pay(unit)))
      expect((yield* account(me.address, blockHash)).nonce).toBe(1)
      expect(yield* proxy.count("author_submitExtrinsic")).toBe(2)

      yield* proxy.intercept("author_submitExtrinsic", () => FaultProxy.http({ status: 502 }))
      expect(yield* Effect.flip(through(Polkadot.signAndSend(me, yield* pay(unit))))).toMatchObject({
        _tag: "ExtrinsicUnsettled",
        pending: { nonce: 1 }
      })
    })
  )

  it.scoped("tells what became of extrinsics that the pool lost", () =>
    Effect.gen(function* () {
      const { proxy, through } = yield* proxied()
      const call = yield* pay(unit)
      const keys = yield* Effect.all({
        back: funded(),
        dropped: funded(),
        invalid: funded(),
        expired: funded(),
        replaced: funded(),
        late: funded()
      })
      const isFrom = (key: Keyring.KeyPair, { params }: FaultProxy.Call) =>
        String(params[0]).includes(key.publicKey.slice(2))
      const seen = new Set<unknown>()
      yield* proxy.intercept("author_submitExtrinsic", (call) => {
        const isRepeat = seen.has(call.params[0])
        seen.add(call.params[0])
        if (isRepeat && isFrom(keys.back, call)) return call.forward()
        if (isRepeat && isFrom(keys.dropped, call))
          return FaultProxy.error({ code: 1012, message: "Transaction is temporarily banned" })
        if (isRepeat && isFrom(keys.invalid, call))
          return FaultProxy.error({ code: 1010, message: "Invalid Transaction", data: "Inability to pay some fees" })
        return swallow(call)
      })
      let asked = ""
      yield* proxy.intercept("state_call", (call) => {
        asked += call.params[1]
        return call.forward()
      })
      const options: Record<string, Polkadot.SendOptions> = {
        expired: { mortality: 4, until: "included" },
        late: { timeout: 10 }
      }
      const sends = yield* Effect.forEach(
        Object.entries(keys),
        ([name, key]) => Effect.merge(through(Polkadot.safeSend(key, call, options[name]))),
        { concurrency: "unbounded" }
      ).pipe(Effect.fork)
      // Once a send has asked for its nonce it counts blocks, and three settle them all.
      const { late: _, ...waiters } = keys
      yield* until(
        Effect.sync(() => Object.values(waiters).every(({ publicKey }) => asked.includes(publicKey.slice(2)))),
        (areWaiting) => areWaiting && seen.size === 6
      )
      yield* Polkadot.safeSend(keys.replaced, yield* pay(2n * unit))
      yield* newBlock({ count: 2 })
      expect(yield* Fiber.join(sends)).toMatchObject([
        { events: expect.arrayContaining([expect.objectContaining({ name: "Transfer" })]) },
        { reason: "Dropped", mayReturn: true },
        { reason: "Invalid", detail: "Invalid Transaction: Inability to pay some fees" },
        { reason: "Expired", mayReturn: false },
        { reason: "Replaced", mayReturn: false },
        { _tag: "ExtrinsicUnsettled" }
      ])
    })
  )

  it.scoped("resumes a wait for finality, through a reorg that moves the extrinsic", () =>
    Effect.gen(function* () {
      const me = yield* funded()
      const { proxy, through } = yield* proxied()
      const base = yield* Chain.getFinalizedHead
      const stalled = yield* proxy.intercept("chain_getFinalizedHead", () => Effect.succeed(base))
      const stored = yield* through(
        Polkadot.safeSend(me, yield* pay(unit), { mortality: "immortal", timeout: 1 })
      ).pipe(
        Effect.flip,
        Effect.map((error) => JSON.stringify(error._tag === "ExtrinsicUnsettled" && error.pending))
      )
      const sending = yield* Effect.fork(through(Polkadot.resume(JSON.parse(stored))))
      yield* until(account(me.address), ({ nonce }) => nonce === 1)
      const { block } = Option.getOrThrow(yield* Chain.getBlock())
      yield* dev("setHead", base)
      yield* newBlock()
      const moved = yield* newBlock({ transactions: block.extrinsics.slice(-1) })
      yield* stalled.remove
      expect(yield* Fiber.join(sending)).toMatchObject({ blockHash: moved, blockNumber: block.header.number + 1 })
    })
  )

  it.effect("reads maps by key, by prefix and in pages", () =>
    Effect.gen(function* () {
      const holders = yield* Effect.forEach([1, 2, 3, 4, 5], (n) => Ss58.encode(new Uint8Array(32).fill(n), 2))
      const rows = holders.map((holder, n) => [[n < 3 ? 7 : 8, holder], { balance: n + 1 }])
      yield* dev("setStorage", { Assets: { Account: rows } })
      const schema = Schema.Struct({ balance: Schema.BigIntFromSelf })
      const some = yield* Stream.runCollect(
        Polkadot.entries({ pallet: "assets", item: "account", keys: [7], pageSize: 2, schema })
      )
      expect(new Set(some)).toEqual(
        new Set(holders.slice(0, 3).map((holder, n) => ({ keys: [7, holder], value: { balance: BigInt(n + 1) } })))
      )
      expect(yield* Stream.runCount(Polkadot.entries("Assets", "Account"))).toBe(5)
      expect(yield* Polkadot.query("Assets", "Account", 8, holders[4])).toMatchObject({ value: { balance: 5n } })
      expect(yield* Polkadot.query("System", "Account", holders[0])).toMatchObject({ nonce: 0, data: { free: 0n } })
      expect(yield* Polkadot.query("Assets", "Asset", 9)).toEqual(Option.none())

      const deposit = Polkadot.constant("balances", "existential_deposit", { schema: Schema.BigIntFromSelf })
      expectTypeOf(deposit).toEqualTypeOf<Effect.Effect<bigint, PolkadotError, Polkadot.Polkadot>>()
      expect(yield* deposit).toBe(3_333_333n)
      const message = <A, R>(effect: Effect.Effect<A, PolkadotError, R>) =>
        Effect.map(Effect.flip(effect), ({ message }) => message)
      expect(yield* message(Polkadot.query({ pallet: "System", item: "Number", schema: Schema.String }))).toContain(
        "System.Number: not as the Schema says"
      )
      expect(yield* message(Polkadot.query("Assets", "Account", 7))).toContain("expected 2 keys, got 1")
      expect(yield* message(Polkadot.callApi("Core", "version"))).toContain("v14")
    })
  )

  it.scoped("streams heads and storage through an outage, over WebSocket and HTTP", () =>
    Effect.gen(function* () {
      const clients = yield* Effect.forEach(["wsUrl", "url"] as const, (transport) => proxied(transport))
      const start = Option.getOrThrow(yield* Chain.getHeader()).number
      const streams: Array<Stream.Stream<unknown, PolkadotError, Polkadot.Polkadot>> = [
        Stream.map(Chain.newHeads, ({ number }) => number),
        Stream.map(Chain.finalizedHeads, ({ number }) => number),
        Polkadot.watch("System", "Number")
      ]
      const queues = yield* Effect.forEach(Arr.cartesian(clients, streams), ([{ through }, stream]) =>
        Effect.tap(Queue.unbounded<unknown>(), (queue) =>
          Effect.forkScoped(through(Stream.runForEach(stream, (value) => Queue.offer(queue, value))))
        )
      )
      const next = (count: number) =>
        Effect.forEach(queues, (queue) => Effect.replicateEffect(Queue.take(queue), count))
      expect(yield* next(1)).toEqual(Array(6).fill([start]))
      yield* Effect.scoped(Effect.all([...clients.map(({ proxy }) => proxy.refuse), newBlock({ count: 2 })]))
      expect(yield* next(2)).toEqual(Array(6).fill([start + 1, start + 2]))
    })
  )

  it.scoped("subscribes to raw storage again after a cut", () =>
    Effect.gen(function* () {
      const { proxy, through } = yield* proxied()
      const key = yield* Polkadot.storageKey("System", "Number")
      const sets = State.subscribeStorage([key]).pipe(
        Stream.tap(() => proxy.cutAll),
        Stream.take(2),
        Stream.runCollect
      )
      const changes = [[key, yield* State.getStorage(key)]]
      expect([...(yield* through(sets))]).toMatchObject([{ changes }, { changes }])
    })
  )
})
