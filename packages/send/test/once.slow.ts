import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Units } from "@effect-web3/primitives"
import { Journal, once, Send, send, submit } from "@effect-web3/send"
import { Deferred, Effect, Layer, Option } from "effect"
import { runChild } from "~test/child"
import { tempDirectory } from "~test/databases"
import { closeVault, eventually, needsAnvil, quiet, rig, stranger, Vault } from "./rig.js"

const withJournal = Effect.provide(Journal.layerMemory)

it.scopedLive("pays once for many callers, and refuses other content", () =>
  Effect.gen(function* () {
    const { provide, proxy, balance } = yield* rig("key", { automine: true })
    const to = stranger()
    const pay = (value: bigint) => provide(once(send({ to, value }), "payout"))
    expect(yield* Send.status("payout")).toEqual(Option.none())
    const receipts = yield* Effect.replicateEffect(pay(5n), 20, { concurrency: "unbounded" })
    yield* proxy.resetCounts
    const { transactionHash: hash } = yield* pay(5n)
    expect(new Set(receipts.map((receipt) => receipt.transactionHash))).toEqual(new Set([hash]))
    expect(yield* Effect.flip(pay(6n))).toMatchObject({ _tag: "KeyConflict", fields: ["value"] })
    expect(yield* Send.status("payout")).toMatchObject({ value: { _tag: "Mined", hash, blockNumber: 1n } })
    expect([yield* balance(to), yield* proxy.count("eth_estimateGas")]).toEqual([5n, 0])
    for (const key of ["", "a\0b", "\ud800", "k".repeat(513)]) {
      expect(yield* provide(Effect.flip(once(send({ to }), key)))).toMatchObject({ field: "once key" })
    }
  }).pipe(withJournal)
)

it.scopedLive("tells a missing Journal from a bad key", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    const pay = (key: string) => provide(once(send({ to: stranger() }), key))
    // As in JavaScript, or in a script whose types are not checked.
    const unchecked = pay("payout") as unknown as Effect.Effect<unknown, Error>
    expect((yield* Effect.flip(unchecked)).message).toContain("It needs a Journal. Provide one, such as")
    expect((yield* Effect.flip(withJournal(pay("")))).message).toContain("Expected a string of 1 to 512")
    expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
  })
)

it.scopedLive("frees a key that was refused, and keeps one that was mined and reverted", () =>
  Effect.gen(function* () {
    const { provide, proxy, mined } = yield* rig("key", { automine: true })
    const to = (yield* provide(send({ to: null, data: Vault.bytecode }))).contractAddress!
    yield* provide(send({ to, data: closeVault }))
    const pay = provide(Effect.flip(once(send({ to, value: 1n, gasLimit: 50_000n }), "payout")))
    yield* proxy.intercept("eth_sendRawTransaction", () => FaultProxy.error({ message: "txpool is full" }), {
      times: 1
    })
    expect(Send.isRetryable(yield* pay)).toBe(true)
    expect(yield* Send.status("payout")).toEqual(Option.none())
    const first = yield* pay
    expect(first).toMatchObject({ _tag: "Reverted", receipt: { blockNumber: 3n } })
    expect({ ...(yield* pay) }).toEqual({ ...first })
    expect(yield* mined).toBe(3)
  }).pipe(withJournal)
)

it.scopedLive("tries a replaced key again only once that block is final", () =>
  Effect.gen(function* () {
    yield* needsAnvil("slotsPerEpoch")
    const { provide, devnet, outside, balance } = yield* rig("key", { automine: false, slotsPerEpoch: 2 })
    const request = { to: stranger(), value: 5n }
    const pending = yield* provide(once(submit(request), "payout"))
    expect(yield* Send.status("payout")).toMatchObject({
      value: { _tag: "Pending", pending: { hashes: [pending.hash] } }
    })
    const by = yield* outside({ nonce: 0, gasPrice: Units.gwei("100") })
    yield* devnet.setAutomine(true)
    yield* devnet.mine(1)
    expect(yield* provide(Effect.flip(once(send(request), "payout")))).toMatchObject({ _tag: "Replaced", by })
    expect(yield* provide(Effect.flip(once(send(request), "payout")))).toMatchObject({ _tag: "Replaced", by })
    yield* devnet.mine(5)
    yield* provide(once(send(request), "payout"))
    expect(yield* balance(request.to)).toBe(5n)
  }).pipe(withJournal)
)

it.scopedLive("makes a key come true again when a reorg has undone it", () =>
  Effect.gen(function* () {
    yield* needsAnvil("anvil_reorg")
    const { provide, devnet, balance } = yield* rig()
    const to = stranger()
    yield* provide(once(send({ to, value: 1n }), "payout"))
    yield* devnet.reorg(1)
    yield* provide(send({ to, value: 2n }))
    expect(yield* balance(to)).toBe(3n)
  }).pipe(withJournal)
)

it.scopedLive("recovers what another Provider has left open since the last time, with no new send", () =>
  Effect.gen(function* () {
    const { layer, provide, devnet, balance } = yield* rig("key", { automine: false })
    const to = stranger()
    expect(yield* provide(Send.recover)).toEqual([])
    const { hash } = yield* Effect.provide(submit({ to, value: 1n }), layer)
    yield* devnet.dropTransaction(hash)
    yield* devnet.setAutomine(true)
    const [pending] = yield* provide(Send.recover)
    expect((yield* provide(Send.resume(pending!))).transactionHash).toBe(hash)
    expect(yield* balance(to)).toBe(1n)
  }).pipe(withJournal)
)

it.scopedLive("gives distinct nonces to sends with different Journals, and with none", () =>
  Effect.gen(function* () {
    const { provide, mined } = yield* rig()
    const journals = [...(yield* Effect.replicateEffect(Layer.build(Layer.fresh(Journal.layerMemory)), 2)), undefined]
    const sends = Array.from({ length: 18 }, (_, index) => {
      const [sending, journal] = [send({ to: stranger() }), journals[index % 3]]
      return journal === undefined ? sending : Effect.provide(sending, journal)
    })
    yield* provide(Effect.all(sends, { concurrency: "unbounded" }))
    expect(yield* mined).toBe(18)
  })
)

describe("a process that is killed pays once when it is run again", () => {
  const points = [
    ["before the Journal write", "key", "eth_estimateGas", false],
    ["between its nonce and its signature", "key", "", false],
    ["after the Journal write", "key", "eth_sendRawTransaction", false],
    ["after the Journal write", "node", "eth_sendTransaction", false],
    ["after the broadcast", "key", "eth_sendRawTransaction", true],
    ["after the broadcast", "node", "eth_sendTransaction", true],
    ["after the receipt", "key", "", false]
  ] as const

  for (const [point, signing, method, isForwarded] of points) {
    it.scopedLive(`${point}, signed by the ${signing}`, () =>
      Effect.gen(function* () {
        const { provide, proxy, me, balance, mined } = yield* rig(signing)
        const [to, path] = [stranger(), join(yield* tempDirectory, "journal")]
        const reached = yield* Deferred.make<void>()
        const stop = (call: FaultProxy.Call) =>
          Effect.all([isForwarded ? call.forward() : Effect.void, Deferred.succeed(reached, undefined), Effect.never])
        yield* proxy.intercept(method, stop, { times: 1 })
        const child = yield* runChild(new URL("payer.ts", import.meta.url), {
          RPC_URL: proxy.url,
          JOURNAL: path,
          FROM: me.address,
          TO: to,
          KEY: signing === "key" ? me.privateKey : "",
          DIE: point
        })
        yield* Effect.raceFirst(Deferred.await(reached), child.exit)
        if (method === "eth_estimateGas") {
          expect(yield* Effect.flip(Effect.scoped(Layer.build(Journal.layerFile(path))))).toMatchObject({
            reason: "Locked"
          })
        }
        expect(yield* child.kill).toMatchObject({ signal: "SIGKILL" })
        yield* send({ to, value: 5n }).pipe(once("payout"), Effect.provide(Journal.layerFile(path)), provide, quiet)
        expect([yield* balance(to), yield* mined]).toEqual([5n, 1])
      })
    )
  }
})

it.scopedLive("does not believe a refusal once another replica has broadcast the send", () =>
  Effect.gen(function* () {
    const { provide, layer, proxy, devnet, pooled, balance } = yield* rig("key", { automine: false })
    const to = stranger()
    const pay = once(send({ to, value: 1n }), "payout")
    const refuseLate = () => Effect.andThen(Effect.orDie(pooled(1)), FaultProxy.error({ message: "txpool is full" }))
    yield* proxy.intercept("eth_sendRawTransaction", refuseLate, { times: 1 })
    const author = yield* Effect.fork(provide(pay))
    yield* eventually(proxy.count("eth_sendRawTransaction"), (count) => count === 1)
    const replica = yield* Effect.fork(Effect.provide(pay, layer))
    yield* pooled(1)
    yield* devnet.mine(1)
    expect((yield* author).transactionHash).toBe((yield* replica).transactionHash)
    expect(yield* balance(to)).toBe(1n)
  }).pipe(withJournal)
)
