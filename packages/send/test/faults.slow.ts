import { describe, expect, it } from "@effect/vitest"
import { Account, withAccount } from "@effect-web3/account"
import { FaultProxy } from "@effect-web3/devnet"
import { Hex, Units } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { Send, safeSend, send, submit } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Either, Fiber, Layer, Option, Schedule } from "effect"
import { parseTransaction } from "viem"
import { closeVault, eventually, listener, needsAnvil, needsQueue, rig, sent, stranger, Vault } from "./rig.js"

describe.each(["key", "node"] as const)("signed by the %s", (signing) => {
  it.scopedLive("mines 200 concurrent sends once each, also those of equal content", () =>
    Effect.gen(function* () {
      const { provide, balance, mined } = yield* rig(signing)
      const to = stranger()
      const values = Array.from({ length: 200 }, (_, index) => BigInt(1 + (index % 4)))
      const receipts = yield* provide(
        Effect.forEach(values, (value) => send({ to, value }), { concurrency: "unbounded" })
      )
      expect(new Set(receipts.map((receipt) => receipt.transactionHash)).size).toBe(200)
      expect(yield* balance(to)).toBe(500n)
      expect(yield* mined).toBe(200)
    })
  )

  it.scopedLive("fails only those that are refused or revert, and leaves no gap", () =>
    Effect.gen(function* () {
      const { provide, proxy, broadcast, balance, mined, pool } = yield* rig(signing)
      const to = stranger()
      const vault = (yield* provide(send({ to: null, data: Vault.bytecode }))).contractAddress!
      yield* provide(send({ to: vault, data: closeVault }))
      yield* proxy.intercept(broadcast, (call) =>
        sent(call).value === 7n ? FaultProxy.error({ message: "txpool is full" }) : call.forward()
      )
      const kinds = Array.from({ length: 100 }, (_, index) => ["Rejected", "Reverted"][9 - (index % 10)] ?? "Mined")
      const results = yield* provide(
        Effect.forEach(
          kinds,
          (kind) => Effect.either(send({ to: kind === "Reverted" ? vault : to, value: kind === "Rejected" ? 7n : 1n })),
          { concurrency: "unbounded" }
        )
      )
      expect(results.map((result) => (Either.isLeft(result) ? result.left._tag : "Mined"))).toEqual(kinds)
      expect(yield* balance(to)).toBe(80n)
      // anvil may keep a replaced version in its queue.
      const count = yield* mined
      expect((yield* pool).filter(({ nonce }) => Number(nonce) >= count)).toEqual([])
    })
  )

  it.scopedLive("fills a refused nonce that no send takes over", () =>
    Effect.gen(function* () {
      yield* needsQueue
      const { provide, proxy, broadcast, balance, mined, pool } = yield* rig(signing)
      const to = stranger()
      const laterIsOut = eventually(pool, (all) => all.length === 1)
      yield* proxy.intercept(broadcast, (call) =>
        sent(call).value === 7n
          ? Effect.andThen(laterIsOut, FaultProxy.error({ message: "txpool is full" }))
          : call.forward()
      )
      const first = yield* Effect.fork(provide(Effect.flip(send({ to, value: 7n }))))
      yield* eventually(proxy.count(broadcast), (count) => count === 1)
      yield* provide(send({ to, value: 1n }))
      expect(yield* first).toMatchObject({ _tag: "Rejected", kind: "PoolFull" })
      expect([yield* balance(to), yield* mined]).toEqual([1n, 2])
    })
  )

  it.scopedLive("broadcasts a dropped transaction again", () =>
    Effect.gen(function* () {
      const { provide, devnet, pooled } = yield* rig(signing, { automine: false })
      const request = { to: stranger(), value: 1n, gasPrice: Units.gwei("5"), bumpAfter: "200 millis" } as const
      const pending = yield* provide(submit(request))
      expect(yield* devnet.dropTransaction(pending.hash)).toBe(true)
      yield* pooled(1)
      yield* devnet.mine(1)
      expect((yield* pending.wait()).transactionHash).toBe(pending.hash)
    })
  )

  it.scopedLive("raises the fees when the base fee rises, and reports the new version", () =>
    Effect.gen(function* () {
      const { provide, devnet, balance, pool } = yield* rig(signing, { automine: false })
      const to = stranger()
      const pending = yield* provide(submit({ to, value: 1n, bumpAfter: "200 millis" }))
      yield* devnet.setBaseFee(Units.gwei("8"))
      yield* devnet.mine(1)
      yield* eventually(pool, ([only]) => only !== undefined && BigInt(only.maxFeePerGas) > Units.gwei("8"))
      yield* devnet.mine(1)
      expect((yield* pending.wait()).transactionHash).not.toBe(pending.hash)
      expect(yield* balance(to)).toBe(1n)
    })
  )

  it.scopedLive("reports the old version when that is mined after a bump", () =>
    Effect.gen(function* () {
      const { provide, proxy, broadcast, devnet, balance } = yield* rig(signing, { automine: false })
      const to = stranger()
      yield* proxy.intercept(broadcast, (call) =>
        Effect.flatMap(proxy.count(broadcast), (count) => (count === 1 ? call.forward() : FaultProxy.cut))
      )
      const pending = yield* provide(submit({ to, value: 1n, bumpAfter: "60 millis" }))
      yield* eventually(proxy.count(broadcast), (count) => count > 6)
      yield* devnet.mine(1)
      expect((yield* pending.wait()).transactionHash).toBe(pending.hash)
      expect(yield* balance(to)).toBe(1n)
    })
  )

  for (const fate of ["removes", "moves"]) {
    it.scopedLive(`waits on when a reorg ${fate} it`, () =>
      Effect.gen(function* () {
        yield* needsAnvil("anvil_reorg")
        const { provide, devnet, proxy, balance, receipt, mined } = yield* rig(signing)
        const to = stranger()
        const pending = yield* provide(submit({ to, value: 1n }))
        const before = yield* pending.wait()
        const waiting = yield* Effect.fork(pending.wait(5))
        yield* devnet.mine(2)
        const transaction = yield* devnet.request<`0x${string}`>("eth_getRawTransactionByHash", [pending.hash])
        yield* devnet.reorg(3, fate === "moves" ? [{ transaction, offset: 2 }] : [])
        yield* eventually(mined, (count) => count === 1)
        const { blockHash, blockNumber } = yield* receipt(pending.hash)
        yield* devnet.mine(Number(blockNumber) + 4 - Number(yield* devnet.request("eth_blockNumber")))
        yield* proxy.resetCounts
        yield* eventually(proxy.count(), (count) => count > 10)
        expect(Option.isNone(yield* Fiber.poll(waiting))).toBe(true)
        yield* devnet.mine(1)
        expect(yield* waiting).toMatchObject({ blockHash })
        expect(blockHash).not.toBe(before.blockHash)
        expect(yield* balance(to)).toBe(1n)
      })
    )
  }

  it.scopedLive("is Replaced when someone else uses its nonce, and later sends go on", () =>
    Effect.gen(function* () {
      const { provide, devnet, outside, balance } = yield* rig(signing, { automine: false })
      const to = stranger()
      const first = yield* provide(submit({ to, value: 1n }))
      const second = yield* provide(submit({ to, value: 2n }))
      const by = yield* outside({ nonce: 0, gasPrice: Units.gwei("100") })
      yield* devnet.mine(1)
      expect(yield* Effect.flip(first.wait())).toMatchObject({ _tag: "Replaced", by, cancelled: false })
      yield* second.wait()
      yield* devnet.setAutomine(true)
      yield* provide(send({ to, value: 4n }))
      expect(yield* balance(to)).toBe(6n)
    })
  )

  it.scopedLive("reuses no nonce while the count and the head are stale and receipts come and go", () =>
    Effect.gen(function* () {
      const { provide, proxy, devnet, broadcast, balance } = yield* rig(signing)
      const to = stranger()
      const genesis = yield* devnet.request("eth_getBlockByNumber", ["0x0", false])
      const nonces = new Set<number>()
      yield* proxy.intercept(broadcast, (call) => Effect.tap(call.forward(), () => nonces.add(sent(call).nonce)))
      let answers = 0
      const sometimes = (stale: unknown) => (call: FaultProxy.Call) =>
        answers++ % 3 ? Effect.succeed(stale) : call.forward()
      for (let round = 0; round < 4; round++) {
        yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"), { times: 3 })
        yield* proxy.intercept("eth_getTransactionReceipt", sometimes(null), { times: 5 })
        yield* proxy.intercept(
          "eth_getBlockByNumber",
          (call) => (call.params[0] === "latest" ? Effect.succeed(genesis) : call.forward()),
          { times: 3 }
        )
        yield* provide(send({ to, value: 1n }))
      }
      expect([...nonces]).toEqual([0, 1, 2, 3])
      expect(yield* balance(to)).toBe(4n)
    })
  )

  it.scopedLive("does not take an earlier, equal payment for its own when a new lane is told a stale count", () =>
    Effect.gen(function* () {
      const { provide, layer, proxy, balance } = yield* rig(signing)
      const request = { to: stranger(), value: 1n, gasPrice: Units.gwei("5") }
      const first = yield* provide(send(request))
      yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"), { times: 2 })
      const second = yield* Effect.provide(send(request), layer)
      expect(second.transactionHash).not.toBe(first.transactionHash)
      expect(yield* balance(request.to)).toBe(2n)
    })
  )

  it.scopedLive("waits on while receipts fail and the node is down", () =>
    Effect.gen(function* () {
      const { provide, proxy, devnet } = yield* rig(signing, { automine: false })
      const pending = yield* provide(submit({ to: stranger(), value: 1n }))
      const receiptCall = "eth_getTransactionReceipt"
      yield* proxy.intercept(receiptCall, () => FaultProxy.error({ message: "transaction indexing is in progress" }), {
        times: 3
      })
      yield* proxy.intercept(receiptCall, () => FaultProxy.http({ status: 502, body: "Bad Gateway" }), { times: 2 })
      const outage = yield* proxy.refuse
      yield* devnet.mine(1)
      expect(yield* Effect.flip(withParam(pending.wait(), { timeout: "200 millis" }))).toMatchObject({
        _tag: "Unsettled"
      })
      yield* outage.remove
      expect((yield* pending.wait()).transactionHash).toBe(pending.hash)
    })
  )

  it.scopedLive("cancels a transaction that the node keeps refusing for an unknown reason", () =>
    Effect.gen(function* () {
      const { provide, proxy, broadcast, balance } = yield* rig(signing)
      const to = stranger()
      yield* proxy.intercept(broadcast, (call) =>
        sent(call).value === 7n ? FaultProxy.error({ message: "not permitted by policy" }) : call.forward()
      )
      const error = yield* provide(Effect.flip(send({ to, value: 7n, bumpAfter: "100 millis" })))
      expect(error).toMatchObject({ _tag: "Replaced", cancelled: true })
      expect(error.message).toContain("not permitted by policy")
      yield* provide(send({ to, value: 1n }))
      expect(yield* balance(to)).toBe(1n)
    })
  )

  it.scopedLive.each(["nonce too low", "replacement transaction underpriced", "internal error"])(
    "still names that reason when the node says %j to later broadcasts",
    (message) =>
      Effect.gen(function* () {
        const { provide, proxy, devnet, broadcast, pooled } = yield* rig(signing, { automine: false })
        yield* proxy.intercept(broadcast, (call) =>
          sent(call).value === 7n ? FaultProxy.error({ message: "not permitted by policy" }) : call.forward()
        )
        const sending = yield* Effect.fork(provide(Effect.flip(send({ to: stranger(), value: 7n, bumpAfter: 100 }))))
        yield* pooled(1)
        yield* proxy.intercept(broadcast, () => FaultProxy.error({ message }))
        yield* proxy.resetCounts
        yield* eventually(proxy.count(broadcast), (count) => count > 4)
        yield* devnet.mine(1)
        expect(yield* sending).toMatchObject({ cancelled: true, cause: { message: "not permitted by policy" } })
      })
  )

  it.scopedLive("cancels on request, and tells who won", () =>
    Effect.gen(function* () {
      const { provide, devnet, balance } = yield* rig(signing, { automine: false })
      const to = stranger()
      const [lost, won] = yield* provide(Effect.all([submit({ to, value: 1n }), submit({ to, value: 2n })]))
      yield* lost.cancel
      yield* devnet.mine(1)
      yield* won.cancel
      expect(yield* Effect.flip(lost.wait())).toMatchObject({ _tag: "Replaced", cancelled: true })
      expect((yield* won.wait()).transactionHash).toBe(won.hash)
      expect(yield* balance(to)).toBe(2n)
    })
  )

  it.scopedLive("is Unsettled after its timeout, and resumes here or elsewhere after a bump", () =>
    Effect.gen(function* () {
      const { provide, devnet, layer, pool } = yield* rig(signing, { automine: false })
      const error = yield* provide(
        Effect.flip(send({ to: stranger(), value: 1n, timeout: "50 millis", bumpAfter: "200 millis" }))
      )
      if (error._tag !== "Unsettled") return expect.unreachable(error.message)
      expect(Send.isRetryable(error)).toBe(false)
      const here = yield* Effect.fork(provide(Send.resume(error.pending)))
      const [first] = yield* eventually(pool, (all) => all.length === 1)
      yield* eventually(pool, ([only]) => only !== undefined && only.hash !== first.hash)
      yield* devnet.mine(1)
      const elsewhere = yield* Effect.provide(Send.resume(JSON.parse(JSON.stringify(error.pending))), layer)
      expect(elsewhere.transactionHash).toBe((yield* here).transactionHash)
      expect(error.pending.hashes).not.toContain(elsewhere.transactionHash)
    })
  )
})

describe.each(["key", "node", "personal"] as const)("a broadcast that got through (%s)", (signing) => {
  for (const automine of [true, false]) {
    it.scopedLive(`pays once when the answer is lost and it is ${automine ? "mined" : "pooled"}`, () =>
      Effect.gen(function* () {
        const { provide, proxy, devnet, broadcast, balance, mined } = yield* rig(signing, { automine })
        const to = stranger()
        yield* proxy.intercept(broadcast, FaultProxy.loseAnswer, { times: 1 })
        const receipts = yield* proxy.intercept("eth_getTransactionReceipt", () => Effect.succeed(null))
        const counts = yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"))
        const sending = yield* Effect.fork(provide(send({ to, value: 5n })))
        yield* eventually(proxy.count(broadcast), (count) => count >= 2)
        yield* Effect.all([receipts.remove, counts.remove])
        yield* devnet.mine(1)
        expect((yield* sending).status).toBe("success")
        expect([yield* balance(to), yield* mined]).toEqual([5n, 1])
      })
    )
  }

  for (const message of [
    "nonce too low",
    "already known",
    "internal error",
    "1 node timed out, 1 said: txpool is full"
  ]) {
    it.scopedLive(`pays once when the first answer to an accepted broadcast is "${message}"`, () =>
      Effect.gen(function* () {
        const { provide, proxy, broadcast, balance, mined } = yield* rig(signing)
        const to = stranger()
        yield* proxy.intercept(broadcast, (call) => Effect.andThen(call.forward(), FaultProxy.error({ message })), {
          times: 1
        })
        yield* provide(send({ to, value: 5n }))
        expect([yield* balance(to), yield* mined]).toEqual([5n, 1])
      })
    )
  }

  it.scopedLive("pays once when the answer is lost and the backup URL then refuses it", () =>
    Effect.gen(function* () {
      const { proxy, devnet, account, broadcast, balance, mined } = yield* rig(signing, { automine: false })
      const to = stranger()
      const backup = yield* FaultProxy.make(devnet.url)
      yield* proxy.intercept(broadcast, FaultProxy.loseAnswer)
      yield* backup.intercept(broadcast, () => FaultProxy.error({ message: "txpool is full" }))
      const layer = Layer.provideMerge(account, Provider.layer({ url: [proxy.url, backup.url], pollInterval: 40 }))
      const sending = yield* Effect.fork(Effect.provide(send({ to, value: 5n }), layer))
      yield* Effect.raceFirst(
        eventually(backup.count(broadcast), (count) => count >= 2),
        sending
      )
      yield* devnet.mine(1)
      expect((yield* sending).status).toBe("success")
      expect([yield* balance(to), yield* mined]).toEqual([5n, 1])
    })
  )
})

it.scopedLive("keeps moving a transaction whose wait was interrupted", () =>
  Effect.gen(function* () {
    const { provide, devnet, pool, pooled, balance } = yield* rig("key", { automine: false })
    const to = stranger()
    const sending = yield* Effect.fork(provide(send({ to, value: 1n, bumpAfter: "100 millis" })))
    const [first] = yield* eventually(pool, (all) => all.length === 1)
    yield* Fiber.interrupt(sending)
    yield* devnet.dropTransaction(first.hash)
    yield* pooled(1)
    yield* devnet.mine(1)
    expect(yield* balance(to)).toBe(1n)
  })
)

it.scopedLive("raises each fee by a tenth at least, up to feeCap, and never the caller's own", () =>
  Effect.gen(function* () {
    const { layer, proxy } = yield* rig("key", { automine: false })
    const { warnings, listen } = listener()
    const seen = new Map<string, any>()
    yield* proxy.intercept("eth_sendRawTransaction", (call) => {
      seen.set(call.params[0] as string, parseTransaction(call.params[0] as never))
      return call.forward()
    })
    const context = yield* listen(Layer.build(layer))
    const feeCap = Units.gwei("4.5")
    yield* Effect.all([
      submit({ to: stranger(), feeCap }),
      submit({ to: stranger(), maxFeePerGas: Units.gwei("3") })
    ]).pipe(withParam({ bumpAfter: "20 millis" }), Effect.provide(context))
    const stalls = () => ["feeCap", "set by the caller"].every((why) => warnings.some((line) => line.includes(why)))
    yield* eventually(Effect.void, stalls)
    const bumped = [...seen.values()].filter(({ nonce }) => nonce === 0)
    expect([bumped.length, seen.size]).toEqual([5, 6])
    for (const [index, later] of bumped.slice(1).entries()) {
      expect(later.maxFeePerGas * 10n).toBeGreaterThanOrEqual(bumped[index].maxFeePerGas * 11n)
      expect(later.maxPriorityFeePerGas * 10n).toBeGreaterThanOrEqual(bumped[index].maxPriorityFeePerGas * 11n)
      expect(later.maxFeePerGas).toBeLessThanOrEqual(feeCap)
    }
  })
)

it.scopedLive("replaces without delay a transaction that the node holds but does not count", () =>
  Effect.gen(function* () {
    const { provide, proxy, pool } = yield* rig("node", { automine: false })
    yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"))
    const pending = yield* provide(submit({ to: stranger(), bumpAfter: "1 hour" }))
    const [only] = yield* eventually(pool, ([only]) => only !== undefined && only.hash !== pending.hash)
    expect(only.nonce).toBe("0x0")
  })
)

it.scopedLive("broadcasts again without delay a transaction that is gone when its turn comes", () =>
  Effect.gen(function* () {
    const { provide, devnet, pooled } = yield* rig("key", { automine: false })
    const submitting = provide(submit({ to: stranger(), bumpAfter: "1 hour" }))
    const [, second] = yield* Effect.all([submitting, submitting])
    yield* devnet.dropTransaction(second.hash)
    yield* devnet.mine(1)
    yield* pooled(2)
    yield* devnet.mine(1)
    expect((yield* second.wait()).transactionHash).toBe(second.hash)
  })
)

it.scopedLive("keeps no more than poolLimit in the pool", () =>
  Effect.gen(function* () {
    const { provide, devnet, pool, pooled } = yield* rig("key", { automine: false })
    const sends = Array.from({ length: 7 }, () => send({ to: stranger(), poolLimit: 3 }))
    const all = yield* Effect.fork(provide(Effect.all(sends, { concurrency: "unbounded" })))
    for (const total of [3, 6, 7]) {
      yield* pooled(total)
      expect((yield* pool).length).toBeLessThanOrEqual(3)
      yield* devnet.mine(1)
    }
    expect((yield* all).map((receipt) => receipt.blockNumber)).toEqual([1n, 1n, 1n, 2n, 2n, 2n, 3n])
  })
)

// By default geth answers with the hash when it has no room, and with --txpool.nolocals it refuses.
it.scopedLive.each(["refuses", "pretends to take"] as const)(
  "mines all sends of a delegated account, when the node pools one and %s the rest",
  (manner) =>
    Effect.gen(function* () {
      const { provide, proxy, devnet, broadcast, balance, mined, pooled } = yield* rig("key", { automine: false })
      const to = stranger()
      const turnedAway = new Set<number>()
      yield* proxy.intercept(broadcast, (call) =>
        Effect.gen(function* () {
          if (sent(call).nonce <= (yield* mined)) return yield* call.forward()
          turnedAway.add(sent(call).nonce)
          if (manner === "pretends to take") return Hex.keccak256(call.params[0] as Hex)
          return yield* FaultProxy.error({ message: "in-flight transaction limit reached for delegated accounts" })
        })
      )
      const all = yield* Effect.fork(provide(Effect.replicateEffect(send({ to, value: 1n }), 4, { concurrency: 4 })))
      yield* eventually(Effect.void, () => turnedAway.size === 3)
      for (const total of [1, 2, 3, 4]) {
        yield* Effect.raceFirst(pooled(total), all)
        yield* devnet.mine(1)
      }
      expect((yield* all).map(({ blockNumber }) => blockNumber).sort()).toEqual([1n, 2n, 3n, 4n])
      expect([yield* balance(to), yield* mined]).toEqual([4n, 4])
    })
)

it.scopedLive("asks a wallet only once when its user says no", () =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, mined } = yield* rig("node")
    yield* proxy.intercept(broadcast, () => FaultProxy.error({ code: 4001, message: "User rejected the request." }))
    const error = yield* provide(Effect.flip(send({ to: stranger(), value: 1n, timeout: "5 seconds" })))
    expect(error).toMatchObject({ _tag: "Rejected", kind: "Unauthorized" })
    expect([yield* proxy.count(broadcast), yield* mined]).toEqual([1, 0])
  })
)

it.scopedLive("waits for the safe and the final block", () =>
  Effect.gen(function* () {
    yield* needsAnvil("slotsPerEpoch")
    const { provide, devnet } = yield* rig("key", { slotsPerEpoch: 2 })
    yield* Effect.fork(Effect.repeat(devnet.mine(1), Schedule.spaced("60 millis")))
    for (const tag of ["safe", "finalized"] as const) {
      const { blockNumber } = yield* provide(safeSend(tag, { to: stranger() }))
      const block = yield* devnet.request<any>("eth_getBlockByNumber", [tag, false])
      expect(BigInt(block.number)).toBeGreaterThanOrEqual(blockNumber)
    }
  })
)

it.scopedLive("goes on after the chain has forgotten earlier sends, and does not repeat them", () =>
  Effect.gen(function* () {
    const { provide, devnet, balance } = yield* rig()
    const to = stranger()
    const snapshot = yield* devnet.snapshot
    yield* provide(Effect.all([send({ to, value: 1n }), send({ to, value: 2n })]))
    yield* devnet.revert(snapshot)
    yield* provide(send({ to, value: 4n }))
    expect(yield* balance(to)).toBe(4n)
  })
)

it.scopedLive("reads its own write behind a load balancer that lags", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig("key", { automine: true })
    const to = stranger()
    yield* provide(send({ to, value: 9n }))
    yield* proxy.intercept("eth_blockNumber", () => Effect.succeed("0x0"))
    yield* proxy.intercept(
      "eth_getBalance",
      (call) => (call.params[1] === "0x1" ? FaultProxy.error({ message: "header not found" }) : Effect.succeed("0x0")),
      { times: 2 }
    )
    expect(yield* provide(Eth.getBalance(to))).toBe(9n)
  })
)

it.scopedLive("finds who took its nonce on a node that keeps no old state", () =>
  Effect.gen(function* () {
    const { provide, proxy, devnet, outside } = yield* rig("key", { automine: false })
    const pending = yield* provide(submit({ to: stranger() }))
    const outage = yield* proxy.refuse
    const by = yield* outside({ nonce: 0, gasPrice: Units.gwei("100") })
    yield* devnet.mine(20)
    yield* proxy.intercept("eth_getTransactionCount", (call) =>
      Number(call.params[1]) < 18 ? FaultProxy.error({ message: "missing trie node" }) : call.forward()
    )
    yield* outage.remove
    expect(yield* Effect.flip(pending.wait())).toMatchObject({ _tag: "Replaced", by })
  })
)

it.scopedLive("lets the chain decide after a 5xx, whatever its body says", () =>
  Effect.gen(function* () {
    const { provide, proxy, balance } = yield* rig()
    const to = stranger()
    const body = JSON.stringify({ jsonrpc: "2.0", id: null, error: { code: -32000, message: "txpool is full" } })
    const gateway = (call: FaultProxy.Call) => Effect.andThen(call.forward(), FaultProxy.http({ status: 502, body }))
    yield* proxy.intercept("eth_sendRawTransaction", gateway, { times: 1 })
    yield* provide(send({ to, value: 5n }))
    expect(yield* balance(to)).toBe(5n)
  })
)

it.scopedLive("raises the fees of a settled send that a reorg has left in the pool", () =>
  Effect.gen(function* () {
    yield* needsAnvil("anvil_rollback")
    const { provide, proxy, devnet, balance } = yield* rig("key", { automine: false })
    const to = stranger()
    const first = yield* provide(submit({ to, value: 1n, bumpAfter: "200 millis" }))
    yield* devnet.mine(1)
    yield* first.wait()
    const raw = yield* devnet.request("eth_getRawTransactionByHash", [first.hash])
    yield* devnet.rollback(1)
    yield* devnet.request("eth_sendRawTransaction", [raw])
    // anvil drops what is below the base fee, so the proxy answers as geth would, which keeps it.
    const pooled = yield* devnet.request("eth_getTransactionByHash", [first.hash])
    yield* proxy.intercept("eth_getTransactionByHash", (call) =>
      call.params[0] === first.hash ? Effect.succeed(pooled) : call.forward()
    )
    yield* proxy.intercept("eth_getTransactionCount", (call) =>
      call.params[1] === "pending" ? Effect.succeed("0x1") : call.forward()
    )
    const dearBlock = Effect.andThen(devnet.setBaseFee(Units.gwei("6")), devnet.mine(1))
    yield* dearBlock
    yield* Effect.forkScoped(Effect.repeat(dearBlock, Schedule.spaced("100 millis")))
    yield* provide(send({ to, value: 2n, bumpAfter: "200 millis" }))
    expect(yield* balance(to)).toBe(3n)
  })
)

it.scopedLive("gives the nonce of a transaction that no node would take to the next send", () =>
  Effect.gen(function* () {
    const { provide, proxy, mined } = yield* rig()
    const message = "oversized data: transaction size 131073, limit 131072"
    yield* proxy.intercept("eth_sendRawTransaction", () => FaultProxy.error({ message }), { times: 1 })
    const error = yield* provide(Effect.flip(send({ to: stranger() })))
    expect(error).toMatchObject({ _tag: "Rejected", kind: "InvalidTransaction" })
    yield* provide(send({ to: stranger() }))
    expect(yield* mined).toBe(1)
  })
)

it.scopedLive.each([true, false])("reads the receipts of a block of sends at once, if the node can: %s", (can) =>
  Effect.gen(function* () {
    if (can) yield* needsAnvil("eth_getBlockReceipts")
    const { provide, proxy, devnet, pooled } = yield* rig("key", { automine: false })
    const missing = FaultProxy.error({ code: -32601, message: "Method not found" })
    if (!can) yield* proxy.intercept("eth_getBlockReceipts", () => missing)
    const recipients = Array.from({ length: 60 }, stranger)
    const all = yield* provide(Effect.forEach(recipients, (to) => submit({ to }), { concurrency: "unbounded" }))
    yield* pooled(60)
    let found = 0
    yield* proxy.intercept("eth_getTransactionReceipt", (call) =>
      Effect.tap(call.forward(), (receipt) => receipt && found++)
    )
    yield* devnet.mine(1)
    const receipts = yield* Effect.forEach(all, (pending) => pending.wait(), { concurrency: "unbounded" })
    expect(receipts.map((receipt) => receipt.to)).toEqual(recipients)
    expect(found < 10).toBe(can)
  })
)

it.scopedLive("unblocks a lane at the market's price, not at the absurd one that was refused", () =>
  Effect.gen(function* () {
    const { provide, proxy, receipt } = yield* rig()
    const message = "the fee is against this gateway's policy"
    yield* proxy.intercept("eth_sendRawTransaction", (call) =>
      sent(call).value === 7n ? FaultProxy.error({ message }) : call.forward()
    )
    const request = { to: stranger(), value: 7n, gasLimit: 200_000n, gasPrice: Units.gwei("10000") }
    const error = yield* provide(Effect.flip(send({ ...request, bumpAfter: "100 millis" })))
    if (error._tag !== "Replaced") return expect.unreachable(error.message)
    expect(BigInt((yield* receipt(error.by)).effectiveGasPrice)).toBeLessThan(Units.gwei("10"))
  })
)

it.scopedLive("raises the fees of a cancellation, though the caller set those of the send", () =>
  Effect.gen(function* () {
    const { provide, devnet, pool } = yield* rig("key", { automine: false })
    const pending = yield* provide(submit({ to: stranger(), maxFeePerGas: Units.gwei("2"), bumpAfter: "200 millis" }))
    yield* pending.cancel
    yield* devnet.setBaseFee(Units.gwei("12"))
    yield* devnet.mine(1)
    yield* eventually(pool, ([only]) => only !== undefined && BigInt(only.maxFeePerGas) > Units.gwei("12"))
    yield* devnet.mine(1)
    expect(yield* Effect.flip(pending.wait())).toMatchObject({ _tag: "Replaced", cancelled: true })
  })
)

describe("on a node that keeps only its newest state", () => {
  const pruned = Effect.tap(rig("key", { automine: false }), ({ proxy, devnet }) =>
    proxy.intercept("eth_getTransactionCount", (call) =>
      Effect.flatMap(Effect.orDie(devnet.request("eth_blockNumber")), (head) =>
        Number(call.params[1]) < Number(head) - 2 ? FaultProxy.error({ message: "missing trie node" }) : call.forward()
      )
    )
  )

  it.scopedLive("resumes elsewhere, long after a version that it does not know was mined", () =>
    Effect.gen(function* () {
      const { provide, layer, devnet, pool } = yield* pruned
      const pending = yield* provide(submit({ to: stranger(), bumpAfter: "100 millis" }))
      yield* eventually(pool, ([only]) => only !== undefined && only.hash !== pending.hash)
      yield* devnet.mine(100)
      const receipt = yield* Effect.provide(Send.resume(JSON.parse(JSON.stringify(pending))), layer)
      expect(receipt.blockNumber).toBe(1n)
    })
  )

  it.scopedLive.each(["void", "valid"] as const)("tells whether a delegation with its nonce was %s", (validity) =>
    Effect.gen(function* () {
      if (validity === "valid") yield* needsAnvil("a miner that drops a nonce which a delegation used")
      const { provide, layer, devnet, pool } = yield* pruned
      const chainId = validity === "void" ? 1 : devnet.chainId
      const authorizationList = [yield* provide(Account.signAuthorization({ chainId, address: stranger(), nonce: 0 }))]
      const sponsor = Account.layerPrivateKey(devnet.accounts[1]!.privateKey)
      const request = { to: stranger(), authorizationList, maxPriorityFeePerGas: Units.gwei("100") }
      // Through another Provider, as this one would leave the nonce to it.
      const { hash: by } = yield* Effect.provide(withAccount(submit(request), sponsor), layer)
      if (validity === "void") yield* devnet.mine(1)
      const pending = yield* provide(submit({ to: stranger(), bumpAfter: "100 millis" }))
      yield* eventually(pool, (all) => all.some(({ hash }) => hash !== by && hash !== pending.hash))
      yield* devnet.mine(20)
      const outcome = Effect.match(Send.resume(JSON.parse(JSON.stringify(pending))), {
        onSuccess: ({ status }) => status,
        onFailure: ({ message }) => message
      })
      expect(yield* Effect.provide(outcome, layer)).toContain(validity === "void" ? "success" : `replaced by ${by}`)
    })
  )

  it.scopedLive("takes another nonce when a stale count gave it one that was used long ago", () =>
    Effect.gen(function* () {
      const { provide, proxy, devnet, outside, balance, mined } = yield* pruned
      const to = stranger()
      yield* outside({ nonce: 0 })
      yield* devnet.mine(70)
      // Not on a timer: the state from before the signature is the proof, and this node keeps it for two blocks.
      yield* devnet.request("evm_setAutomine", [true])
      yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"), { times: 1 })
      yield* provide(send({ to, value: 5n }))
      expect([yield* balance(to), yield* mined]).toEqual([5n, 2])
    })
  )

  it.scopedLive("reads the blocks ever more rarely for a nonce that it cannot trace", () =>
    Effect.gen(function* () {
      const { provide, proxy, devnet, outside } = yield* pruned
      yield* outside({ nonce: 0 })
      yield* devnet.mine(70)
      let [looks, scans] = [0, 0]
      yield* proxy.intercept("eth_getTransactionReceipt", (call) => Effect.tap(call.forward(), () => looks++))
      yield* proxy.intercept("eth_getBlockByNumber", (call) =>
        Effect.tap(call.forward(), () => call.params[0] === "0x10" && scans++)
      )
      yield* provide(submit({ to: stranger(), nonce: 0 }))
      yield* eventually(Effect.void, () => looks >= 12)
      expect(scans).toBeLessThanOrEqual(4)
    })
  )
})
