// A send outlives its caller, so the Provider, the Journal or the signer may end or fail under it.
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Account, withAccount } from "@effect-web3/account"
import { FaultProxy } from "@effect-web3/devnet"
import { Units } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Journal, JournalError, once, Send, send, submit } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Exit, Fiber, Layer, Option, Scope } from "effect"
import { tempDirectory } from "~test/databases"
import { eventually, needsAnvil, rig, stranger } from "./rig.js"

const down = new JournalError({ reason: "Unavailable", message: "down" })

/** A Journal with a switch. */
const breakable = Effect.map(Effect.provide(Journal.Journal, Journal.layerMemory), (inner) => {
  const state = { isDown: false }
  const guard = <A>(effect: Effect.Effect<A, JournalError>) => Effect.suspend(() => (state.isDown ? down : effect))
  const journal: Journal.Journal = {
    ...inner,
    get: (id) => guard(inner.get(id)),
    unsettled: (lane) => guard(inner.unsettled(lane)),
    modify: (...args) => guard(inner.modify(...args))
  }
  return { state, withJournal: Effect.provideService(Journal.Journal, journal) }
})

/** An account that runs an effect before each signature. */
const signingAfter = (key: string, before: Effect.Effect<unknown>) =>
  Effect.map(Account.fromPrivateKey(key), (account): Account.Account => {
    const signTransaction = (transaction: Account.UnsignedTransaction) =>
      Effect.zipRight(before, withAccount(Account.signTransaction(transaction), account))
    return { ...account, signer: { _tag: "Local", signTransaction } }
  })

it.scopedLive("ends every send with an error when the Provider closes", () =>
  Effect.gen(function* () {
    const { layer, pooled, devnet } = yield* rig("key", { automine: false })
    const scope = yield* Scope.make()
    const context = yield* Layer.buildWithScope(layer, scope)
    const pay = send({ to: stranger(), gasLimit: 21_000n, poolLimit: 1 })
    const start = (self: typeof pay) => Effect.fork(Effect.flip(Effect.provide(self, context)))
    const waiting = yield* start(pay)
    yield* pooled(1)
    const queued = yield* start(pay)
    yield* Effect.yieldNow()
    yield* Scope.close(scope, Exit.void)
    const late = yield* start(pay)
    const lateFromAnother = yield* start(
      Effect.orDie(Account.fromPrivateKey(devnet.accounts[1]!.privateKey)).pipe(
        Effect.flatMap((other) => withAccount(pay, other))
      )
    )
    expect(yield* waiting).toMatchObject({ _tag: "Unsettled" })
    for (const fiber of [queued, late, lateFromAnother]) {
      expect(yield* Fiber.await(fiber)).toMatchObject({ value: { _tag: "TransportError", reason: "Closed" } })
    }
  })
)

it.scopedLive("bumps a send whose Journal was closed, once that is opened again", () =>
  Effect.gen(function* () {
    const { provide, devnet, pool } = yield* rig("key", { automine: false })
    const withFile = Effect.provide(Journal.layerFile(join(yield* tempDirectory, "journal")))
    const request = { to: stranger(), value: 1n }
    const first = yield* submit(request).pipe(once("payout"), withFile, provide)
    yield* Effect.gen(function* () {
      expect(yield* Send.recover).toMatchObject([{ hashes: [first.hash] }])
      const sending = yield* Effect.fork(once(send({ ...request, bumpAfter: "100 millis" }), "payout"))
      yield* eventually(pool, ([only]) => only !== undefined && only.hash !== first.hash)
      yield* devnet.mine(1)
      const { transactionHash: hash } = yield* sending
      expect(yield* Send.status("payout")).toMatchObject({ value: { _tag: "Mined", hash } })
    }).pipe(withFile, provide)
  })
)

it.scopedLive("tells the outcome of a send whose Journal was closed", () =>
  Effect.gen(function* () {
    const { provide, layer, devnet, outside, pool } = yield* rig("key", { automine: false })
    const withFile = Effect.provide(Journal.layerFile(join(yield* tempDirectory, "journal")))
    const submitting = submit({ to: stranger() })
    const [replaced, bumped] = yield* Effect.all([submitting, submitting]).pipe(withFile, provide)
    // Another process opens the file, and signs a version that this one never hears of.
    yield* Effect.raceFirst(
      Send.resume(bumped).pipe(withParam({ bumpAfter: "50 millis" }), withFile, Effect.provide(layer)),
      eventually(pool, (all) => all.length === 2 && all.every(({ hash }) => hash !== bumped.hash))
    )
    const by = yield* outside({ nonce: 0, gasPrice: Units.gwei("100") })
    yield* devnet.mine(1)
    expect(yield* Effect.flip(replaced.wait())).toMatchObject({ _tag: "Replaced", by })
    expect((yield* bumped.wait()).transactionHash).not.toBe(bumped.hash)
  })
)

it.scopedLive("never lets a resumed send fail in a way that invites sending it again", () =>
  Effect.gen(function* () {
    const { provide, layer, proxy, devnet } = yield* rig("key", { automine: false })
    const { state, withJournal } = yield* breakable
    const pending = yield* submit({ to: stranger() }).pipe(withJournal, provide)
    const resume = Send.resume(pending).pipe(withJournal, Effect.provide(layer))
    state.isDown = true
    expect(yield* Effect.flip(withParam(resume, { timeout: "100 millis" }))).toMatchObject({ _tag: "Unsettled" })
    const refusal = yield* proxy.intercept("eth_chainId", () => FaultProxy.http({ status: 401, body: "Unauthorized" }))
    expect(yield* Effect.flip(resume)).toMatchObject({ _tag: "Unsettled", cause: { kind: "Unauthorized" } })
    yield* refusal.remove
    const waiting = yield* Effect.fork(resume)
    yield* devnet.mine(1)
    state.isDown = false
    expect((yield* waiting).transactionHash).toBe(pending.hash)
  })
)

it.scopedLive("broadcasts a reorged send at its usual pace while the Journal is down", () =>
  Effect.gen(function* () {
    yield* needsAnvil("anvil_reorg")
    const { provide, proxy, devnet, pooled } = yield* rig()
    const { state, withJournal } = yield* breakable
    const pending = yield* submit({ to: stranger() }).pipe(withJournal, provide)
    yield* pending.wait()
    state.isDown = true
    yield* devnet.setAutomine(false)
    yield* devnet.reorg(1)
    yield* proxy.resetCounts
    yield* Effect.fork(pending.wait(1))
    yield* pooled(1)
    yield* eventually(proxy.count("eth_getTransactionCount"), (looks) => looks >= 4)
    expect(yield* proxy.count("eth_sendRawTransaction")).toBe(1)
  })
)

it.scopedLive("pays a key that two replicas with a slow signer send at once", () =>
  Effect.gen(function* () {
    const { layer, me, balance } = yield* rig()
    let signatures = 0
    const slowly = Effect.suspend(() => Effect.sleep(++signatures && "400 millis"))
    const account = yield* signingAfter(me.privateKey, slowly)
    const to = stranger()
    const pay = send({ to, value: 1n }).pipe(once("payout"), withAccount(account), Effect.provide(layer))
    yield* Effect.all([pay, pay], { concurrency: 2 })
    expect(yield* balance(to)).toBe(1n)
    expect(signatures).toBeLessThanOrEqual(4)
  }).pipe(Effect.provide(Journal.layerMemory))
)

it.scopedLive("has no status for a key that is not signed yet", () =>
  Effect.gen(function* () {
    const { provide, me } = yield* rig()
    const isSigning = yield* Effect.makeLatch()
    const account = yield* signingAfter(me.privateKey, Effect.zipRight(isSigning.open, Effect.never))
    yield* Effect.fork(send({ to: stranger() }).pipe(once("payout"), withAccount(account), provide))
    yield* isSigning.await
    expect(yield* Send.status("payout")).toEqual(Option.none())
    expect(yield* provide(Send.recover)).toEqual([])
  }).pipe(Effect.provide(Journal.layerMemory))
)

it.scopedLive("fails a send whose signer interrupts itself, and goes on", () =>
  Effect.gen(function* () {
    const { provide, me, mined } = yield* rig()
    const account = yield* signingAfter(me.privateKey, Effect.interrupt)
    const pay = send({ to: stranger() })
    expect(yield* provide(Effect.flip(withAccount(pay, account)))).toMatchObject({ reason: "SignerFailed" })
    yield* provide(pay)
    expect(yield* mined).toBe(1)
  })
)

it.scopedLive("is Rejected at once when the refusal comes before the wait begins", () =>
  Effect.gen(function* () {
    const { provide, me } = yield* rig()
    const { request } = yield* provide(Provider.Provider)
    for (let turns = 0; turns < 8; turns++) {
      const refusing = Provider.layerTransport((method, params) =>
        method === "eth_sendRawTransaction"
          ? Effect.andThen(
              Effect.replicateEffect(Effect.yieldNow(), turns),
              Provider.nodeError({ method, message: "txpool is full" })
            )
          : request(method, params)
      )
      const error = yield* send({ to: stranger(), timeout: "1 hour" }).pipe(
        withAccount(Account.layerPrivateKey(me.privateKey)),
        Effect.provide(refusing),
        Effect.flip
      )
      expect(error).toMatchObject({ _tag: "Rejected", kind: "PoolFull" })
    }
  })
)
