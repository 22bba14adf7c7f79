import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Account, withAccount } from "@effect-web3/account"
import { FaultProxy } from "@effect-web3/devnet"
import { type Address, Units } from "@effect-web3/primitives"
import { Eth, Provider, Receipt } from "@effect-web3/provider"
import { Journal, once, Send, send, submit } from "@effect-web3/send"
import { type Params, withParam } from "@effect-web3/transaction"
import { Chunk, Context, Effect, Fiber, Layer, Metric, Option, Stream, Tracer } from "effect"
import { tempDirectory } from "~test/databases"
import { closeVault, eventually, needsAnvil, rig, stranger, Vault } from "./rig.js"

const withJournal = Effect.provide(Journal.layerMemory)
const gwei = (amount: number) => Units.gwei(`${amount}`)
const keys = (filter?: Parameters<typeof Send.list>[0]) =>
  Effect.map(Stream.runCollect(Send.list(filter)), (sends) => Chunk.toArray(sends).map(({ key }) => key))
const reasonOf = (key: string) => Effect.map(Send.explain(key), (found) => Option.getOrUndefined(found)?.reason)

it.scopedLive.each(["memory", "file"])("lists the keyed sends of a %s Journal, oldest first", (store) =>
  Effect.gen(function* () {
    const { provide, devnet, me } = yield* rig("key", { automine: false })
    const other = Account.layerPrivateKey(devnet.accounts[1]!.privateKey)
    const journal = store === "file" ? Journal.layerFile(join(yield* tempDirectory, "journal")) : Journal.layerMemory
    yield* Effect.gen(function* () {
      const start = (key: string) => once(submit({ to: stranger() }), key)
      const mined = [yield* start("z"), yield* withAccount(start("y"), other), yield* submit({ to: stranger() })]
      yield* devnet.mine(1)
      yield* Effect.forEach(mined, ({ wait }) => wait())
      yield* Effect.all([withAccount(start("b"), other), start("a")])
      expect(yield* keys()).toEqual(["z", "y", "b", "a"])
      expect(yield* keys({ status: "Pending" })).toEqual(["b", "a"])
      expect(yield* keys({ from: me.address, status: "Mined" })).toEqual(["z"])
      expect(yield* Effect.flip(keys({ from: "0x12" }))).toMatchObject({ field: "from" })
      const { index: _, ...older } = yield* Journal.Journal
      expect(yield* Effect.flip(Effect.provideService(keys(), Journal.Journal, older))).toMatchObject({
        _tag: "JournalError"
      })
    }).pipe(Effect.provide(journal), provide)
  })
)

it.scopedLive("explains each way of being stuck, and sends nothing", () =>
  Effect.gen(function* () {
    const { provide, layer, proxy, devnet, me, broadcast } = yield* rig("key", { automine: false })
    // Each is left behind by a Provider that has closed.
    const leave = (key: string, params: Params = {}) =>
      Effect.provide(once(submit({ to: stranger(), ...params }), key), layer)
    const reasons = (...keys: Array<string>) => provide(Effect.forEach(keys, reasonOf))
    const first = yield* leave("first")
    yield* Effect.all([leave("capped", { feeCap: gwei(3) }), leave("chosen", { maxFeePerGas: gwei(3) })])
    yield* leave("dear", { value: Units.ether("100") })
    yield* proxy.resetCounts
    expect(yield* reasons("first", "capped", "unknown")).toEqual(["Waiting", "Waiting", undefined])
    const spike = yield* proxy.intercept("eth_getBlockByNumber", (call) =>
      Effect.map(call.forward<object>(), (block) => ({ ...block, baseFeePerGas: `0x${gwei(20).toString(16)}` }))
    )
    expect(yield* reasons("first", "capped", "chosen")).toEqual(["FeeTooLow", "AtFeeCap", "FeeTooLow"])
    yield* spike.remove
    yield* devnet.setBalance(me.address, Units.ether("1"))
    expect(yield* reasons("dear")).toEqual(["InsufficientFunds"])
    yield* devnet.dropTransaction(first.hash)
    expect(yield* reasons("first", "capped")).toEqual(["NotInPool", "NonceGap"])
    expect(Option.getOrThrow(yield* provide(Send.explain("capped"))).message).toMatch(/lacks nonce 0, that of "first"/)
    expect(yield* proxy.count(broadcast)).toBe(0)
    yield* provide(Send.speedUp("first"))
    yield* devnet.mine(1)
    expect(yield* reasons("first")).toEqual(["Settled"])
  }).pipe(withJournal)
)

describe.each(["key", "node"] as const)("from another process (%s)", (signing) => {
  it.scopedLive("speeds up a send, which its own service then reports", () =>
    Effect.gen(function* () {
      const { provide, layer, devnet, pool, balance } = yield* rig(signing, { automine: false })
      const to = stranger()
      const pending = yield* provide(once(submit({ to, value: 5n, feeCap: gwei(3) }), "payout"))
      const speedUp = (params: Params) => Send.speedUp("payout").pipe(withParam(params), Effect.provide(layer))
      const offer = Effect.map(pool, ([only]) => BigInt(only.maxFeePerGas))
      expect(yield* Effect.flip(speedUp({}))).toMatchObject({ field: "feeCap" })
      expect(yield* Effect.flip(speedUp({ maxFeePerGas: gwei(2) }))).toMatchObject({ field: "fees" })
      yield* speedUp({ feeCap: gwei(5) })
      expect(yield* offer).toBe(gwei(3.3) + 1n)
      yield* speedUp({})
      expect(yield* offer).toBe(gwei(3.63) + 2n)
      yield* speedUp({ maxFeePerGas: gwei(40) })
      expect(yield* offer).toBe(gwei(40))
      yield* devnet.mine(1)
      expect((yield* pending.wait()).transactionHash).not.toBe(pending.hash)
      yield* speedUp({})
      expect(yield* balance(to)).toBe(5n)
    }).pipe(withJournal)
  )

  it.scopedLive("cancels a send, which its own service then keeps cancelled", () =>
    Effect.gen(function* () {
      const { provide, layer, devnet, pool, balance } = yield* rig(signing, { automine: false })
      const to = stranger()
      const pending = yield* provide(once(submit({ to, value: 5n, bumpAfter: "2 seconds" }), "payout"))
      yield* Effect.provide(Send.cancel("payout"), layer)
      yield* devnet.dropTransaction((yield* pool)[0].hash)
      expect(yield* eventually(pool, (all) => all.length === 1)).toMatchObject([{ value: "0x0" }])
      yield* devnet.mine(1)
      expect(yield* Effect.flip(pending.wait())).toMatchObject({ cancelled: true, cancelRequested: true })
      expect(yield* balance(to)).toBe(0n)
    }).pipe(withJournal)
  )
})

it.scopedLive("keeps a key from being paid after it was replaced by hand, once it is cancelled", () =>
  Effect.gen(function* () {
    const { provide, devnet, me, outside, balance } = yield* rig("key", { automine: false })
    const request = { to: stranger(), value: 5n }
    const pending = yield* provide(once(submit(request), "payout"))
    yield* outside({ nonce: 0, to: me.address, gasPrice: gwei(100) })
    yield* devnet.mine(130)
    yield* Effect.flip(pending.wait())
    yield* provide(Send.cancel("payout"))
    expect(Send.isRetryable(yield* provide(Effect.flip(once(send(request), "payout"))))).toBe(false)
    expect(yield* balance(request.to)).toBe(0n)
  }).pipe(withJournal)
)

it.scopedLive("tells an operator what went wrong", () =>
  Effect.gen(function* () {
    const { provide, proxy, devnet, broadcast } = yield* rig("key", { automine: false })
    yield* provide(once(submit({ to: stranger() }), "payout"))
    const other = Account.layerPrivateKey(devnet.accounts[1]!.privateKey)
    expect(yield* provide(Effect.flip(Send.cancel("typo")))).toMatchObject({ field: "key" })
    expect(yield* provide(Effect.flip(withAccount(Send.cancel("payout"), other)))).toMatchObject({ field: "from" })
    yield* proxy.intercept(broadcast, () => FaultProxy.error({ message: "insufficient funds for gas" }))
    expect(yield* provide(Effect.flip(Send.speedUp("payout")))).toMatchObject({
      _tag: "NodeError",
      kind: "InsufficientFunds"
    })
  }).pipe(withJournal)
)

it.scopedLive("drains queued and open sends, and lists those that are left", () =>
  Effect.gen(function* () {
    const { provide, devnet, pooled, mined } = yield* rig("key", { automine: false })
    expect(yield* provide(Send.drain("1 hour"))).toEqual([])
    const sends = yield* Effect.fork(
      provide(Effect.replicateEffect(submit({ to: stranger(), poolLimit: 2 }), 3, { concurrency: 3 }))
    )
    yield* pooled(2)
    expect(yield* provide(Effect.uninterruptible(Send.drain("50 millis")))).toMatchObject([{ nonce: 0 }, { nonce: 1 }])
    const draining = yield* Effect.fork(provide(Send.drain("1 hour")))
    yield* Effect.all([devnet.mine(1), Fiber.join(sends)])
    expect(Option.isNone(yield* Fiber.poll(draining))).toBe(true)
    yield* devnet.mine(1)
    expect([yield* draining, yield* mined]).toEqual([[], 3])
  })
)

it.scopedLive("sweeps the whole balance, once under a key", () =>
  Effect.gen(function* () {
    const { provide, proxy, me, balance } = yield* rig()
    // Hardhat estimates a transfer at 21,001, as if it ran code.
    yield* proxy.intercept("eth_estimateGas", (call) => Effect.as(call.forward(), "0x5208"))
    const [to, before] = [stranger(), yield* balance(me.address)]
    const sweep = provide(once(Send.sweep(to), "sweep"))
    const receipt = yield* sweep
    expect([yield* balance(me.address), yield* balance(to)]).toEqual([0n, before - Receipt.fee(receipt)])
    expect((yield* sweep).transactionHash).toBe(receipt.transactionHash)
    expect(yield* provide(Effect.flip(Send.sweep(to)))).toMatchObject({ _tag: "Rejected", kind: "InsufficientFunds" })
  }).pipe(withJournal)
)

it.scopedLive("asks every policy before a nonce is taken", () =>
  Effect.gen(function* () {
    const { provide, proxy, me, mined } = yield* rig()
    class Limit extends Context.Tag("Limit")<Limit, bigint>() {}
    const to = stranger()
    const asked: Array<Send.Intent> = []
    const pay = (value: bigint) =>
      send({ to, value }).pipe(
        once(`pay:${value}`),
        Send.withPolicy(({ value }) =>
          Effect.flatMap(Limit, (limit) => (value > limit ? Effect.fail("over the limit") : Effect.void))
        ),
        Send.withPolicy((intent) => Effect.sync(() => asked.push(intent))),
        Effect.provideService(Limit, 5n),
        provide
      )
    expect(yield* Effect.flip(pay(6n))).toMatchObject({
      _tag: "InvalidRequest",
      field: "policy",
      problem: "over the limit"
    })
    expect(yield* proxy.count("eth_estimateGas")).toBe(0)
    yield* pay(5n)
    expect(asked[1]).toEqual({
      chainId: 31337,
      from: me.address,
      to,
      value: 5n,
      data: "0x",
      delegates: [],
      key: "pay:5"
    })
    expect(yield* mined).toBe(1)
  }).pipe(withJournal)
)

const sentWith = ({ provide }: Effect.Effect.Success<ReturnType<typeof rig>>, params: Params) =>
  provide(
    Effect.flatMap(submit({ to: stranger(), ...params }), ({ hash }) =>
      Effect.map(Eth.getTransactionByHash(hash), Option.getOrThrow)
    )
  )

it.scopedLive("prices by a strategy: the tips of recent blocks, or a function", () =>
  Effect.gen(function* () {
    yield* needsAnvil("percentiles in eth_feeHistory, where Hardhat gives the highest tip for each")
    const node = yield* rig("key", { automine: false })
    const tips = [2, 2, 4, 4, 4, 4, 4, 4, 9, 9]
    yield* Effect.forEach(tips, (tip, nonce) =>
      node.outside({ nonce, maxFeePerGas: gwei(20), maxPriorityFeePerGas: gwei(tip) })
    )
    yield* node.devnet.mine(3)
    const tipOf = (feeStrategy: Params["feeStrategy"], feeCap?: bigint) =>
      Effect.map(sentWith(node, { feeStrategy, feeCap }), ({ maxPriorityFeePerGas }) => maxPriorityFeePerGas! / gwei(1))
    expect([yield* tipOf("economy"), yield* tipOf("standard"), yield* tipOf("urgent")]).toEqual([2n, 4n, 9n])
    expect(yield* tipOf("urgent", gwei(6))).toBe(6n)
    expect(yield* tipOf(({ baseFee }) => ({ maxFeePerGas: baseFee! + gwei(30), maxPriorityFeePerGas: gwei(7) }))).toBe(
      7n
    )
    expect(yield* tipOf(() => Effect.succeed({ maxPriorityFeePerGas: gwei(8) }))).toBe(8n)
    for (const bad of ["fast", () => ({}), () => ({ gasPrice: 1 }), () => Effect.fail("no oracle")]) {
      expect(yield* Effect.flip(tipOf(bad as never))).toMatchObject({ field: "feeStrategy" })
    }
    yield* node.proxy.intercept("eth_feeHistory", () => FaultProxy.error({ code: -32601, message: "Method not found" }))
    yield* node.proxy.intercept("eth_maxPriorityFeePerGas", () => Effect.succeed(`0x${gwei(3).toString(16)}`))
    expect([yield* tipOf("standard"), yield* tipOf("urgent")]).toEqual([3n, 6n])
  })
)

it.scopedLive("adds the caller's margin to an estimate", () =>
  Effect.gen(function* () {
    const node = yield* rig()
    const to = (yield* node.provide(send({ to: null, data: Vault.bytecode }))).contractAddress!
    yield* node.proxy.intercept("eth_estimateGas", () => Effect.succeed("0x186a0"))
    const gasOf = (gasMargin?: number) =>
      Effect.map(sentWith(node, { to, data: closeVault, gasMargin }), ({ gas }) => gas)
    expect([yield* gasOf(), yield* gasOf(0.05), yield* gasOf(0)]).toEqual([120_000n, 105_000n, 100_000n])
    expect(yield* Effect.flip(gasOf(-1))).toMatchObject({ field: "gasMargin" })
  })
)

it.scopedLive("holds a transaction and its bumps to costCap, with a rollup's L1 fee counted once", () =>
  Effect.gen(function* () {
    const node = yield* rig("key", { automine: false })
    const l1Fee = 21_000n * gwei(6)
    // An oracle that answers getL1Fee(bytes) with that, and has no other method.
    const answer = `7f${l1Fee.toString(16).padStart(64, "0")}5f5260205ff3`
    yield* node.devnet.setCode(
      "0x420000000000000000000000000000000000000f",
      `0x5f3560e01c6349948e0e146011575f5ffd5b${answer}`
    )
    const capAt = (perGas: number) => ({ gasLimit: 21_000n, costCap: l1Fee + 21_000n * gwei(perGas) })
    expect((yield* sentWith(node, capAt(2))).maxFeePerGas).toBe(gwei(2))
    expect(yield* Effect.flip(sentWith(node, capAt(0.5)))).toMatchObject({ field: "costCap" })
    expect(yield* Effect.flip(sentWith(node, { ...capAt(2), gasPrice: gwei(3) }))).toMatchObject({ field: "costCap" })
    yield* node.provide(once(submit({ to: stranger(), ...capAt(3.5) }), "payout"))
    yield* node.provide(Send.speedUp("payout"))
    expect(yield* node.provide(Effect.flip(Send.speedUp("payout")))).toMatchObject({ field: "feeCap" })
  }).pipe(withJournal)
)

it.scopedLive("broadcasts only to broadcastUrl, and to all of several", () =>
  Effect.gen(function* () {
    const { proxy, devnet, account, broadcast, balance } = yield* rig()
    const [full, relay] = yield* Effect.replicateEffect(FaultProxy.make(devnet.url), 2)
    const headers = new Set<unknown>()
    yield* full!.intercept(
      "*",
      (call) => headers.add(call.headers["x-key"]) && FaultProxy.error({ message: "txpool is full" })
    )
    const to = stranger()
    const through = (
      broadcastUrl: Array<string>,
      signer: Layer.Layer<Account.Account, unknown, Provider.Provider> = account
    ) =>
      Effect.provide(
        send({ to, value: 5n }),
        Layer.provideMerge(
          signer,
          Provider.layer({ url: proxy.url, broadcastUrl, headers: { "x-key": "secret" }, pollInterval: 40 })
        )
      )
    yield* through([full!.url, relay!.url])
    yield* relay!.intercept("*", FaultProxy.loseAnswer, { times: 1 })
    yield* through([full!.url, relay!.url])
    expect(yield* Effect.flip(through([full!.url]))).toMatchObject({ _tag: "Rejected", kind: "PoolFull" })
    expect(yield* Effect.flip(through([]))).toMatchObject({ reason: "InvalidOptions" })
    expect(yield* Effect.flip(through([relay!.url], Account.layerDefault))).toMatchObject({ reason: "Unsupported" })
    expect([yield* proxy.count(broadcast), yield* proxy.count("eth_sendTransaction"), [...headers]]).toEqual([
      0,
      0,
      [undefined]
    ])
    expect([Object.keys(yield* relay!.counts), yield* balance(to)]).toEqual([[broadcast], 10n])
  })
)

it.scopedLive("names the chain, the account and the key in spans, and has gauges for each account", () =>
  Effect.gen(function* () {
    const { provide, devnet, balance } = yield* rig("key", { automine: false })
    const { address, privateKey } = devnet.accounts[7]!
    const read = (name: string, account: Address = address) =>
      Effect.map(Metric.snapshot, (all) => {
        const isIt = (tags: ReadonlyArray<{ key: string; value: string }>) =>
          tags.map(({ key, value }) => `${key}=${value}`).join() === `chain=31337,account=${account}`
        const state: any = all.find(({ metricKey }) => metricKey.name === name && isIt(metricKey.tags))?.metricState
        return state?.value ?? state?.count
      })
    const spans: Array<Tracer.Span> = []
    const inner = yield* Effect.tracer
    const span: Tracer.Tracer["span"] = (...args) => spans[spans.push(inner.span(...args)) - 1]!
    const paying = yield* Effect.forEach(["a", "b", "c"], (key) => once(send({ to: stranger(), poolLimit: 2 }), key), {
      concurrency: 3
    }).pipe(
      withAccount(Account.layerPrivateKey(privateKey)),
      Effect.withTracer(Tracer.make({ span, context: inner.context })),
      provide,
      Effect.fork
    )
    yield* eventually(read("web3_send_oldest_open_seconds"), (seconds) => seconds > 0.1)
    yield* eventually(read("web3_sends_in_flight"), (count) => count === 2)
    expect(yield* read("web3_sends_queued")).toBe(1)
    yield* Effect.raceFirst(Fiber.join(paying), Effect.forever(Effect.delay(devnet.mine(1), "100 millis")))
    const left = Number(yield* balance(address))
    yield* eventually(read("web3_account_balance_wei"), (wei) => wei === left)
    expect([yield* read("web3_send_oldest_open_seconds"), yield* read("web3_sends_queued")]).toEqual([0, 0])
    const attributes = spans
      .filter(({ name }) => name === "web3.send")
      .map((span) => Object.fromEntries(span.attributes))
    expect(attributes).toMatchObject(["a", "b", "c"].map((key) => ({ chainId: 31337, from: address, key })))
  }).pipe(withJournal)
)
