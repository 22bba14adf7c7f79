// The pools, wordings and answers of nodes other than anvil, as the proxy imitates them.
import { expect, it } from "@effect/vitest"
import { Abi } from "@effect-web3/abi"
import { Account, withAccount } from "@effect-web3/account"
import { FaultProxy } from "@effect-web3/devnet"
import { type Address, Hex } from "@effect-web3/primitives"
import { Submitter, safeSend, send, submit } from "@effect-web3/send"
import { TxRequest } from "@effect-web3/transaction"
import { type Clock, Effect, Either, Fiber, Layer, Schedule } from "effect"
import { eventually, listener, rig, sent, stranger } from "./rig.js"

const refuse = (message: string) => FaultProxy.error({ message })
const hundred = (to: Address) => Effect.replicateEffect(send({ to, value: 1n }), 100, { concurrency: "unbounded" })

it.scopedLive("is Rejected at once for a lasting refusal in any node's words", () =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, mined } = yield* rig()
    const refusals = [
      { message: "Transaction fee cap exceeded" },
      { message: "Wrong chainId" },
      { message: "sender or to in black list" },
      { message: "sender is not an EOA" },
      { message: "failed to validate the transaction. reason: Validation revert: Account validation error", code: 3 },
      { message: "Transaction signature is invalid" },
      { message: "max initcode size exceeded" }
    ]
    for (const refusal of refusals) {
      yield* proxy.intercept(broadcast, () => FaultProxy.error(refusal), { times: 1 })
      expect(yield* provide(Effect.flip(send({ to: stranger() })))).toMatchObject({ kind: "InvalidTransaction" })
    }
    yield* provide(send({ to: stranger() }))
    expect([yield* proxy.count(broadcast), yield* mined]).toEqual([refusals.length + 1, 1])
  })
)

it.scopedLive.each([
  ["alreadyknown", false],
  ["E17", false],
  ["E17", true]
] as const)(
  "does not cancel a pooled send to which the node says %j (and hides its pool: %s)",
  ([message, hidesPool]) =>
    Effect.gen(function* () {
      const { provide, proxy, devnet, broadcast, balance } = yield* rig("key", { automine: false })
      const to = stranger()
      yield* proxy.intercept(broadcast, (call) =>
        sent(call).value === 0n ? call.forward() : Effect.andThen(Effect.ignore(call.forward()), refuse(message))
      )
      if (hidesPool) {
        yield* proxy.intercept("eth_getTransactionByHash", () => Effect.succeed(null))
        yield* proxy.intercept("eth_getTransactionCount", (call) => call.forward([call.params[0], "latest"]))
      }
      const sending = yield* Effect.fork(provide(send({ to, value: 5n, bumpAfter: 40, maxFeePerGas: 10n ** 10n })))
      yield* eventually(proxy.count(broadcast), (count) => count > 20)
      yield* devnet.mine(1)
      yield* sending
      expect(yield* balance(to)).toBe(5n)
    })
)

it.scopedLive("takes another nonce when a stale one is called so in Frontier's words", () =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, outside, balance, mined } = yield* rig()
    const to = stranger()
    yield* outside({ nonce: 0 })
    yield* eventually(mined, (count) => count === 1)
    yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"), { times: 1 })
    yield* proxy.intercept(broadcast, (call) =>
      sent(call).nonce === 0 ? refuse("submit transaction to pool failed: Pool(Stale)") : call.forward()
    )
    yield* provide(send({ to, value: 5n }))
    expect([yield* balance(to), yield* mined]).toEqual([5n, 2])
  })
)

/** A waiting send is offered again after 16 polls, which a slow machine reaches more often. Those are not counted. */
const offerCounter = () => {
  const last = new Map<number, number>()
  const offers = {
    count: 0,
    add: (call: FaultProxy.Call) => {
      const [{ nonce }, now] = [sent(call), performance.now()]
      if (now - (last.get(nonce) ?? now) < 16 * 40) offers.count++
      last.set(nonce, now)
    }
  }
  return offers
}

it.scopedLive.each([
  ["says that it is full", 16, "txpool is full"],
  ["calls the rest underpriced", 24, "transaction underpriced"],
  ["drops the rest in silence", 24, undefined]
] as const)("mines 100 sends with no bump through a small pool that %s", ([, size, message]) =>
  Effect.gen(function* () {
    const { provide, proxy, devnet, broadcast, balance, mined, pooled } = yield* rig("key", { automine: false })
    const to = stranger()
    const signed = new Set<unknown>()
    const offers = offerCounter()
    let count = 0
    yield* proxy.intercept(broadcast, (call) => {
      offers.add(call)
      signed.add(call.params[0])
      if (sent(call).nonce < count + size) return call.forward()
      return message === undefined ? Effect.succeed(Hex.keccak256(call.params[0] as Hex)) : refuse(message)
    })
    const all = yield* Effect.fork(provide(hundred(to)))
    while (count < 100) {
      yield* Effect.raceFirst(pooled(Math.min(count + size, 100)), all)
      yield* devnet.mine(1)
      count = yield* mined
    }
    yield* all
    expect([yield* balance(to), signed.size]).toEqual([100n, 100])
    expect(offers.count).toBeLessThan(250)
  })
)

it.scopedLive("mines 100 sends in order on a node that refuses an early nonce", () =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, balance } = yield* rig("key", { automine: true })
    const to = stranger()
    const offers = offerCounter()
    let next = 0
    // As Hardhat does with automine.
    yield* proxy.intercept(broadcast, (call) => {
      offers.add(call)
      return sent(call).nonce > next
        ? refuse(`Nonce too high. Expected nonce to be ${next} but got ${sent(call).nonce}.`)
        : Effect.tap(call.forward(), () => (next = Math.max(next, sent(call).nonce + 1)))
    })
    yield* provide(hundred(to))
    expect(yield* balance(to)).toBe(100n)
    expect(offers.count).toBeLessThan(300)
  })
)

it.scopedLive("returns a receipt that has odd fields", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    yield* proxy.intercept("eth_getTransactionReceipt", (call) =>
      Effect.map(call.forward<any>(), (receipt) => {
        const log = { ...receipt, address: stranger(), data: "0x", topics: null, logIndex: "0x0" }
        return receipt && { ...receipt, contractAddress: "0x", to: "", logs: [log] }
      })
    )
    expect(yield* provide(send({ to: stranger() }))).toMatchObject({ status: "success", logs: [{ topics: [] }] })
  })
)

it.scopedLive("sends although the block's base fee and gas limit cannot be read", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    yield* proxy.intercept("eth_getBlockByNumber", (call) =>
      Effect.map(call.forward<any>(), (block) => block && { ...block, baseFeePerGas: "n/a", gasLimit: {} })
    )
    expect(yield* provide(send({ to: stranger(), data: "0x01" }))).toMatchObject({ status: "success" })
  })
)

it.scopedLive("does not call a send Replaced by a transaction that it cannot read", () =>
  Effect.gen(function* () {
    const { provide, proxy, devnet, outside } = yield* rig("key", { automine: false })
    const request = { to: stranger(), value: 5n }
    const pending = yield* provide(submit(request))
    const hash = yield* outside({ ...request, nonce: 0, gasPrice: 10n ** 11n })
    let garbled = 0
    const fault = yield* proxy.intercept("eth_getBlockByNumber", (call) =>
      Effect.map(call.forward<any>(), (block) =>
        call.params[1] && block && ++garbled
          ? { ...block, transactions: block.transactions.map((tx: object) => ({ ...tx, value: {} })) }
          : block
      )
    )
    const waiting = yield* Effect.fork(pending.wait())
    yield* devnet.mine(1)
    yield* Effect.raceFirst(
      eventually(Effect.void, () => garbled > 3),
      waiting
    )
    yield* fault.remove
    expect((yield* waiting).transactionHash).toBe(hash)
  })
)

it.scopedLive.each(["00", "ab"])("waits at its usual pace behind a receipt from a block to come (0x%s…)", (byte) =>
  Effect.gen(function* () {
    const { provide, proxy, devnet } = yield* rig("key", { automine: false })
    const pending = yield* provide(submit({ to: stranger() }))
    const early = {
      ...{
        transactionHash: pending.hash,
        transactionIndex: "0x0",
        blockHash: `0x${byte.repeat(32)}`,
        blockNumber: "0x1"
      },
      ...{ status: "0x1", gasUsed: "0x5208", cumulativeGasUsed: "0x5208", logs: [] }
    }
    const asked: Array<number> = []
    yield* proxy.intercept("eth_getTransactionReceipt", (call) =>
      Effect.map(call.forward(), (receipt) => asked.push(performance.now()) && (receipt ?? early))
    )
    const waiting = yield* Effect.fork(pending.wait())
    yield* proxy.resetCounts
    yield* eventually(proxy.count("eth_getBlockByNumber"), (count) => count > 40)
    expect(asked.length).toBeLessThan(8 + (performance.now() - asked[0]!) / 40)
    yield* devnet.mine(1)
    expect((yield* waiting).blockHash).not.toBe(early.blockHash)
  })
)

it.scopedLive("writes to a precompile, which has no code, but to no other empty address", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    const { name, decodeResult, selector } = Abi.method("function delegate()")
    const method = { name, decodeResult, mutability: "nonpayable", decodeRevert: Abi.revertDecoder([]) } as const
    const write = (to: Address) => provide(Effect.either(send({ to, data: selector, [TxRequest.MethodKey]: method })))
    const at = (digits: string): Address => `0x${digits.padStart(40, "0")}`
    const elsewhere = stranger()
    yield* proxy.intercept("eth_call", (call) =>
      (call.params[0] as any).to === elsewhere ? Effect.succeed("0x01") : call.forward()
    )
    const told = yield* Effect.forEach([at("1000"), elsewhere, at("0"), at("dead"), stranger()], write)
    expect(told.map(Either.match({ onRight: () => "Mined", onLeft: ({ _tag }) => _tag }))).toEqual([
      "Mined",
      "Mined",
      "NoContract",
      "NoContract",
      "NoContract"
    ])
  })
)

it.scopedLive("waits for the final block of a fast chain with at most two requests for each poll interval", () =>
  Effect.gen(function* () {
    const { provide, proxy, devnet, mined } = yield* rig()
    const stalled = yield* proxy.intercept("eth_getBlockByNumber", (call) =>
      call.forward(call.params[0] === "finalized" ? ["0x0", false] : call.params)
    )
    const sending = yield* Effect.fork(provide(safeSend("finalized", { to: stranger() })))
    yield* eventually(mined, (count) => count === 1)
    yield* Effect.forkScoped(Effect.repeat(devnet.mine(1), Schedule.spaced("10 millis")))
    const requests = (count: number) =>
      Effect.andThen(
        proxy.resetCounts,
        eventually(proxy.count(), (seen) => seen >= count)
      )
    yield* requests(20)
    const started = performance.now()
    yield* requests(30)
    expect(30).toBeLessThanOrEqual((2 * (performance.now() - started)) / 40)
    yield* stalled.remove
    yield* sending
  })
)

it.scopedLive("bumps and broadcasts on after the clock steps back an hour", () =>
  Effect.gen(function* () {
    const { layer, pool } = yield* rig("key", { automine: false })
    const live = yield* Effect.clock
    let offset = 0
    const millis = () => live.unsafeCurrentTimeMillis() + offset
    const nanos = () => BigInt(millis()) * 1_000_000n
    const clock: Clock.Clock = Object.assign(Object.create(live), {
      ...{ unsafeCurrentTimeMillis: millis, currentTimeMillis: Effect.sync(millis) },
      ...{ unsafeCurrentTimeNanos: nanos, currentTimeNanos: Effect.sync(nanos) }
    })
    const context = yield* Effect.withClock(Layer.build(layer), clock)
    const { hash } = yield* Effect.provide(submit({ to: stranger(), bumpAfter: 300 }), context)
    offset = -3_600_000
    yield* eventually(pool, ([only]) => only !== undefined && only.hash !== hash)
  })
)

it.scopedLive("warns when a chain that makes blocks only on demand gives no confirmations", () =>
  Effect.gen(function* () {
    const { layer, devnet, mined } = yield* rig("key", { automine: true })
    const { warnings, listen } = listener()
    const sending = yield* Effect.fork(listen(Effect.provide(safeSend(3, { to: stranger() }), layer)))
    yield* eventually(mined, (count) => count === 1)
    yield* eventually(Effect.void, () => warnings.some((line) => /confirmations.*only on demand/.test(line)))
    yield* devnet.mine(3)
    yield* Fiber.join(sending)
  })
)

it.scopedLive("hands an order to the wrappers around it, and then to the account's own Submitter", () =>
  Effect.gen(function* () {
    const { provide, me, balance } = yield* rig()
    const to = stranger()
    const path: Array<string> = []
    const noting =
      (name: string): Submitter.Wrapper =>
      (next) =>
      (order) =>
        Effect.suspend(() => next({ ...order, content: { ...order.content, value: BigInt(path.push(name)) } }))
    const plain = yield* Account.fromPrivateKey(me.privateKey)
    const own = noting("own")(Submitter.resolve(yield* Effect.context<never>(), plain))
    yield* send({ to }).pipe(
      Submitter.wrap(noting("inner")),
      Submitter.wrap(noting("outer")),
      withAccount(Submitter.forAccount(plain, own)),
      provide
    )
    expect([path, yield* balance(to)]).toEqual([["inner", "outer", "own"], 3n])
  })
)

it.scopedLive("ends with Unsettled when the node is too short of history to tell what has its nonce", () =>
  Effect.gen(function* () {
    const { provide, proxy, devnet, outside } = yield* rig("key", { automine: false })
    yield* outside({ nonce: 0 })
    yield* devnet.mine(70)
    yield* proxy.intercept("eth_getTransactionCount", (call) =>
      Number(call.params[1]) < 68 ? refuse("missing trie node") : call.forward()
    )
    const error = yield* provide(Effect.flip(send({ to: stranger(), nonce: 0 })))
    expect(error).toMatchObject({ _tag: "Unsettled", cause: { kind: "StatePruned" } })
  })
)
