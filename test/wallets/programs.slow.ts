// The same programs on every kind of account.
import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Layer } from "effect"
import {
  Account,
  Contract,
  Eth,
  Journal,
  once,
  Receipt,
  Send,
  safeSend,
  send,
  sendBatch,
  submit,
  withParam
} from "effect-web3"
import { Outbox } from "effect-web3/sql"
import { generatePrivateKey } from "viem/accounts"
import { sqliteUrl } from "~test/databases"
import { ended, outboxAt } from "../../packages/sql/test/outboxRig.js"
import { delegate, Executor, QuietToken, quiet, stranger } from "../../packages/wallet/test/rig.js"
import { depositOf } from "./contracts.js"
import { rig, useWorld } from "./rig.js"

useWorld()

const kinds = ["a private key", "a node's account", "0.7", "0.8", "Safe"] as const

const on = (kind: (typeof kinds)[number]) =>
  Effect.gen(function* () {
    const isSmart = kind !== "a private key" && kind !== "a node's account"
    const parts = yield* rig(isSmart ? kind : "0.7")
    if (isSmart) return { ...parts, isSmart }
    if (kind === "a node's account") {
      yield* parts.node.intercept("eth_accounts", () => Effect.succeed([parts.devnet.accounts[1].address]))
    }
    const account = kind === "a private key" ? Account.layerPrivateKey(generatePrivateKey()) : Account.layerDefault
    const provide = Effect.provide(yield* quiet(Layer.build(Layer.provideMerge(account, parts.provider()))))
    const me = yield* provide(Account.address)
    yield* parts.fund(me)
    return { ...parts, provide, me, isSmart }
  })

describe.each(kinds)("on %s", (kind) => {
  it.scopedLive("pays ether and tokens, and the receipts have their logs and their cost", () =>
    Effect.gen(function* () {
      const { provide, token, me, etherOf, tokensOf, asAdmin } = yield* on(kind)
      const to = stranger()
      const before = yield* etherOf(me)
      const paid = yield* provide(send({ to, value: 7n }))
      const receipt = yield* provide(token.write.transfer(to, 5n))
      expect([yield* etherOf(to), yield* tokensOf(to)]).toEqual([7n, 5n])
      expect(receipt).toMatchObject({ status: "success", from: me })
      expect(receipt.logs.filter(({ address }) => address !== me).map(({ address }) => address)).toEqual([
        token.address
      ])
      expect(before - (yield* etherOf(me)) - (yield* asAdmin(depositOf(me)))).toBe(
        7n + Receipt.fee(paid) + Receipt.fee(receipt)
      )
    })
  )

  it.scopedLive("gives a revert its typed reason, before and after it is mined", () =>
    Effect.gen(function* () {
      const { provide, token, me } = yield* on(kind)
      const reason = { name: "ERC20InsufficientBalance", args: { sender: me, balance: 1000n, needed: 1001n } }
      const tooMuch = token.write.transfer(stranger(), 1001n)
      const early = yield* provide(Effect.flip(tooMuch))
      expect(early).toMatchObject({ _tag: "Reverted", reason })
      expect(early).not.toHaveProperty("receipt")
      const late = yield* provide(Effect.flip(withParam(tooMuch, { gasLimit: 200_000n })))
      expect(late).toMatchObject({ _tag: "Reverted", reason, receipt: { status: "reverted" } })
    })
  )

  it.scopedLive("tells of a token that returns false, of no contract, and of too little ether", () =>
    Effect.gen(function* () {
      const { provide, asAdmin, token } = yield* on(kind)
      const quietToken = yield* asAdmin(Contract.deploy(QuietToken, []))
      expect((yield* provide(Effect.flip(quietToken.write.transfer(stranger(), 1n)))).message).toMatch(/returned false/)
      const nowhere = { ...token.request.transfer(stranger(), 1n), to: stranger() }
      expect(yield* provide(Effect.flip(send(nowhere)))).toMatchObject({ _tag: "NoContract" })
      const tooMuch = yield* provide(Effect.flip(send({ to: stranger(), value: 10n ** 20n })))
      expect(tooMuch).toMatchObject({ _tag: "Rejected", kind: "InsufficientFunds" })
    })
  )

  it.scopedLive("makes concurrent sends of equal content once each", () =>
    Effect.gen(function* () {
      const { provide, token, tokensOf } = yield* on(kind)
      const to = stranger()
      const receipts = yield* provide(
        Effect.replicateEffect(token.write.transfer(to, 1n), 12, { concurrency: "unbounded" })
      )
      expect(yield* tokensOf(to)).toBe(12n)
      const own = receipts.map(({ logs }) => logs.filter(({ address }) => address === token.address))
      expect(new Set(own.map(([log, ...more]) => `${log!.blockNumber} ${log!.logIndex} ${more.length}`)).size).toBe(12)
      expect(own.flat()).toHaveLength(12)
    })
  )

  it.scopedLive("waits for confirmations", () =>
    Effect.gen(function* () {
      const { provide, devnet, asAdmin } = yield* on(kind)
      const sending = yield* Effect.fork(provide(safeSend(3, { to: stranger(), value: 1n })))
      yield* Effect.forkScoped(Effect.forever(Effect.delay(devnet.mine(), "300 millis")))
      const { blockNumber } = yield* Fiber.join(sending)
      expect(yield* asAdmin(Eth.blockNumber)).toBeGreaterThanOrEqual(blockNumber + 3n)
      const submitted = yield* provide(submit({ to: stranger(), value: 1n }))
      expect((yield* submitted.wait("finalized")).status).toBe("success")
    })
  )

  it.scopedLive("pays a key once", () =>
    Effect.gen(function* () {
      const { provide, token, tokensOf } = yield* on(kind)
      const to = stranger()
      const pay = (value: bigint) => once(token.write.transfer(to, value), "payout")
      yield* Effect.gen(function* () {
        const receipts = [...(yield* Effect.replicateEffect(pay(1000n), 3, { concurrency: 3 })), yield* pay(1000n)]
        const { transactionHash: hash } = receipts[0]!
        expect(receipts.map(({ transactionHash }) => transactionHash)).toEqual([hash, hash, hash, hash])
        expect(yield* Effect.flip(pay(1n))).toMatchObject({ _tag: "KeyConflict", fields: ["data"] })
        const status = yield* Effect.flatten(Send.status("payout"))
        expect(status).toMatchObject({ _tag: "Mined", hash })
        expect((yield* Send.resume(JSON.parse(JSON.stringify(status.pending)))).transactionHash).toBe(hash)
      }).pipe(Effect.provide(Journal.layerMemory), provide)
      expect(yield* tokensOf(to)).toBe(1000n)
    })
  )

  it.scopedLive("pays from the Outbox, whose fees add up", () =>
    Effect.gen(function* () {
      const { provide, token, tokensOf, etherOf, me, asAdmin } = yield* on(kind)
      const to = stranger()
      const before = yield* etherOf(me)
      const keys = Array.from({ length: 7 }, (_, index) => `item ${index}`)
      const outcomes = yield* Effect.gen(function* () {
        for (const key of keys) yield* Outbox.enqueue(key, token.request.transfer(to, 2n))
        yield* Outbox.enqueue("hopeless", token.request.transfer(to, 10n ** 30n))
        yield* Effect.forkScoped(withParam(Outbox.run({ accounts: [yield* Account.Account] }), { confirmations: 0 }))
        expect(yield* ended("hopeless")).toMatchObject({ _tag: "Failed", reason: "Reverted" })
        return yield* Effect.forEach(keys, ended)
      }).pipe(Effect.scoped, Effect.provide(outboxAt(yield* sqliteUrl)), provide)
      expect(outcomes).toMatchObject(keys.map(() => ({ _tag: "Confirmed", from: me })))
      expect(yield* tokensOf(to)).toBe(14n)
      expect(before - (yield* etherOf(me)) - (yield* asAdmin(depositOf(me)))).toBe(
        outcomes.reduce((sum, { fee }) => sum + fee, 0n)
      )
    })
  )

  if (kind === "a node's account") return

  it.scopedLive("makes all the calls of a batch, or none", () =>
    Effect.gen(function* () {
      const { provide, asAdmin, token, pool, me, isSmart } = yield* on(kind)
      if (!isSmart) yield* provide(delegate((yield* asAdmin(Contract.deploy(Executor, []))).address))
      const deposit = sendBatch([token.request.approve(pool.address, 9n), pool.request.deposit(token.address, 9n)])
      yield* Effect.replicateEffect(once(deposit, "deposit"), 2).pipe(Effect.provide(Journal.layerMemory), provide)
      yield* asAdmin(pool.write.setClosed(true))
      // A Safe's MultiSend gives no reason.
      const reason = kind === "Safe" ? { name: "Unknown" } : { name: "Closed", args: { value: 9n } }
      expect(yield* provide(Effect.flip(deposit))).toMatchObject({ _tag: "Reverted", reason })
      const mined = yield* provide(Effect.flip(withParam(deposit, { gasLimit: 300_000n })))
      expect(mined).toMatchObject({ _tag: "Reverted", reason, receipt: { status: "reverted" } })
      expect(yield* asAdmin(Effect.all([pool.read.deposits(me), token.read.allowance(me, pool.address)]))).toEqual([
        9n,
        0n
      ])
    })
  )
})
