// A smart account's sends, with faults between it and a real bundler.
import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Option } from "effect"
import {
  Account,
  Contract,
  Eth,
  Journal,
  once,
  Provider,
  Receipt,
  Send,
  Signature,
  SmartAccount,
  safeSend,
  send,
  submit,
  Units,
  withAccount,
  withParam
} from "effect-web3"
import { FaultProxy } from "effect-web3/devnet"
import { Outbox } from "effect-web3/sql"
import { concat, createPublicClient, encodeAbiParameters, encodeFunctionData, http } from "viem"
import { formatUserOperation, toPackedUserOperation } from "viem/account-abstraction"
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts"
import { runChild } from "~test/child"
import { sqliteUrl } from "~test/databases"
import { ended, outboxAt, until } from "../../packages/sql/test/outboxRig.js"
import { eventually, QuietToken, quiet, stranger } from "../../packages/wallet/test/rig.js"
import { deploy, entryPoints, ofVersion, simpleAccount } from "./contracts.js"
import { rig, useWorld } from "./rig.js"

useWorld()

const broadcast = "eth_sendUserOperation"
const journaled = Effect.provide(Journal.layerMemory)
const fast = withParam({ bumpAfter: "300 millis" })
const refuse =
  (message: string, code = -32500) =>
  () =>
    FaultProxy.error({ message, code })

/** Its account exists, so that nothing waits for that. */
const created = Effect.tap(rig(), ({ provide }) => provide(send({ to: stranger() })))

it.scopedLive("pays once when the bundler's answer is lost, and asks it nothing about the outcome", () =>
  Effect.gen(function* () {
    const { provide, bundler, etherOf } = yield* rig()
    const to = stranger()
    yield* bundler.intercept(broadcast, FaultProxy.loseAnswer, { times: 3 })
    yield* provide(send({ to, value: 1n }))
    expect(yield* etherOf(to)).toBe(1n)
    expect(Object.keys(yield* bundler.counts).sort()).toEqual([
      "eth_chainId",
      "eth_estimateUserOperationGas",
      broadcast
    ])
  })
)

it.scopedLive("sends a dropped operation again, and takes whichever version is executed", () =>
  Effect.gen(function* () {
    const { provide, swallow, etherOf } = yield* created
    const to = stranger()
    const { sent, deliver, stop } = yield* swallow
    const first = yield* provide(fast(submit({ to, value: 1n })))
    yield* eventually(
      Effect.sync(() => sent),
      () => new Set(sent.map(([{ maxFeePerGas }]) => maxFeePerGas)).size > 2
    )
    expect(new Set(sent.map(([{ nonce }]) => nonce)).size).toBe(1)
    yield* deliver(0)
    expect((yield* first.wait()).userOperation!.hash).toBe(first.hash)
    const second = yield* provide(fast(submit({ to, value: 2n })))
    yield* stop
    yield* second.wait()
    expect(yield* etherOf(to)).toBe(3n)
  })
)

it.scopedLive("raises its fees for a bundler that wants more, up to feeCap", () =>
  Effect.gen(function* () {
    const { provide, bundler, etherOf } = yield* created
    const to = stranger()
    const least = Units.gwei("5")
    for (const message of [`maxPriorityFeePerGas must be at least ${least}`, "user operation underpriced"]) {
      const fault = yield* bundler.intercept(broadcast, (call) =>
        BigInt((call.params[0] as any).maxPriorityFeePerGas) < least ? refuse(message, -32602)() : call.forward()
      )
      expect((yield* provide(send({ to, value: 1n }))).effectiveGasPrice).toBeGreaterThanOrEqual(least)
      const capped = yield* provide(Effect.flip(send({ to, value: 1n, feeCap: least - 1n })))
      expect(capped).toMatchObject({ _tag: "Rejected", kind: "FeeTooLow" })
      yield* fault.remove
    }
    expect(yield* etherOf(to)).toBe(2n)
    expect(yield* provide(Effect.flip(send({ to, costCap: 1n })))).toMatchObject({ field: "costCap" })
  })
)

it.scopedLive("does not pay a key again when a bundler that refused it has passed it on", () =>
  Effect.gen(function* () {
    const { provide, bundler, alto, etherOf } = yield* created
    const to = stranger()
    const refused: Array<any> = []
    const pay = (key: string, value = 1n) => once(send({ to, value }), key)
    yield* bundler.intercept(
      broadcast,
      ({ params }) =>
        Effect.zipRight(
          Effect.sync(() => refused.push(params)),
          refuse("AA21 didn't pay prefund")()
        ),
      { times: 3 }
    )
    yield* Effect.gen(function* () {
      for (const key of ["early", "early", "late"]) {
        expect((yield* Effect.flip(pay(key))).message).toMatch(/InsufficientFunds.*AA21.*paymasterUrl/)
      }
      expect(yield* Effect.flip(pay("early", 2n))).toMatchObject({ _tag: "KeyConflict", wasRefused: true })
      yield* alto(broadcast, refused[0])
      yield* eventually(etherOf(to), (wei) => wei === 1n)
      yield* Effect.all([pay("early"), pay("late")])
      expect((yield* Effect.flip(alto(broadcast, refused[2]))).message).toMatch(/AA25/)
      expect(yield* etherOf(to)).toBe(2n)
    }).pipe(journaled, provide)
  })
)

it.scopedLive("ends in Unsettled, with the cause, when a bundler keeps refusing what it once took", () =>
  Effect.gen(function* () {
    const { provide, bundler, swallow, etherOf } = yield* created
    const to = stranger()
    const { stop } = yield* swallow
    const submitted = yield* provide(fast(submit({ to, value: 1n })))
    const fault = yield* bundler.intercept(broadcast, refuse("AA31 paymaster deposit too low"))
    const error: any = yield* Effect.flip(submitted.wait())
    expect(error).toMatchObject({ _tag: "Unsettled", cause: { kind: "InsufficientFunds" } })
    yield* Effect.all([stop, fault.remove])
    yield* provide(Send.resume(error.pending))
    expect(yield* etherOf(to)).toBe(1n)
  })
)

it.scopedLive("gives each operation of one bundle its own status, logs and cost", () =>
  Effect.gen(function* () {
    const { provide, inOneBundle, token } = yield* created
    const all = yield* inOneBundle(
      provide(Effect.forEach([400n, 400n, 400n], (value) => submit(token.request.transfer(stranger(), value))))
    )
    const ends = yield* Effect.forEach(all, ({ wait }) => Effect.merge(wait()))
    const receipts: Array<Receipt> = ends.map((end: any) => end.receipt ?? end)
    const bundle = Option.getOrThrow(yield* provide(Eth.getTransactionReceipt(receipts[0]!.transactionHash)))
    expect(receipts.map(({ transactionHash }) => transactionHash)).toEqual(Array(3).fill(bundle.transactionHash))
    expect(receipts.map(({ status, logs }) => `${status} ${logs.length}`).sort()).toEqual([
      "reverted 0",
      "success 1",
      "success 1"
    ])
    expect(ends.filter((end) => "reason" in end)).toMatchObject([
      { reason: { name: "ERC20InsufficientBalance", args: { balance: 200n } } }
    ])
    expect(receipts.map(({ userOperation }) => userOperation!.hash)).toEqual(all.map(({ hash }) => hash))
    expect(bundle.status).toBe("success")
  })
)

it.scopedLive("sends it again after a reorg, also the one that created the account", () =>
  Effect.gen(function* () {
    const { provide, devnet, etherOf, account, asAdmin, reorgTo } = yield* rig()
    const to = stranger()
    const before = yield* asAdmin(Eth.blockNumber)
    const paying = yield* Effect.fork(provide(fast(safeSend(20, { to, value: 1n }))))
    yield* eventually(etherOf(to), (wei) => wei === 1n)
    expect(yield* Effect.promise(() => account.isDeployed())).toBe(true)
    const lost = yield* asAdmin(Eth.blockNumber)
    yield* reorgTo(before)
    yield* eventually(etherOf(to), (wei) => wei === 1n)
    yield* devnet.mine(20)
    expect((yield* Fiber.join(paying)).blockNumber).toBeGreaterThan(lost)
  })
)

it.scopedLive("waits out a node that fails, and one that has no receipt yet", () =>
  Effect.gen(function* () {
    const { provide, node, bundler } = yield* created
    const sent = yield* Deferred.make<void>()
    yield* bundler.intercept(broadcast, (call) => Effect.zipRight(Deferred.succeed(sent, undefined), call.forward()))
    yield* node.intercept(["eth_getTransactionReceipt", "eth_getBlockReceipts"], () => Effect.succeed(null), {
      times: 6
    })
    const paying = yield* Effect.fork(provide(send({ to: stranger(), value: 1n })))
    yield* Deferred.await(sent)
    yield* node.intercept("*", () => FaultProxy.http({ status: 502 }), { times: 20 })
    expect((yield* Fiber.join(paying)).status).toBe("success")
  })
)

it.scopedLive("is sped up, cancelled, released and drained like any send", () =>
  Effect.gen(function* () {
    const { provide, layerOf, swallow, etherOf, devnet } = yield* created
    const to = stranger()
    const pay = (key: string, value: bigint) => once(send({ to, value }), key)
    yield* Effect.gen(function* () {
      const { stop } = yield* swallow
      for (const [key, value] of [
        ["slow", 1n],
        ["unwanted", 2n]
      ] as const)
        yield* once(submit({ to, value }), key)
      expect(yield* Send.drain("50 millis")).toHaveLength(2)
      expect(yield* Effect.flatten(Send.explain("slow"))).toMatchObject({ reason: "Waiting" })
      yield* stop
      yield* Effect.provide(Effect.all([Send.speedUp("slow"), Send.cancel("unwanted")]), layerOf())
      yield* pay("slow", 1n)
      const cancelled = { _tag: "Replaced", cancelled: true, cancelRequested: true }
      expect(yield* Effect.flip(pay("unwanted", 2n))).toMatchObject(cancelled)
      yield* devnet.mine(4)
      expect(yield* Effect.flip(pay("unwanted", 2n))).toMatchObject(cancelled)
      expect([yield* Send.drain("1 minute"), yield* etherOf(to)]).toEqual([[], 1n])
      yield* Send.release("unwanted")
      yield* pay("unwanted", 2n)
      expect(yield* etherOf(to)).toBe(3n)
      const key = yield* Account.fromPrivateKey(devnet.accounts[2].privateKey)
      expect(yield* Effect.flip(withAccount(pay("slow", 1n), key))).toMatchObject({ _tag: "KeyConflict" })
    }).pipe(journaled, provide)
  })
)

it.scopedLive("takes turns when the account chooses its own nonce key", () =>
  Effect.gen(function* () {
    const { account, layerOf, etherOf } = yield* rig()
    const to = stranger()
    const layer = layerOf({ account: { ...account, getNonce: () => Promise.resolve(7n << 64n) } })
    yield* quiet(Effect.provide(Effect.replicateEffect(send({ to, value: 1n }), 5, { concurrency: 5 }), layer))
    expect(yield* etherOf(to)).toBe(5n)
  })
)

it.scopedLive("pays each key once, through kills before and after the broadcast", () =>
  Effect.gen(function* () {
    const { devnet, bundler, deployed, ownerKey, etherOf } = yield* rig()
    const to = stranger()
    const path = `${(yield* sqliteUrl).slice("file:".length)}.journal`
    const PAYER = JSON.stringify({ url: devnet.url, bundlerUrl: bundler.url, deployed, ownerKey, to, path, keys: 8 })
    const run = runChild(new URL("payer.ts", import.meta.url), { PAYER })
    for (const [nth, arrives] of [
      [1, false],
      [1, true],
      [3, true],
      [2, false]
    ] as const) {
      yield* Effect.gen(function* () {
        const reached = yield* Deferred.make<void>()
        let seen = 0
        yield* bundler.intercept(broadcast, (call) =>
          ++seen < nth
            ? call.forward()
            : Effect.all([
                arrives ? Effect.ignore(call.forward()) : Effect.void,
                Deferred.succeed(reached, undefined),
                FaultProxy.cut
              ])
        )
        const child = yield* run
        yield* Effect.raceFirst(
          Deferred.await(reached),
          Effect.flatMap(child.exit, ({ output }) => Effect.dieMessage(output))
        )
      }).pipe(Effect.scoped)
    }
    const { code, output } = yield* (yield* run).exit
    expect(code, output).toBe(0)
    expect(yield* etherOf(to)).toBe(0x11111111n)
  })
)

it.scopedLive("lets the Outbox cancel an item that is out or refused, and restore one that a deep reorg undid", () =>
  Effect.gen(function* () {
    const { provide, swallow, bundler, etherOf, reorgTo } = yield* created
    const to = stranger()
    yield* Effect.gen(function* () {
      yield* Effect.forkScoped(
        withParam(Outbox.run({ accounts: [yield* Account.Account] }), { confirmations: 0, bumpAfter: "300 millis" })
      )
      const { stop } = yield* swallow
      yield* Outbox.enqueue("out", { to, value: 1n })
      yield* until("out", ({ _tag }) => _tag === "Pending")
      const paysTo = (call: FaultProxy.Call) => (call.params[0] as any).callData.includes(to.slice(2))
      const fault = yield* bundler.intercept(broadcast, (call) =>
        paysTo(call) ? refuse("AA21 didn't pay prefund")() : call.forward()
      )
      yield* stop
      yield* Outbox.enqueue("refused", { to, value: 2n })
      yield* until("refused", ({ waiting }) => waiting?.reason === "InsufficientFunds")
      for (const key of ["out", "refused"]) {
        yield* Outbox.cancel(key)
        const outcome = yield* ended(key)
        expect([outcome._tag, outcome.fee > 0n]).toEqual(["Cancelled", true])
      }
      yield* fault.remove
      yield* Outbox.enqueue("undone", { to, value: 4n })
      const { blockNumber } = yield* ended("undone")
      yield* reorgTo(blockNumber - 1n)
      expect(yield* eventually(etherOf(to), (wei) => wei > 0n)).toBe(4n)
    }).pipe(Effect.scoped, Effect.provide(outboxAt(yield* sqliteUrl)), provide)
  })
)

it.scopedLive("has a paymaster pay for an account without ether", () =>
  Effect.gen(function* () {
    const { asAdmin, devnet, layerOf, provide, me, token, tokensOf } = yield* rig()
    const signer = privateKeyToAccount(generatePrivateKey())
    const Paymaster = ofVersion("0.7", "VerifyingPaymaster")
    const paymaster = yield* asAdmin(deploy(Paymaster, entryPoints["0.7"].address, signer.address))
    yield* asAdmin(
      send({
        to: paymaster,
        value: Units.ether("1"),
        data: encodeFunctionData({ abi: Paymaster.abi, functionName: "deposit" })
      })
    )
    const service = yield* FaultProxy.make(devnet.url)
    const node = createPublicClient({ transport: http(devnet.url) })
    yield* service.intercept(
      ["pm_getPaymasterStubData", "pm_getPaymasterData"],
      ({ method, params: [given, , chain, context] }) =>
        Effect.promise(async () => {
          expect([chain, context]).toEqual(["0x7a69", { policy: "free" }])
          const operation = toPackedUserOperation(
            formatUserOperation({ ...(given as any), paymaster, signature: "0x" })
          )
          const raw = (await node.readContract({
            address: paymaster,
            abi: Paymaster.abi,
            functionName: "getHash",
            args: [operation, 0, 0]
          })) as any
          const paymasterData = concat([
            encodeAbiParameters([{ type: "uint48" }, { type: "uint48" }], [0, 0]),
            await signer.signMessage({ message: { raw } })
          ])
          return { paymaster, paymasterData, ...(method.includes("Stub") && { paymasterPostOpGasLimit: "0x1" }) }
        })
    )
    yield* devnet.setBalance(me, 0n)
    const to = stranger()
    const transfer = token.write.transfer(to, 1n)
    expect((yield* provide(Effect.flip(transfer))).message).toMatch(/InsufficientFunds.*AA21.*paymasterUrl/)
    const receipt = yield* Effect.provide(
      transfer,
      layerOf({ paymasterUrl: service.url, paymasterContext: { policy: "free" } })
    )
    expect([receipt.userOperation!.paymaster, Receipt.fee(receipt), yield* tokensOf(to)]).toEqual([paymaster, 0n, 1n])
  })
)

it.scopedLive("says what is wrong with a request, an owner or a bundler, and keeps URLs out of it", () =>
  Effect.gen(function* () {
    const { provide, layerOf, bundler, account, deployed, devnet, node, ownerKey } = yield* rig()
    const to = stranger()
    const requests = [
      { to: null, data: "0x00" },
      { to, nonce: 0 },
      { to, accessList: [] }
    ] as const
    const errors = yield* provide(
      Effect.all([...requests.map((request) => Effect.flip(send(request))), Effect.flip(Send.sweep(to))])
    )
    expect(errors).toMatchObject(
      ["to", "nonce", "accessList", "sweep"].map((field) => ({ _tag: "InvalidRequest", field }))
    )
    const old = { ...account, entryPoint: { ...account.entryPoint, version: "0.6" } }
    for (const bad of [
      { account: old },
      { account: Promise.resolve() as never },
      { bundlerUrl: "" },
      { paymasterUrl: "no" }
    ]) {
      const error = yield* Effect.flip(SmartAccount.make({ account, bundlerUrl: bundler.url, ...bad }))
      expect(error.field).toBe(Object.keys(bad)[0])
    }
    const failure = (options: Partial<SmartAccount.Options>) =>
      quiet(Effect.flip(Effect.provide(send({ to }), layerOf(options))))
    const another = yield* Effect.promise(() =>
      simpleAccount(devnet.url, deployed, "0.7", privateKeyToAccount(generatePrivateKey()))
    )
    const misowned = yield* failure({ account: { ...account, signUserOperation: another.signUserOperation } })
    expect(misowned.message).toMatch(/AA24.*Check its owner/)

    const keyed = yield* Effect.promise(() =>
      simpleAccount(`${node.url}/hunter2`, deployed, "0.7", privateKeyToAccount(ownerKey))
    )
    const down = yield* node.intercept("eth_call", refuse("no", -32602))
    const unread = yield* failure({ account: keyed })
    yield* down.remove
    yield* bundler.intercept("eth_chainId", () => Effect.succeed("0x1"))
    const elsewhere = yield* failure({ bundlerUrl: `${bundler.url}/hunter2` })
    expect([unread, elsewhere]).toMatchObject([{ reason: "SignerFailed" }, { reason: "WrongChain" }])
    expect(inspect([unread, (unread as any).cause, elsewhere], { depth: 9 })).not.toMatch(/hunter2/)
  })
)

it.scopedLive("verifies a Safe's signature before and after it exists", () =>
  Effect.gen(function* () {
    const { provide, me: address } = yield* rig("Safe")
    const verdicts = Effect.flatMap(Account.signMessage("yes"), (signature) =>
      Effect.forEach(["yes", "no"], (message) => Signature.verifyOnChain({ address, message, signature }))
    )
    const [before, , after] = yield* provide(Effect.all([verdicts, send({ to: stranger() }), verdicts]))
    expect([before, after]).toEqual([
      [true, false],
      [true, false]
    ])
  })
)

it.scopedLive("tells which operation of a bundle a token returned false for", () =>
  Effect.gen(function* () {
    const { provide, inOneBundle, asAdmin, me } = yield* created
    const token = yield* asAdmin(Effect.tap(Contract.deploy(QuietToken, []), ({ write }) => write.mint(me, 1000n)))
    const all = yield* inOneBundle(
      provide(Effect.forEach([600n, 600n], (value) => submit(token.request.transfer(stranger(), value))))
    )
    const ends = yield* Effect.forEach(all, ({ wait }) => Effect.merge(wait()))
    expect(ends.filter((end) => "reason" in end)).toMatchObject([
      { reason: { args: { message: "The token returned false" } } }
    ])
  })
)

it.scopedLive("takes back the recorded outcome of an operation that a reorg has removed", () =>
  Effect.gen(function* () {
    const { provide, swallow, reorgTo } = yield* created
    const status = (tag: string) =>
      Effect.flatten(
        eventually(
          Send.status("key"),
          Option.exists(({ _tag }) => _tag === tag)
        )
      )
    yield* Effect.gen(function* () {
      yield* Effect.forkScoped(fast(once(safeSend(50, { to: stranger(), value: 1n }), "key")))
      const { blockNumber }: any = yield* status("Mined")
      yield* swallow
      yield* reorgTo(blockNumber - 1n)
      yield* status("Pending")
      expect(yield* Send.recover).toHaveLength(1)
    }).pipe(Effect.scoped, journaled, provide)
  })
)

it.scopedLive("keeps its room in the pool when its own sends are recovered under it", () =>
  Effect.gen(function* () {
    const { provide, etherOf } = yield* created
    const to = stranger()
    yield* Effect.gen(function* () {
      const journal = yield* Journal.Journal
      const recover = Effect.provide(
        Effect.orDie(Send.recover),
        yield* Effect.context<Effect.Effect.Context<typeof Send.recover>>()
      )
      const racing: Journal.Journal = {
        ...journal,
        modify: (...change) => Effect.zipLeft(journal.modify(...change), recover)
      }
      yield* Effect.provideService(
        Effect.replicateEffect(send({ to, value: 1n, poolLimit: 1 }), 3),
        Journal.Journal,
        racing
      )
    }).pipe(journaled, provide)
    expect(yield* etherOf(to)).toBe(3n)
  })
)

it.scopedLive("tells one who joins a key that its author has taken it back", () =>
  Effect.gen(function* () {
    const { provide, layerOf, bundler } = yield* created
    const pay = Effect.flip(once(send({ to: stranger(), value: 1n }), "key"))
    const [offered, read] = [yield* Effect.makeLatch(), yield* Effect.makeLatch()]
    yield* bundler.intercept(broadcast, () =>
      Effect.all([offered.open, read.await, refuse("AA21 didn't pay prefund")()])
    )
    yield* Effect.gen(function* () {
      const journal = yield* Journal.Journal
      const author = yield* Effect.fork(provide(pay))
      yield* offered.await
      const late: Journal.Journal = {
        ...journal,
        get: (id) => Effect.zipLeft(journal.get(id), read.open),
        modify: (...change) => Effect.zipRight(Fiber.await(author), journal.modify(...change))
      }
      const joiner = yield* quiet(Effect.provideService(Effect.provide(pay, layerOf()), Journal.Journal, late))
      expect([yield* Fiber.join(author), joiner]).toMatchObject([{ _tag: "Rejected" }, { _tag: "Unsettled" }])
    }).pipe(journaled)
  })
)

it.scopedLive("fails no item for a paymaster's fault, and restores one that was undone below a later one", () =>
  Effect.gen(function* () {
    const { provide, bundler, node, etherOf, reorgTo } = yield* created
    const to = stranger()
    const paying = (pollInterval: "30 millis" | "300 millis", key: string) =>
      Effect.gen(function* () {
        const run = withParam(Outbox.run({ accounts: [yield* Account.Account] }), {
          confirmations: 0,
          bumpAfter: "300 millis"
        })
        yield* Effect.forkScoped(Effect.provide(run, Provider.layer({ url: node.url, pollInterval })))
        return yield* ended(key)
      })
    yield* Effect.gen(function* () {
      yield* bundler.intercept("eth_estimateUserOperationGas", refuse("AA33 reverted", -32501), { times: 5 })
      yield* Outbox.enqueue("undone", { to, value: 1n })
      const first = yield* Effect.scoped(paying("30 millis", "undone"))
      expect(first._tag).toBe("Confirmed")
      yield* reorgTo(first.blockNumber - 1n)
      yield* Outbox.enqueue("later", { to, value: 2n })
      yield* paying("300 millis", "later")
      expect(yield* eventually(etherOf(to), (wei) => wei > 2n)).toBe(3n)
    }).pipe(Effect.scoped, Effect.provide(outboxAt(yield* sqliteUrl)), provide)
  })
)
