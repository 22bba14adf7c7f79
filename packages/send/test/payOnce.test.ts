// What made a key pay twice, or a send tell a wrong outcome, when a node's word was taken for proof.
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Abi } from "@effect-web3/abi"
import { Account, AccountError, withAccount } from "@effect-web3/account"
import { FaultProxy } from "@effect-web3/devnet"
import { type Address, Hex, Units } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Journal, JournalError, JournalFormat, once, Send, send, submit } from "@effect-web3/send"
import type { Params } from "@effect-web3/transaction"
import { secp256k1 } from "@noble/curves/secp256k1.js"
import { Effect, Either, Fiber, Option, Schedule } from "effect"
import { hashAuthorization } from "viem/utils"
import { tempDirectory } from "~test/databases"
import { compile } from "~test/solidity"
import { closeVault, eventually, rig, stranger, Vault } from "./rig.js"

const withJournal = Effect.provide(Journal.layerMemory)
const refuse = (message: string) => FaultProxy.error({ message })

/** The gateway passes one broadcast on, refuses it, and hides every trace of it until `reveal`. */
const lyingOnce = ({ proxy, broadcast }: Effect.Effect.Success<ReturnType<typeof rig>>, message = "txpool is full") =>
  Effect.gen(function* () {
    yield* proxy.intercept(broadcast, (call) => Effect.andThen(call.forward(), refuse(message)), { times: 1 })
    const lookups = yield* proxy.intercept("eth_getTransactionByHash", () => Effect.succeed(null))
    const counts = yield* proxy.intercept("eth_getTransactionCount", () => Effect.succeed("0x0"))
    return { reveal: Effect.all([lookups.remove, counts.remove]) }
  })

describe.each(["key", "node"] as const)("a refusal of a broadcast that got through (%s)", (signing) => {
  it.scopedLive.each([
    "txpool is full",
    "transaction underpriced",
    "insufficient funds for transfer",
    "invalid sender"
  ])("pays a key once after %j, and the second run gives the receipt", (message) =>
    Effect.gen(function* () {
      const node = yield* rig(signing)
      const to = stranger()
      const pay = once(send({ to, value: 5n }), "payout")
      const { reveal } = yield* lyingOnce(node, message)
      expect(yield* node.provide(Effect.flip(pay))).toMatchObject({ _tag: "Rejected" })
      yield* eventually(node.mined, (count) => count === 1)
      yield* reveal
      const receipt = yield* Effect.provide(pay, node.layer)
      expect(yield* Send.status("payout")).toMatchObject({ value: { _tag: "Mined", hash: receipt.transactionHash } })
      expect([yield* node.balance(to), yield* node.mined]).toEqual([5n, 1])
    }).pipe(withJournal)
  )

  it.scopedLive("takes the same nonce again while the first try is still in the pool", () =>
    Effect.gen(function* () {
      const node = yield* rig(signing, { automine: false })
      const to = stranger()
      const pay = node.provide(once(send({ to, value: 5n }), "payout"))
      const { reveal } = yield* lyingOnce(node)
      yield* Effect.flip(pay)
      yield* reveal
      const again = yield* Effect.fork(pay)
      yield* eventually(node.proxy.count(node.broadcast), (count) => count > 1)
      yield* node.devnet.mine(1)
      yield* again
      expect([yield* node.balance(to), yield* node.mined, yield* node.pool]).toEqual([5n, 1, []])
    }).pipe(withJournal)
  )

  it.scopedLive("gives the receipt at once if the chain shows it", () =>
    Effect.gen(function* () {
      const { provide, proxy, broadcast, balance, mined } = yield* rig(signing)
      const to = stranger()
      const isMined = Effect.orDie(eventually(mined, (count) => count === 1))
      yield* proxy.intercept(broadcast, (call) => Effect.all([call.forward(), isMined, refuse("txpool is full")]), {
        times: 1
      })
      yield* provide(send({ to, value: 5n }))
      expect([yield* balance(to), yield* mined]).toEqual([5n, 1])
    })
  )

  it.scopedLive("pays a refused key and an equal one that took its nonce, once each", () =>
    Effect.gen(function* () {
      const { provide, proxy, broadcast, balance } = yield* rig(signing)
      const to = stranger()
      // With a chosen price both sign the same bytes.
      const pay = (key: string) => provide(once(send({ to, value: 5n, gasPrice: Units.gwei("5") }), key))
      yield* proxy.intercept(broadcast, () => refuse("txpool is full"), { times: 1 })
      yield* Effect.flip(pay("a"))
      const [b, a] = [yield* pay("b"), yield* pay("a")]
      expect(a.transactionHash).not.toBe(b.transactionHash)
      expect(yield* balance(to)).toBe(10n)
    }).pipe(withJournal)
  )

  it.scopedLive("lets a refused key change its content, and keeps the try that was mined", () =>
    Effect.gen(function* () {
      const node = yield* rig(signing)
      const to = stranger()
      const pay = (key: string, value: bigint) => node.provide(once(send({ to, value }), key))
      const { reveal } = yield* lyingOnce(node)
      yield* Effect.flip(pay("mined", 5n))
      yield* eventually(node.mined, (count) => count === 1)
      yield* reveal
      expect(yield* Effect.flip(pay("mined", 6n))).toMatchObject({ _tag: "KeyConflict", fields: ["value"] })
      yield* pay("mined", 5n)
      yield* node.proxy.intercept(node.broadcast, () => refuse("txpool is full"), { times: 1 })
      yield* Effect.flip(pay("nowhere", 10n))
      yield* pay("nowhere", 20n)
      expect([yield* node.balance(to), yield* node.mined]).toEqual([25n, 2])
    }).pipe(withJournal)
  )
})

it.scopedLive("keeps a refused key from another account until it is released", () =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, devnet, balance } = yield* rig()
    const to = stranger()
    const pay = once(send({ to, value: 5n }), "payout")
    const fromOther = provide(withAccount(pay, Account.layerPrivateKey(devnet.accounts[1]!.privateKey)))
    yield* proxy.intercept(broadcast, () => refuse("txpool is full"), { times: 1 })
    yield* provide(Effect.flip(pay))
    expect((yield* Effect.flip(fromOther)).message).toMatch(/another from.*refused.*Send.release/)
    yield* Send.release("payout")
    yield* fromOther
    expect((yield* Effect.flip(Send.release("payout"))).message).toMatch(/was mined/)
    expect(yield* balance(to)).toBe(5n)
  }).pipe(withJournal)
)

it.scopedLive("is Reverted when the node mines it and answers with an error that names it", () =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, mined } = yield* rig("node")
    const to = (yield* provide(send({ to: null, data: Vault.bytecode }))).contractAddress!
    // Hardhat with automine answers so by itself.
    yield* proxy.intercept(broadcast, (call) =>
      Effect.flatMap(call.forward(), (txHash) =>
        FaultProxy.error({ message: "Transaction ran out of gas", data: { txHash } })
      )
    )
    const closing = provide(Effect.flip(once(send({ to, data: closeVault, gasLimit: 30_000n }), "close")))
    for (const error of [yield* closing, yield* closing]) {
      expect(error).toMatchObject({ _tag: "Reverted", receipt: { status: "reverted" } })
      expect(Send.isRetryable(error)).toBe(false)
    }
    expect(yield* mined).toBe(2)
  }).pipe(withJournal)
)

it.scopedLive.each([false, true])(
  "finds a transaction that the node has renamed (the gateway repeats it: %s)",
  (repeats) =>
    Effect.gen(function* () {
      const { provide, proxy, broadcast, balance, mined } = yield* rig()
      const to = stranger()
      const names = new Map<string, string>()
      const swap = (value: unknown, back: boolean) =>
        JSON.parse(
          [...names].reduce(
            (text, [real, filed]) =>
              back ? text.replaceAll(real, Hex.keccak256("0x")).replaceAll(filed, real) : text.replaceAll(real, filed),
            JSON.stringify(value)
          )
        )
      yield* proxy.intercept("*", (call) => {
        if (call.method === broadcast)
          names.set(Hex.keccak256(call.params[0] as Hex), Hex.keccak256(`${call.params[0]}00` as Hex))
        return Effect.map(call.forward(swap(call.params, true)), (result) => swap(result, false))
      })
      const isMined = Effect.orDie(eventually(mined, (count) => count === 1))
      if (repeats)
        yield* proxy.intercept(broadcast, (call) => Effect.all([call.forward(), isMined, refuse("nonce too low")]))
      const pay = provide(once(send({ to, value: 5n }), "payout"))
      const receipts = [yield* pay, yield* pay]
      expect(receipts.map(({ transactionHash }) => transactionHash)).toEqual([...names.values(), ...names.values()])
      expect([yield* balance(to), yield* mined]).toEqual([5n, 1])
    }).pipe(withJournal)
)

it.scopedLive("takes an operator's speed-up for the send itself", () =>
  Effect.gen(function* () {
    const { provide, devnet, outside, balance } = yield* rig("key", { automine: false })
    const request = { to: stranger(), value: 5n }
    const pending = yield* provide(once(submit(request), "payout"))
    const hash = yield* outside({ ...request, nonce: 0, gasPrice: Units.gwei("100") })
    yield* devnet.mine(1)
    expect((yield* pending.wait()).transactionHash).toBe(hash)
    yield* devnet.mine(130)
    expect((yield* provide(once(send(request), "payout"))).transactionHash).toBe(hash)
    expect(yield* balance(request.to)).toBe(5n)
  }).pipe(withJournal)
)

it.scopedLive("does not pay again on a stored Replaced that the chain shows to be the send itself", () =>
  Effect.gen(function* () {
    const { provide, layer, devnet, balance } = yield* rig()
    const to = stranger()
    const pay = once(send({ to, value: 5n }), "payout")
    const { transactionHash } = yield* provide(pay)
    const journal = yield* Journal.Journal
    // As the first release wrote it after a speed-up.
    yield* journal.modify(
      JournalFormat.laneOf((yield* journal.get("key:payout"))!),
      "key:payout",
      ({ entry, nonces }) => ({
        nonces,
        entry: {
          ...entry!,
          versions: [{ ...entry!.versions[0]!, hash: Hex.keccak256("0x") }],
          outcome: { ...entry!.outcome!, result: "Replaced" }
        }
      })
    )
    yield* devnet.mine(130)
    expect((yield* Effect.provide(pay, layer)).transactionHash).toBe(transactionHash)
    expect(yield* balance(to)).toBe(5n)
  }).pipe(withJournal)
)

it.scopedLive("never pays a cancelled key, until it is released", () =>
  Effect.gen(function* () {
    const { provide, layer, devnet, balance } = yield* rig("key", { automine: false })
    const request = { to: stranger(), value: 5n }
    const pay = Effect.retry(once(send(request), "payout"), { while: Send.isRetryable, schedule: Schedule.spaced(10) })
    const pending = yield* provide(once(submit(request), "payout"))
    const retrying = yield* Effect.fork(provide(Effect.flip(pay)))
    expect((yield* Effect.flip(Send.release("payout"))).message).toMatch(/may still be mined/)
    yield* pending.cancel
    yield* devnet.mine(130)
    yield* devnet.setAutomine(true)
    for (const error of [yield* Fiber.join(retrying), yield* Effect.provide(Effect.flip(pay), layer)]) {
      expect(error).toMatchObject({ _tag: "Replaced", cancelled: true, cancelRequested: true })
    }
    expect(yield* balance(request.to)).toBe(0n)
    yield* Send.release("payout")
    yield* provide(pay)
    expect(yield* balance(request.to)).toBe(5n)
  }).pipe(withJournal)
)

it.scopedLive.each([{}, { gasPrice: Units.gwei("5") }])(
  "makes two payments or fails, when the pending count hides an equal one of another Provider (%#)",
  (fees) =>
    Effect.gen(function* () {
      const { layer, proxy, devnet, broadcast, balance } = yield* rig("key", { automine: false })
      const request = { to: stranger(), value: 5n, ...fees }
      yield* proxy.intercept("eth_getTransactionCount", (call) =>
        call.forward([call.params[0], call.params[1] === "pending" ? "latest" : call.params[1]])
      )
      yield* Effect.provide(submit(request), layer)
      const second = yield* Effect.fork(Effect.either(Effect.provide(send(request), layer)))
      yield* eventually(proxy.count(broadcast), (count) => count > 1)
      yield* Effect.raceFirst(Fiber.await(second), Effect.forever(Effect.delay(devnet.mine(1), "300 millis")))
      yield* devnet.mine(1)
      const told = yield* Fiber.join(second)
      expect(yield* balance(request.to)).toBe(Either.isRight(told) ? 10n : 5n)
      if (Either.isLeft(told)) expect(told.left).toMatchObject({ _tag: "Rejected", kind: "ReplacementUnderpriced" })
    })
)

it.scopedLive("keeps a key Mined while the node is a block behind", () =>
  Effect.gen(function* () {
    const { provide, layer, proxy, devnet } = yield* rig()
    const pay = once(send({ to: stranger(), value: 5n }), "payout")
    const before = yield* devnet.request("eth_getBlockByNumber", ["latest", false])
    const { transactionHash } = yield* provide(pay)
    const lag = yield* proxy.intercept("*", (call) => {
      if (call.method === "eth_getTransactionCount") return Effect.succeed("0x0")
      if (call.method === "eth_getBlockByNumber") return Effect.succeed(call.params[0] === "latest" ? before : null)
      return /Receipt|ByHash/.test(call.method) ? Effect.succeed(null) : call.forward()
    })
    yield* proxy.resetCounts
    const again = yield* Effect.fork(Effect.provide(pay, layer))
    const statuses = new Set<unknown>()
    const note = Effect.map(Send.status("payout"), (status) => statuses.add(Option.getOrThrow(status)._tag))
    yield* eventually(Effect.andThen(note, proxy.count("eth_getTransactionReceipt")), (looks) => looks > 8)
    yield* lag.remove
    expect((yield* again).transactionHash).toBe(transactionHash)
    expect([...statuses]).toEqual(["Mined"])
  }).pipe(withJournal)
)

describe("an ERC-20 transfer", () => {
  const tokens = compile<"ReturnsFalse" | "LogsNothing" | "ReturnsNothing">(
    new URL("Tokens.sol", import.meta.url),
    "shanghai"
  )
  const transfer = (to: Address, value: bigint) => ({
    to,
    data: Either.getOrThrow(Abi.method("function transfer(address, uint256)").encode([stranger(), value]))
  })
  const token = (name: keyof typeof tokens) =>
    Effect.gen(function* () {
      const node = yield* rig()
      const { contractAddress } = yield* node.provide(send({ to: null, data: tokens[name].bytecode }))
      return { ...node, address: contractAddress! }
    })

  it.scopedLive("that returns false is Reverted for good, also when the state is pruned later", () =>
    Effect.gen(function* () {
      const { provide, layer, proxy, address, mined } = yield* token("ReturnsFalse")
      const pay = Effect.flip(once(send(transfer(address, 101n)), "payout"))
      const [unkeyed, keyed] = [yield* provide(Effect.flip(send(transfer(address, 101n)))), yield* provide(pay)]
      yield* proxy.intercept("eth_call", () => refuse("missing trie node"))
      for (const error of [unkeyed, keyed]) {
        expect(error.message).toMatch(/was mined and reverted.*returned false/)
        expect(Send.isRetryable(error)).toBe(false)
      }
      expect(yield* Send.status("payout")).toMatchObject({ value: { _tag: "Reverted" } })
      const request = {
        ...transfer(address, 1n),
        data: (yield* (yield* Journal.Journal).get("key:payout"))!.content.data
      }
      expect(yield* Effect.provide(Effect.flip(once(send(request), "payout")), layer)).toMatchObject({
        _tag: "Reverted"
      })
      expect(yield* mined).toBe(3)
    }).pipe(withJournal)
  )

  it.scopedLive("that returns false after another in its block has taken the balance is Reverted", () =>
    Effect.gen(function* () {
      const { provide, devnet, address } = yield* token("ReturnsFalse")
      yield* devnet.setAutomine(false)
      const both = yield* provide(Effect.all([submit(transfer(address, 60n)), submit(transfer(address, 60n))]))
      yield* devnet.mine(1)
      const told = yield* Effect.forEach(both, ({ wait }) => Effect.either(wait()))
      expect(told.map(Either.isRight)).toEqual([true, false])
    })
  )

  it.scopedLive("that logs nothing succeeds, also when it takes the whole balance", () =>
    Effect.gen(function* () {
      const { provide, devnet, address } = yield* token("LogsNothing")
      yield* devnet.setAutomine(false)
      const both = yield* provide(Effect.all([submit(transfer(address, 40n)), submit(transfer(address, 60n))]))
      yield* devnet.mine(1)
      expect((yield* Effect.forEach(both, ({ wait }) => wait())).map(({ status }) => status)).toEqual([
        "success",
        "success"
      ])
    })
  )

  it.scopedLive("that logs and returns nothing succeeds, with no call", () =>
    Effect.gen(function* () {
      const { provide, proxy, address } = yield* token("ReturnsNothing")
      expect((yield* provide(send(transfer(address, 100n)))).status).toBe("success")
      expect(yield* proxy.count("eth_call")).toBe(0)
    })
  )
})

it.scopedLive("refuses another chain, and any field that it would drop", () =>
  Effect.gen(function* () {
    const { provide, proxy, me, broadcast } = yield* rig()
    const to = stranger()
    for (const [fields, field] of [
      [{ chainId: 1 }, "chainId"],
      [{ chain: { id: 1 } }, "chainId"],
      [{ account: { address: to } }, "from"],
      [{ gas: 21_000n }, "gas"],
      [{ input: "0x01" }, "input"],
      [{ type: "legacy" }, "type"],
      [{ type: 3 }, "type"],
      [{ maxFeePerBlobGas: 1n }, "maxFeePerBlobGas"],
      [{ feeCurrency: to }, "feeCurrency"]
    ] as const) {
      expect(yield* provide(Effect.flip(send({ to, ...fields } as Params)))).toMatchObject({
        _tag: "InvalidRequest",
        field
      })
    }
    expect(yield* proxy.count(broadcast)).toBe(0)
    yield* provide(send({ to, chainId: 31337n, type: 2, account: me.address, memo: "mine" } as unknown as Params))
    yield* provide(send({ to, chainId: 31337, type: "refund" } as Params))
  })
)

it.scopedLive("sends all its traffic through a wrapper of the Provider", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    const provider = yield* provide(Provider.Provider)
    yield* provide(send({ to: stranger() }))
    const seen = new Set<string>()
    const request: typeof provider.request = (method, params) =>
      Effect.suspend(() => seen.add(method) && provider.request(method, params))
    yield* proxy.resetCounts
    yield* provide(Effect.provideService(send({ to: stranger() }), Provider.Provider, { ...provider, request }))
    // The Provider itself asks for the height, to hold reads to the last receipt's block.
    expect([...seen, "eth_blockNumber"].sort()).toEqual(Object.keys(yield* proxy.counts).sort())
    expect(seen).toContain("eth_sendRawTransaction")
  })
)

it.scopedLive.each([true, false])("backs off from a Journal that dies, and tells the truth (keyed: %s)", (isKeyed) =>
  Effect.gen(function* () {
    const { provide, proxy, broadcast, balance } = yield* rig()
    const inner = yield* Journal.Journal
    const tries: Array<number> = []
    let isDying = true
    let writes = 0
    const modify: Journal.Journal["modify"] = (...args) => {
      if (writes++ === 0 || !isDying) return inner.modify(...args)
      tries.push(performance.now())
      throw new Error("a bug")
    }
    const to = stranger()
    const sending = send({ to, value: 5n })
    const run = Effect.provideService(Journal.Journal, { ...inner, modify })
    const pay = run(provide(isKeyed ? once(sending, "payout") : sending))
    const error = yield* Effect.flip(pay)
    yield* eventually(Effect.void, () => tries.length >= 6)
    expect(tries[5]! - tries[0]!).toBeGreaterThan(150)
    expect(yield* proxy.count(broadcast)).toBe(0)
    isDying = false
    // A write that failed may have been stored, so the send may still be made.
    if (error._tag !== "Unsettled") return expect.unreachable(error.message)
    yield* isKeyed ? pay : run(provide(Send.resume(error.pending)))
    expect(yield* balance(to)).toBe(5n)
  }).pipe(withJournal)
)

it.scopedLive("lets other content have a key whose author died while the signer was asked", () =>
  Effect.gen(function* () {
    const { provide, layer, me, balance } = yield* rig()
    const to = stranger()
    const isAsked = yield* Effect.makeLatch()
    const hanging = Account.layerSigner({
      address: me.address,
      sign: () => Effect.zipRight(isAsked.open, Effect.never)
    })
    const pay = (value: bigint) => once(send({ to, value }), "payout")
    yield* Effect.raceFirst(pay(5n).pipe(withAccount(hanging), Effect.provide(layer)), isAsked.await)
    expect(yield* Send.status("payout")).toEqual(Option.none())
    yield* provide(pay(6n))
    expect(yield* balance(to)).toBe(6n)
  }).pipe(withJournal)
)

it.scopedLive("bumps with the signer of whoever repeats the key", () =>
  Effect.gen(function* () {
    const { provide, devnet, me, pool } = yield* rig("key", { automine: false })
    const account = yield* Account.fromPrivateKey(me.privateKey)
    let signatures = 0
    const signTransaction = (transaction: Account.UnsignedTransaction) =>
      signatures++ === 0
        ? withAccount(Account.signTransaction(transaction), account)
        : Effect.fail(new AccountError({ reason: "SignerFailed", message: "closed" }))
    const request = { to: stranger(), value: 5n, bumpAfter: 100 }
    const closing: Account.Account = { ...account, signer: { _tag: "Local", signTransaction } }
    const first = yield* provide(withAccount(once(submit(request), "payout"), closing))
    yield* eventually(Effect.void, () => signatures > 1)
    const again = yield* Effect.fork(provide(once(send(request), "payout")))
    yield* eventually(pool, ([only]) => only !== undefined && only.hash !== first.hash)
    yield* devnet.mine(1)
    expect((yield* again).transactionHash).not.toBe(first.hash)
  }).pipe(withJournal)
)

it.scopedLive("joins a key whose authorization is signed anew, but not one by another authority", () =>
  Effect.gen(function* () {
    const { provide, devnet, mined } = yield* rig()
    const delegation = { chainId: devnet.chainId, address: stranger(), nonce: 0 }
    const signedBy = (index: number) => {
      const [hash, key] = [hashAuthorization(delegation), devnet.accounts[index]!.privateKey].map((hex) =>
        Buffer.from(hex.slice(2), "hex")
      )
      const bytes = secp256k1.sign(hash!, key!, { prehash: false, format: "recovered", extraEntropy: true })
      return {
        ...delegation,
        yParity: bytes[0]!,
        r: Hex.fromBytes(bytes.slice(1, 33)),
        s: Hex.fromBytes(bytes.slice(33))
      }
    }
    const to = stranger()
    const delegate = (index: number) => provide(once(send({ to, authorizationList: [signedBy(index)] }), "delegate"))
    expect((yield* delegate(1)).transactionHash).toBe((yield* delegate(1)).transactionHash)
    expect(yield* Effect.flip(delegate(2))).toMatchObject({ _tag: "KeyConflict", fields: ["authorizationList"] })
    expect(yield* mined).toBe(1)
  }).pipe(withJournal)
)

it.scopedLive("takes the higher fees and feeCap of a repeat, and keeps them through a restart", () =>
  Effect.gen(function* () {
    const { layer, pool } = yield* rig("key", { automine: false })
    const withFile = Effect.provide(Journal.layerFile(join(yield* tempDirectory, "journal")))
    const to = stranger()
    const pooledAt = (test: (fee: bigint) => boolean) =>
      eventually(pool, ([only]) => only !== undefined && test(BigInt(only.maxFeePerGas)))
    const run = (params: Params, until: Effect.Effect<unknown, unknown>) =>
      Effect.zipRight(once(submit({ to, ...params }), "payout"), until).pipe(withFile, Effect.provide(layer))
    const gwei = (text: `${number}`) => Units.gwei(text)
    yield* run({ maxFeePerGas: gwei("2") }, Effect.void)
    yield* run(
      { maxFeePerGas: gwei("4") },
      pooledAt((fee) => fee === gwei("4"))
    )
    yield* run(
      { feeCap: gwei("9") },
      pooledAt((fee) => fee > gwei("4"))
    )
    yield* run(
      { bumpAfter: 50 },
      pooledAt((fee) => fee > gwei("8"))
    )
    expect(BigInt((yield* pool)[0].maxFeePerGas)).toBeLessThanOrEqual(gwei("9"))
  })
)

it("does not invite a retry of a Journal that is corrupt or of a later release", () => {
  const reasons = ["Unavailable", "Corrupt", "NewerVersion"] as const
  expect(reasons.map((reason) => Send.isRetryable(new JournalError({ reason, message: "" })))).toEqual([
    true,
    false,
    false
  ])
})

it.scopedLive("refuses an entry with a field of a later release", () =>
  Effect.gen(function* () {
    const { provide } = yield* rig()
    yield* provide(once(send({ to: stranger() }), "payout"))
    const text = JournalFormat.entry.encode((yield* (yield* Journal.Journal).get("key:payout"))!)
    for (const before of ['"attempt"', '"purpose"', '"maxFeePerGas"', '"result"']) {
      const decoded = JournalFormat.entry.decode(text.replace(before, `"later":1,${before}`))
      expect(decoded).toMatchObject({ left: { reason: "NewerVersion" } })
    }
    expect(JournalFormat.nonces.decode('{"next":1,"free":[],"later":1}')).toMatchObject({
      left: { reason: "NewerVersion" }
    })
  }).pipe(withJournal)
)
