import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { type Address, Deploy, Eth, send } from "effect-web3"
import { setUp } from "./rig.js"
import { makeSafe } from "./support.js"

const payee: Address = "0x00000000000000000000000000000000000a11ce"

const withSafe = Effect.gen(function* () {
  const rig = yield* setUp
  const safe: Effect.Effect.Success<typeof makeSafe> = yield* rig.as(makeSafe, 1)
  yield* rig.devnet.setBalance(safe.address, 12n)
  return {
    ...rig,
    safe: safe.address,
    execute: (batch = rig.batch()) => rig.as(safe.execute(batch), 1),
    delegate: (to: Address) => rig.as(safe.delegate(to), 1),
    pay: (name: string, value = 5n) => Deploy.step(name, send({ to: payee, value })).pipe(Deploy.viaSafe(safe.address)),
    paid: rig.as(Eth.getBalance(payee))
  }
})

it.scopedLive.each(["uups", "transparent"])(
  "batches a %s upgrade with what builds on it, and stops before the rest",
  (kind) =>
    Effect.gen(function* () {
      const { batch, batchFiles, deploy, execute, pay, records, refusal, safe, sent, vault } = yield* withSafe
      const options = { kind, initialize: (it: any) => it.request.initialize(safe) }
      yield* deploy(vault("VaultV1", options).pipe(Deploy.viaSafe(safe)))
      const script = Effect.gen(function* () {
        yield* pay("grant")
        const box = yield* vault("VaultV2", options).pipe(Deploy.viaSafe(safe))
        yield* Deploy.ensure("fee", { read: box.read.fee(), equals: 30n, otherwise: box.write.setFee(30n) }).pipe(
          Deploy.viaSafe(safe)
        )
        const fee: bigint = yield* Effect.orElseSucceed(box.read.fee() as Effect.Effect<bigint>, () => 0n)
        yield* Deploy.step("after", send({ to: payee, value: fee }))
        return (yield* Deploy.receipt("fee")).transactionHash
      })
      const stopped = yield* refusal(script)
      expect(stopped).toMatchObject({
        reason: "AwaitingSafe",
        batch: { safe, calls: [{ name: "grant" }, {}, { call: "Vault.setFee(fee_: 30)" }] }
      })
      const first = batch()
      yield* refusal(script)
      expect([batch(), yield* sent]).toEqual([first, 3])

      const { transactionHash } = yield* execute()
      expect([yield* deploy(script), yield* deploy(script)]).toEqual([transactionHash, transactionHash])
      expect([batchFiles(), records().proposals, records().records.after.value, yield* sent]).toEqual([
        [],
        undefined,
        "30",
        4
      ])
    })
)

it.scopedLive("counts each executed call for one name, whatever else the Safe does", () =>
  Effect.gen(function* () {
    const { batch, deploy, execute, paid, pay, proxy, refusal } = yield* withSafe
    const script = Effect.all([pay("one"), pay("two")])
    yield* refusal(script)
    const [half] = batch().transactions
    yield* execute({ transactions: [{ ...half!, value: "1" }] })
    yield* execute({ transactions: [half!] })
    expect((yield* refusal(script)).batch.calls).toMatchObject([{ name: "two" }])
    yield* execute()

    // The Safe's nonce says that there was one more execution than the node's logs show.
    const fault = yield* proxy.intercept("eth_call", (call) =>
      JSON.stringify(call.params).includes("0xaffed0e0") ? Effect.succeed(`0x${"4".padStart(64, "0")}`) : call.forward()
    )
    expect((yield* refusal(script)).message).toMatch(/Cannot tell what the Safe/)
    yield* fault.remove
    yield* proxy.intercept("eth_getLogs", () => Effect.succeed([]))
    yield* deploy(script)
    expect(yield* paid).toBe(11n)
  })
)

it.scopedLive("writes no batch that would fail, and lets no proposal change or be made twice", () =>
  Effect.gen(function* () {
    const { as, batch, batchFiles, directory, me, paid, pay, refusal, safe, vault } = yield* withSafe
    expect((yield* refusal(Effect.all([pay("a", 10n), pay("b", 3n)]))).message).toMatch(
      /Safe has 2 wei, and this needs 3/
    )
    const notOwner = Effect.gen(function* () {
      yield* Deploy.step("nothing", Effect.void)
      const box = yield* vault("VaultV1")
      yield* Deploy.step("limit", box.write.setLimit(1n))
    }).pipe(Deploy.viaSafe(safe))
    expect(yield* refusal(notOwner)).toMatchObject({ reason: { name: "OwnableUnauthorizedAccount" } })
    expect((yield* refusal(Deploy.viaSafe(send({ to: payee }), safe))).message).toMatch(/needs a name/)
    expect((yield* refusal(Deploy.viaSafe(Deploy.step("a", send({ to: payee })), me))).message).toMatch(/no Safe at/)
    expect(batchFiles()).toEqual([])

    expect(yield* Effect.flip(as(Effect.provide(pay("a"), Deploy.layer({ directory }))))).toMatchObject({
      reason: "AwaitingSafe"
    })
    expect(yield* refusal(pay("a", 6n))).toMatchObject({ _tag: "DeployConflict", fields: ["value"] })
    expect(yield* refusal(Deploy.step("a", send({ to: payee, value: 5n })))).toMatchObject({ fields: ["sender"] })
    yield* refusal(pay("a", 6n), { redo: ["a"] })
    expect([batch().transactions[0]!.value, yield* paid]).toEqual(["6", 0n])
  })
)

it.scopedLive("asks the operator about an execution that it cannot read", () =>
  Effect.gen(function* () {
    const { deploy, execute, pay, proxy, refusal } = yield* withSafe
    yield* refusal(pay("a"))
    yield* execute()
    yield* proxy.intercept("eth_getBlockByHash", (call) =>
      Effect.map(call.forward(), (block) => JSON.parse(JSON.stringify(block).replaceAll("0x6a761202", "0x00000000")))
    )
    expect((yield* refusal(pay("a"))).message).toMatch(/cannot be read.*\n.*--keep "a"/)
    yield* deploy(pay("a"), { keep: ["a"] })
    yield* deploy(pay("a"))
  })
)

it.scopedLive("takes a delegate call that is no MultiSend as one that may have done a step", () =>
  Effect.gen(function* () {
    const { delegate, pay, refusal } = yield* withSafe
    yield* Effect.all([refusal(pay("a")), delegate(payee)])
    expect((yield* refusal(pay("a"))).message).toMatch(/cannot be read/)
  })
)

it.scopedLive("says to reject the earlier batch when a new one repeats its calls", () =>
  Effect.gen(function* () {
    const { pay, refusal } = yield* withSafe
    for (const { message } of [yield* refusal(pay("a")), yield* refusal(pay("a"))])
      expect(message).not.toMatch(/reject/)
    expect((yield* refusal(Effect.all([pay("a"), pay("b")]))).message).toMatch(/also has "a"\. .*reject it first/)
  })
)

it.scopedLive("checks an upgrade also against one that the Safe may still execute", () =>
  Effect.gen(function* () {
    const { deploy, refusal, safe, vault } = yield* withSafe
    const at = (name: string) =>
      Deploy.viaSafe(vault(name, { initialize: (it: any) => it.request.initialize(safe) }), safe)
    yield* deploy(at("VaultV1"))
    const [{ name }] = (yield* refusal(at("VaultV2"))).batch.calls
    expect((yield* refusal(at("Patched"))).message).toMatch(/may still happen.*--redo.*Deleted `fee`/s)
    expect(yield* refusal(at("Patched"), { redo: [name] })).toMatchObject({ reason: "AwaitingSafe" })
  })
)
