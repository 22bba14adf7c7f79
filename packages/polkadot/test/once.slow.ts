import { expect, layer } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Author, Journal, Keyring, once, Polkadot } from "@effect-web3/polkadot"
import { SqlJournal } from "@effect-web3/sql"
import { Context, Effect, Layer, Schema } from "effect"
import { vi } from "vitest"
import { runChild } from "~test/child"
import { sqliteUrl } from "~test/databases"
import { clientAt } from "../../sql/test/outboxRig.js"
import { startNode } from "./node.js"

const Node = Context.GenericTag<Effect.Effect.Success<typeof startNode>>("Node")
const Live = Layer.provideMerge(
  Layer.unwrapEffect(Effect.map(Node, ({ wsUrl }) => Polkadot.layer({ url: wsUrl, pollInterval: 100 }))),
  Layer.scoped(Node, startNode)
)

vi.setConfig({ testTimeout: 600_000 })

const unit = 10n ** 12n

const dev = (method: string, ...params: Array<unknown>) =>
  Effect.flatMap(Polkadot.Polkadot, ({ request }) => request(`dev_${method}`, params))

const funded = (uri: string) =>
  Effect.tap(Keyring.fromUri(uri, "ed25519"), ({ address }) =>
    dev("setStorage", { System: { Account: [[[address], { providers: 1, data: { free: String(1000n * unit) } }]] } })
  )

const schema = Schema.Struct({ nonce: Schema.Number, data: Schema.Struct({ free: Schema.BigIntFromSelf }) })
const account = (address: string) => Polkadot.query({ pallet: "System", item: "Account", keys: [address], schema })
const stranger = Effect.map(Keyring.generate("ed25519"), ({ address }) => address)
const transfer = (dest: string, value: bigint) => Polkadot.newCall("Balances", "transfer_keep_alive", { dest, value })

layer(Live, { excludeTestServices: true, timeout: "2 minutes" })("once on a real runtime", (it) => {
  it.scoped(
    "gives a key's outcome again from SQL, also when the node has pruned it, and refuses what it cannot guard",
    () =>
      Effect.gen(function* () {
        const [me, to] = [yield* funded("//repeats"), yield* stranger]
        const [small, huge] = [yield* transfer(to, unit), yield* transfer(to, 5000n * unit)]
        const outcomes = Effect.all([
          once(Polkadot.safeSend(me, small), "paid"),
          Effect.map(Effect.flip(once(Polkadot.safeSend(me, huge), "failed")), (error) => ({ ...error }))
        ])
        const first = yield* outcomes
        expect(first[1]).toMatchObject({ _tag: "ExtrinsicFailed", error: "InsufficientBalance" })
        const proxy = yield* FaultProxy.make((yield* Node).url)
        yield* proxy.intercept("state_getStorage", () =>
          FaultProxy.error({ code: 4003, message: "State already discarded" })
        )
        expect(yield* Effect.provide(outcomes, Polkadot.layer(proxy.url))).toEqual(first)
        expect(yield* once(Polkadot.signAndSend(me, small), "paid")).toBe(first[0].hash)

        const refusals = yield* Effect.all([
          Effect.flip(once(Polkadot.safeSend(me, huge), "paid")),
          Effect.flip(once(Polkadot.safeSend(yield* funded("//other"), small), "paid")),
          Effect.flip(once(Polkadot.safeSend(me, small, { mortality: "immortal" }), "new")),
          Effect.flip(once(Polkadot.signAndSend(me, small), ""))
        ])
        expect(refusals).toMatchObject([
          { mayHaveArrived: false, cause: { _tag: "KeyConflict", fields: ["call"] } },
          { cause: { fields: ["from"] } },
          { path: "mortality" },
          { reason: "InvalidRequest" }
        ])
        expect([(yield* account(me.address)).nonce, (yield* account(to)).data.free]).toEqual([2, unit])
      }).pipe(Effect.provide(Layer.provide(SqlJournal.layer, Layer.unwrapScoped(Effect.map(sqliteUrl, clientAt)))))
  )

  it.scoped("does not repeat a sweep for an account that was reaped and paid again", () =>
    Effect.gen(function* () {
      const [me, to] = [yield* funded("//reaped"), yield* stranger]
      const sweep = yield* Polkadot.newCall("Balances", "transfer_all", { dest: to, keep_alive: false })
      const { hash } = yield* once(Polkadot.safeSend(me, sweep), "sweep 1")
      yield* funded("//reaped")
      expect((yield* once(Polkadot.safeSend(me, sweep), "sweep 1")).hash).toBe(hash)
      expect(yield* account(me.address)).toEqual({ nonce: 0, data: { free: 1000n * unit } })
      expect((yield* once(Polkadot.safeSend(me, sweep), "sweep 2")).hash).not.toBe(hash)
      expect((yield* account(me.address)).data.free).toBe(0n)
    }).pipe(Effect.provide(Journal.layerMemory))
  )

  it.effect("does not invite a second payment when a send is repeated with its nonce", () =>
    Effect.gen(function* () {
      const me = yield* funded("//pinned")
      const pay = Polkadot.safeSend(me, yield* transfer(yield* stranger, unit), { nonce: 0 })
      yield* pay
      const error: any = yield* Effect.flip(pay)
      for (const each of [error, yield* Effect.flip(Polkadot.resume(error.pending))]) {
        expect(each).toMatchObject({ _tag: "ExtrinsicUnsettled", isNonceUsed: true })
      }
    })
  )

  it.scoped("pays 200 keys exactly, through a kill at each stage", () =>
    Effect.gen(function* () {
      const me = yield* funded("//payer")
      const payees = yield* Effect.replicateEffect(stranger, 10)
      yield* Effect.acquireRelease(dev("setBlockBuildMode", "Manual"), () =>
        Effect.orDie(dev("setBlockBuildMode", "Instant"))
      )
      const mine = Effect.flatMap(Author.pendingExtrinsics, ({ length }) =>
        length > 0 ? dev("newBlock", {}) : Effect.void
      )
      yield* Effect.forkScoped(Effect.forever(Effect.delay(mine, "1 second")))
      const given = {
        url: (yield* Node).url,
        path: `${(yield* sqliteUrl).slice("file:".length)}.journal`,
        uri: "//payer",
        payees
      }
      const run = (kill?: unknown) =>
        Effect.flatMap(
          runChild(new URL("payer.ts", import.meta.url), { PAYER: JSON.stringify({ ...given, kill }) }),
          ({ exit }) => exit
        )
      for (const stage of ["signed", "stored", "broadcast", "included", "recorded"]) {
        const { signal, output } = yield* run([stage, 12])
        expect(signal, output).toBe("SIGKILL")
      }
      const { code, output } = yield* run()
      expect(code, output).toBe(0)
      const balances = yield* Effect.forEach(payees, (payee) => Effect.map(account(payee), ({ data }) => data.free))
      expect([balances, (yield* account(me.address)).nonce]).toEqual([Array(10).fill(20n * 10n ** 10n), 200])
    })
  )
})
