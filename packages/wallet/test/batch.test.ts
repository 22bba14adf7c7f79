import { expect, it } from "@effect/vitest"
import { Effect, Fiber } from "effect"
import {
  Account,
  Contract,
  Eth,
  Journal,
  once,
  Send,
  send,
  sendBatch,
  submit,
  withAccount,
  withParam
} from "effect-web3"
import { FaultProxy } from "effect-web3/devnet"
import { zeroAddress } from "viem"
import { authorize, delegate, Executor, eventually, QuietToken, rig, stranger } from "./rig.js"

const withExecutor = Effect.gen(function* () {
  const base = yield* rig
  return { ...base, executor: (yield* base.provide(Contract.deploy(Executor, []))).address }
})

const count = Effect.flatMap(Account.address, (me) => Eth.getTransactionCount(me, "pending"))

it.scopedLive("tells a plain key how to delegate, and sends nothing", () =>
  Effect.gen(function* () {
    const { provide, token, proxy } = yield* rig
    const batch = Effect.flip(sendBatch([{ to: stranger(), value: 1n }, token.request.transfer(stranger(), 1n)]))
    const refusal = { _tag: "InvalidRequest", field: "batch", message: expect.stringMatching(/signAuthorization/) }
    yield* proxy.resetCounts
    expect(yield* provide(batch)).toMatchObject(refusal)
    expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
    const authorizationList = yield* provide(authorize(token.address))
    yield* provide(send({ to: stranger(), authorizationList }))
    expect(yield* provide(batch)).toMatchObject(refusal)
  })
)

it.scopedLive("refuses what a batch cannot hold, and shows each call to a policy", () =>
  Effect.gen(function* () {
    const { provide, token, executor } = yield* withExecutor
    yield* provide(delegate(executor))
    const to = stranger()
    const nowhere = { ...token.request.transfer(to, 1n), to: stranger() }
    const batches = [
      [],
      [{ to: null, data: "0x00" }],
      [{ to: zeroAddress }],
      [{ to, gasLimit: 1n }],
      [7],
      [{ to }, nowhere]
    ]
    const errors = yield* provide(Effect.forEach(batches, (batch) => Effect.flip(sendBatch(batch as never))))
    expect(errors.map((error: any) => error.field ?? error._tag)).toEqual([
      "requests",
      "to",
      "to",
      "gasLimit",
      "request",
      "NoContract"
    ])
    const limited = Send.withPolicy(({ value }) => (value > 5n ? Effect.fail("too much") : Effect.void))
    const over = sendBatch([
      { to, value: 1n },
      { to, value: 6n }
    ])
    expect(yield* provide(Effect.flip(limited(over)))).toMatchObject({ field: "policy" })
    yield* provide(withParam(limited(sendBatch([{ to, value: 1n }, { to }])), { value: 100n }))
    expect(yield* provide(Eth.getBalance(to))).toBe(1n)
  })
)

it.scopedLive("delegates and pays in one transaction, and its key keeps the outcome when the delegation is gone", () =>
  Effect.gen(function* () {
    const { provide, token, executor } = yield* withExecutor
    const to = stranger()
    yield* Effect.gen(function* () {
      const authorizationList = yield* authorize(executor)
      yield* withParam(sendBatch([token.request.transfer(to, 1n), token.request.transfer(to, 2n)]), {
        authorizationList
      })
      const pay = (value: bigint) => once(sendBatch([token.request.transfer(to, value)]), "key")
      const { transactionHash } = yield* pay(4n)
      yield* delegate(zeroAddress)
      expect(yield* pay(4n)).toMatchObject({ transactionHash })
      expect(yield* Effect.flip(pay(5n))).toMatchObject({ _tag: "KeyConflict" })
      expect(yield* token.read.balanceOf(to)).toBe(7n)
    }).pipe(Effect.provide(Journal.layerMemory), provide)
  })
)

it.scopedLive("does not call it a success when a token returned false, or the delegation went first", () =>
  Effect.gen(function* () {
    const { provide, executor, me, devnet } = yield* withExecutor
    yield* Effect.gen(function* () {
      yield* delegate(executor)
      const token = yield* Contract.deploy(QuietToken, [])
      yield* token.write.mint(me, 1n)
      const one = token.request.transfer(stranger(), 1n)
      for (const batch of [[one, one], [one], [token.request.mint(me, 1n), token.request.transfer(stranger(), 9n)]]) {
        const error = yield* Effect.flip(sendBatch(batch))
        expect([error.message, Send.isRetryable(error)]).toEqual([expect.stringMatching(/returned false/), false])
      }
      yield* devnet.setAutomine(false)
      const before = yield* count
      const paying = yield* Effect.fork(Effect.flip(sendBatch([{ to: stranger(), value: 1n }])))
      yield* eventually(count, (now) => now > before)
      yield* devnet.setCode(me, "0x")
      yield* devnet.mine()
      expect((yield* Fiber.join(paying)).message).toMatch(/lost its delegation/)
    }).pipe(provide)
  })
)

it.scopedLive("leaves the nonce of its own authorization out, so that concurrent sends are all mined", () =>
  Effect.gen(function* () {
    const { provide, executor, me, devnet } = yield* withExecutor
    const to = stranger()
    yield* Effect.gen(function* () {
      const before = yield* count
      const authorizationList = yield* authorize(executor)
      yield* devnet.setAutomine(false)
      const payment = submit({ to, value: 1n })
      const all = yield* Effect.all([payment, payment, submit({ to: me, authorizationList }), payment], {
        concurrency: 4
      })
      expect(all.map(({ nonce }) => nonce - before).sort()).toEqual([0, 2, 3, 4])
      yield* Effect.forkScoped(Effect.forever(Effect.delay(devnet.mine(), "50 millis")))
      yield* Effect.forEach(all, ({ wait }) => withParam(wait(), { timeout: "40 seconds" }))
      expect([yield* Eth.getBalance(to), yield* Eth.getCode(me), yield* count]).toEqual([
        3n,
        `0xef0100${executor.slice(2)}`,
        before + 5
      ])
    }).pipe(provide)
  })
)

it.scopedLive("leaves out the nonce of an authorization that another account has sent", () =>
  Effect.gen(function* () {
    const { provide, executor, me, devnet, other } = yield* withExecutor
    yield* Effect.gen(function* () {
      const nonce = yield* count
      const authorizationList = [yield* Account.signAuthorization({ chainId: 0, address: executor, nonce })]
      yield* devnet.setAutomine(false)
      const sponsored = yield* withAccount(submit({ to: stranger(), authorizationList }), other)
      const payment = yield* submit({ to: stranger(), value: 1n })
      expect(payment.nonce).toBe(nonce + 1)
      yield* Effect.forkScoped(Effect.forever(Effect.delay(devnet.mine(), "50 millis")))
      yield* withParam(Effect.all([sponsored.wait(), payment.wait()]), { timeout: "40 seconds" })
      expect(yield* Eth.getCode(me)).toBe(`0xef0100${executor.slice(2)}`)
    }).pipe(provide)
  })
)

it.scopedLive("refuses an own authorization that would be void, and frees the nonces of one that is refused", () =>
  Effect.gen(function* () {
    const { provide, executor, me, proxy } = yield* withExecutor
    yield* Effect.gen(function* () {
      const before = yield* count
      for (const nonce of [0, before, before + 2]) {
        const authorizationList = [yield* Account.signAuthorization({ chainId: 31337, address: executor, nonce })]
        expect(yield* Effect.flip(send({ to: me, authorizationList }))).toMatchObject({ field: "authorizationList" })
      }
      const refusal = yield* proxy.intercept("eth_sendRawTransaction", () =>
        FaultProxy.error({ message: "insufficient funds" })
      )
      expect(yield* Effect.flip(delegate(executor))).toMatchObject({ _tag: "Rejected" })
      yield* refusal.remove
      const nonces = yield* Effect.replicateEffect(
        Effect.map(submit({ to: stranger() }), ({ nonce }) => nonce),
        2
      )
      expect(nonces).toEqual([before, before + 1])
    }).pipe(provide)
  })
)

it.scopedLive("records that a batch fell short, and not one whose delegation ended after it", () =>
  Effect.gen(function* () {
    const { provide, executor, me, devnet, proxy } = yield* withExecutor
    const to = stranger()
    yield* Effect.gen(function* () {
      const elsewhere = yield* Account.signAuthorization({ chainId: 1, address: executor, nonce: (yield* count) + 1 })
      const undelegated = withParam(sendBatch([{ to, value: 1n }]), { authorizationList: [elsewhere] })
      expect(yield* Effect.flip(undelegated)).toMatchObject({ field: "batch" })

      yield* delegate(executor)
      const token = yield* Contract.deploy(QuietToken, [])
      const short = Effect.flip(once(sendBatch([token.request.transfer(to, 1n)]), "short"))
      yield* short
      const pruned = yield* proxy.intercept("eth_call", () => FaultProxy.error({ message: "missing trie node" }))
      const status = yield* Effect.flatten(Send.status("short"))
      expect([status, yield* short, yield* Effect.flip(Send.resume(status.pending))]).toMatchObject(
        Array(3).fill({ _tag: "Reverted" })
      )
      yield* pruned.remove

      yield* devnet.setAutomine(false)
      const before = yield* count
      const paying = yield* Effect.fork(sendBatch([{ to, value: 5n }]))
      yield* eventually(count, (now) => now > before)
      yield* submit({ to, authorizationList: yield* authorize(zeroAddress) })
      yield* devnet.mine()
      yield* Fiber.join(paying)
      expect([yield* Eth.getBalance(to), yield* Eth.getCode(me)]).toEqual([5n, "0x"])
    }).pipe(Effect.provide(Journal.layerMemory), provide)
  })
)

it.scopedLive("frees the nonce of an authorization that was cancelled", () =>
  Effect.gen(function* () {
    const { provide, executor, me, devnet } = yield* withExecutor
    yield* Effect.gen(function* () {
      yield* devnet.setAutomine(false)
      const delegating = yield* submit({ to: me, authorizationList: yield* authorize(executor) })
      yield* delegating.cancel
      yield* Effect.all([devnet.mine(), devnet.setAutomine(true)])
      expect(yield* Effect.flip(delegating.wait())).toMatchObject({ cancelled: true })
      yield* delegate(executor)
      expect(yield* Eth.getCode(me)).toBe(`0xef0100${executor.slice(2)}`)
    }).pipe(provide)
  })
)
