import { readdirSync, rmSync, writeFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { Contract } from "@effect-web3/contract"
import { Deploy, DeployError } from "@effect-web3/deploy"
import { Address } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { once, send, submit } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Deferred, Effect, Either, FastCheck as fc, Logger, Schedule } from "effect"
import { Counter, compiled, script, setUp } from "./support.js"

it.scopedLive("does each thing once, for whoever runs it next", () =>
  Effect.gen(function* () {
    const { directory, events, provider, run, sent, text } = yield* setUp()
    expect(yield* run(script())).toBe(3n)
    expect(events.splice(0)).toEqual(["Sent Counter", "Confirmed Counter", "Sent add", "Confirmed add"])
    const first = text()
    expect(JSON.parse(first)).toMatchObject({
      version: 2,
      records: { Counter: { arguments: ["1"], transaction: { blockNumber: 1 } }, add: { kind: "step" } }
    })
    rmSync(`${directory}/.state`, { recursive: true })
    expect(yield* run(script(), { account: 1 })).toBe(3n)
    expect([events, text(), yield* sent]).toEqual([["Skipped Counter", "Skipped add"], first, 2])

    const loaded = yield* Effect.provide(Deploy.load("Counter", Counter, { directory }), provider)
    expect(yield* Effect.provide(loaded.read.count(), provider)).toBe(3n)
    const unknown = yield* Effect.flip(Effect.provide(Deploy.address("add", { directory }), provider))
    expect(unknown.message).toMatch(/has no contract "add". It has Counter./)
  })
)

it.scopedLive("refuses a changed name, until told to redo it", () =>
  Effect.gen(function* () {
    const { run, sent } = yield* setUp()
    yield* run(script())
    const conflict = <E>(effect: Parameters<typeof run<unknown, E>>[0]) => Effect.flip(run(effect))
    expect(yield* conflict(script(5n))).toMatchObject({
      _tag: "DeployConflict",
      step: "Counter",
      fields: ["arguments"]
    })
    expect(yield* conflict(script(1n, 5n))).toMatchObject({ step: "add", fields: ["data"] })
    const rebuilt = Deploy.contract("Counter", { ...Counter, bytecode: `${Counter.bytecode}00` }, [1n], { value: 1n })
    expect(yield* conflict(rebuilt)).toMatchObject({ fields: ["bytecode", "value"] })
    expect(yield* conflict(Deploy.step("Counter", Effect.void))).toMatchObject({ fields: ["kind"] })
    expect((yield* Effect.flip(run(script(), { redo: ["ad"] }))).message).toMatch(/no "ad" to redo.*Counter, add/)
    expect(yield* sent).toBe(2)

    expect(yield* run(Effect.zipRight(script(), script()), { redo: ["add"] })).toBe(5n)
    expect(yield* Effect.flip(run(script(5n), { redo: ["Counter"] }))).toMatchObject({ step: "add", fields: ["to"] })
    expect(yield* run(script(5n), { redo: ["add"] })).toBe(7n)
    expect([yield* run(script(5n)), yield* sent]).toEqual([7n, 5])
  })
)

it.scopedLive("compares a recorded step, whatever its effect does with errors", () =>
  Effect.gen(function* () {
    const { events, run, sent } = yield* setUp()
    const wrappers: Record<string, <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<unknown, unknown, R>> = {
      orDie: Effect.orDie,
      ignore: Effect.ignore,
      mapError: Effect.mapError(() => "mine"),
      retry: (self) => Effect.retry(self, Schedule.spaced("10 millis")),
      uninterruptible: Effect.uninterruptible
    }
    const steps = (value: bigint) =>
      Object.entries(wrappers).map(([name, wrap]) => Deploy.step(name, wrap(send({ to: Address.zero, value }))))
    yield* run(Effect.all([...steps(1n), ...steps(1n)]))
    for (const conflict of yield* run(Effect.forEach(steps(2n), Effect.flip))) {
      expect(conflict).toMatchObject({ _tag: "DeployConflict", fields: ["value"] })
    }
    yield* Effect.exit(run(Deploy.step("dies", Effect.die("a bug"))))
    expect([yield* sent, events.at(-1)]).toEqual([5, "Failed dies"])
  })
)

it.scopedLive.each([true, false])("lets a script load from its own run's records (persist: %s)", (persist) =>
  Effect.gen(function* () {
    const { run } = yield* setUp()
    const both = Effect.all([Deploy.contract("Counter", Counter, [1n]), Deploy.load("Counter", Counter)])
    const [made, loaded] = yield* run(both, { persist })
    expect(loaded.address).toBe(made.address)
  })
)

it.scopedLive("starts afresh on a local chain that was reset, and refuses on any other", () =>
  Effect.gen(function* () {
    const local = yield* setUp()
    const empty = yield* local.devnet.snapshot
    yield* local.run(script())
    yield* local.devnet.revert(empty)
    const statuses = yield* Effect.provide(Deploy.status(local), local.provider)
    expect(statuses.map(({ state }) => state)).toEqual(["Missing", "Missing"])
    expect([yield* local.run(script(4n)), yield* local.sent]).toEqual([6n, 2])
    expect(local.events).toContain("Voided add")

    const real = yield* setUp({ chainId: 5 })
    yield* real.run(script())
    yield* real.devnet.rollback(1)
    expect(yield* Effect.flip(real.run(script()))).toMatchObject({ reason: "NotOnChain" })
    expect(yield* real.sent).toBe(1)
  })
)

it.scopedLive("trusts the blocks of a node that has dropped old receipts", () =>
  Effect.gen(function* () {
    const { proxy, run, sent } = yield* setUp()
    yield* run(script())
    yield* proxy.intercept("eth_getTransactionReceipt", () => Effect.succeed(null))
    expect([yield* run(script()), yield* sent]).toEqual([3n, 2])
  })
)

it.scopedLive("tries a step again after a mined revert, and after its nonce went to another transaction", () =>
  Effect.gen(function* () {
    const { devnet, proxy, run } = yield* setUp()
    const starved = Effect.flatMap(Deploy.contract("Counter", Counter, [1n]), (counter) =>
      Deploy.step("add", counter.write.add(2n).pipe(withParam({ gasLimit: 22_000n })))
    )
    expect(yield* Effect.flip(run(starved))).toMatchObject({ _tag: "Reverted", receipt: { status: "reverted" } })

    const signed = yield* Deferred.make<void>()
    const fault = yield* proxy.intercept("eth_sendRawTransaction", () =>
      Effect.zipRight(Deferred.succeed(signed, undefined), Effect.never)
    )
    yield* Effect.raceFirst(run(script()), signed)
    yield* fault.remove
    const { address } = devnet.accounts[0]
    yield* devnet.request("eth_sendTransaction", [{ from: address, to: address }])
    expect(yield* run(script())).toBe(3n)
  })
)

it.scopedLive("links libraries, pays, confirms, and runs steps at once", () =>
  Effect.gen(function* () {
    const { devnet, run, sent, text } = yield* setUp()
    yield* Effect.forkScoped(Effect.forever(Effect.delay(devnet.mine(), "50 millis")))
    const system = Effect.gen(function* () {
      const sums = yield* Deploy.contract("Sums", compiled.Sums)
      const linked = yield* Deploy.contract("Linked", compiled.Linked, [], { libraries: { Sums: sums.address } })
      const counter = yield* Deploy.contract("Counter", Counter, [0n], { value: 7n, confirmations: 2 })
      expect(
        Number(yield* Eth.blockNumber) - JSON.parse(text()).records.Counter.transaction.blockNumber
      ).toBeGreaterThan(1)
      const add = (name: string) => Deploy.step(name, counter.write.add(1n))
      yield* Effect.forEach(["a", "b", "c", "d", "a"], add, { concurrency: "unbounded" })
      yield* Deploy.step("submitted", submit(counter.request.add(10n)))
      yield* Deploy.step("nothing", Effect.void)
      const sum = Contract.make(["function sum(uint256, uint256) pure returns (uint256)"], linked.address).read.sum
      return yield* Effect.all([sum(1n, 2n), counter.read.count(), Eth.getBalance(counter.address)])
    })
    expect([yield* run(system), yield* run(system), yield* sent]).toEqual([[3n, 14n, 7n], [3n, 14n, 7n], 8])
    expect(Object.keys(JSON.parse(text()).records).join()).toBe("Counter,Linked,Sums,a,b,c,d,submitted")
  })
)

it.scopedLive("gives a salted contract one address, whoever deploys it and wherever", () =>
  Effect.gen(function* () {
    const [one, other] = [yield* setUp(), yield* setUp({ chainId: 5 })]
    const salted = Effect.map(Deploy.contract("Counter", Counter, [9n], { salt: "0x01" }), ({ address }) => address)
    const address = yield* one.run(salted)
    expect(yield* other.run(salted, { account: 1 })).toBe(address)
    expect(yield* one.run(Contract.make(Counter.abi, address).read.count())).toBe(9n)
    rmSync(one.directory, { recursive: true })
    expect([yield* one.run(salted), yield* one.run(salted), yield* one.sent]).toEqual([address, address, 1])

    const factory = "0x4e59b44847b379578588920ca78fbf26c0b4956c"
    const codeOfFactory = one.devnet.request("eth_getCode", [factory, "latest"])
    const genuine = yield* codeOfFactory
    for (const { devnet } of [one, other]) yield* devnet.setCode(factory, "0x")
    const another = Deploy.contract("Another", Counter, [9n], { salt: "0x02" })
    expect([yield* one.run(Effect.flatMap(another, ({ read }) => read.count())), yield* codeOfFactory]).toEqual([
      9n,
      genuine
    ])
    expect((yield* Effect.flip(other.run(another))).message).toMatch(/needs the deterministic deployment proxy/)
  })
)

it.scopedLive("upgrades a proxy that the script manages itself", () =>
  Effect.gen(function* () {
    const { run, sent } = yield* setUp()
    const abi = [
      "constructor(uint256)",
      "function initialize(address)",
      "function upgradeToAndCall(address, bytes) payable",
      "function version() view returns (uint256)"
    ] as const
    const Box = { abi, bytecode: compiled.Box.bytecode }
    const first = Effect.gen(function* () {
      const v1 = yield* Deploy.contract("Box v1", Box, [1n])
      const initialize = yield* Abi.method(abi[1]).encode([yield* Account.address])
      return Contract.make(
        abi,
        (yield* Deploy.contract("Box", compiled.ERC1967Proxy, [v1.address, initialize])).address
      )
    })
    const second = Effect.gen(function* () {
      const box = yield* first
      const v2 = yield* Deploy.contract("Box v2", Box, [2n])
      yield* Deploy.step("upgrade", box.write.upgradeToAndCall(v2.address, "0x"))
      return yield* box.read.version()
    })
    expect(yield* run(Effect.flatMap(first, (box) => box.read.version()))).toBe(1n)
    expect([yield* run(second), yield* run(second), yield* sent]).toEqual([2n, 2n, 4])
  })
)

it.scopedLive("refuses a second send in a step, a step on another chain, and a bad name", () =>
  Effect.gen(function* () {
    const [{ run }, far] = [yield* setUp(), yield* setUp({ chainId: 5 })]
    const pay = (value: bigint) => send({ to: Address.zero, value })
    const message = <E extends Error>(effect: Parameters<typeof run<unknown, E>>[0]) =>
      Effect.map(Effect.flip(run(effect)), (error) => error.message)
    expect(yield* message(Deploy.step("two", Effect.zip(pay(1n), pay(2n))))).toMatch(/made two sends/)
    expect(yield* message(Deploy.step("far", Effect.provide(pay(1n), Provider.layer(far.devnet.url))))).toMatch(
      /another chain/
    )
    expect(yield* message(Deploy.step("a\nb", pay(1n)))).toMatch(/printable/)
    expect(yield* far.sent).toBe(0)
  })
)

it.scopedLive("refuses a name inside itself, and a send that would escape its step's record", () =>
  Effect.gen(function* () {
    const { run, sent } = yield* setUp()
    const nested = Deploy.step("Counter", Deploy.contract("Counter", Counter, [1n]))
    expect((yield* Effect.flip(run(nested))).message).toMatch(/"Counter" is used inside a step of that name/)
    const keyed = Deploy.step("pay", once(send({ to: Address.zero, value: 1n }), "mine"))
    expect((yield* Effect.flip(run(keyed))).message).toMatch(/"pay" has a `once` key of its own/)
    expect(yield* sent).toBe(0)
  })
)

it.scopedLive("sends nothing and overwrites nothing when the records are damaged", () =>
  Effect.gen(function* () {
    const { directory, file, provider, run, sent, text } = yield* setUp()
    yield* run(script())
    const good = text()
    const { address, transaction } = JSON.parse(good).records.Counter
    const damages: Array<[string, RegExp]> = [
      ["", /not valid JSON/],
      [good.slice(0, 200), /not valid JSON/],
      [good.replace('"version": 2', '"version": 3'), /has format 3.*Upgrade/],
      [good.replace("31337", "1"), /for chain 1/],
      [good.replace(address, "0x12"), /damaged at records.Counter.address/],
      [good.replace('"arguments"', '"note": 1, "arguments"'), /damaged at records.Counter.note/],
      [good.replace('"add"', '"Counter"'), /has "Counter" twice/],
      [good.replace('"add"', '"__proto__"'), /damaged at records.__proto__/],
      [good.replace('"1"', "[".repeat(20_000) + "]".repeat(20_000)), /nested too deeply/],
      [good.replace(address, Address.zero), /did not create 0x0000/],
      [good.replace(transaction.hash, `0x${"11".repeat(32)}`), /block 1 has no transaction/]
    ]
    for (const [damaged, message] of damages) {
      writeFileSync(file, damaged)
      expect((yield* Effect.flip(run(Deploy.contract("New", Counter, [0n])))).message).toMatch(message)
      expect([text(), yield* sent]).toEqual([damaged, 2])
    }
    writeFileSync(file, `\ufeff${good.replace(address, Address.checksum(address)).replaceAll("\n", "\r\n")}`)
    expect(yield* run(script())).toBe(3n)

    const edits = fc.sample(fc.tuple(fc.nat(good.length), fc.nat(8), fc.string({ maxLength: 3 })), {
      seed: 1,
      numRuns: 150
    })
    yield* Effect.forEach(edits, ([at, cut, patch]) =>
      Effect.gen(function* () {
        writeFileSync(file, good.slice(0, at) + patch + good.slice(at + cut))
        const result = yield* Effect.either(Deploy.address("Counter", { directory }))
        if (Either.isLeft(result)) expect(result.left).toBeInstanceOf(DeployError)
        else expect(result.right).toBe(address)
      })
    ).pipe(Effect.provide(provider))
  })
)

it.scopedLive("says when the directory cannot be used, and does not touch it without `persist`", () =>
  Effect.gen(function* () {
    const { directory, file, run } = yield* setUp()
    expect([yield* run(script(), { persist: false }), readdirSync(directory)]).toEqual([3n, []])
    writeFileSync(file, "")
    expect(yield* Effect.flip(run(script(), { directory: file }))).toMatchObject({ reason: "Unavailable" })
  })
)

it.scopedLive("lets nothing out of a dry run, by another Provider or by a run inside it", () =>
  Effect.gen(function* () {
    const [{ directory, run }, real, far] = [yield* setUp(), yield* setUp(), yield* setUp({ chainId: 5 })]
    const refusal = <E extends Error>(effect: Parameters<typeof run<unknown, E>>[0], persist = false) =>
      Effect.map(Effect.flip(run(effect, { persist })), (error) => error.message)
    const pay = Effect.provide(send({ to: Address.zero, value: 1n }), real.provider)
    expect(yield* refusal(pay)).toMatch(/only through its own Provider/)
    expect(yield* refusal(Deploy.step("pay", pay))).toMatch(/only through its own Provider/)

    const inner = Effect.provide(script(), Deploy.layer({ directory }))
    expect(yield* refusal(inner)).toMatch(/inside another run/)
    expect(yield* refusal(Effect.provide(inner, far.provider))).toMatch(/inside another run/)
    expect([yield* real.sent, yield* far.sent, readdirSync(directory)]).toEqual([0, 0, []])
    expect(yield* refusal(inner, true)).toMatch(/inside another run/)
    expect(yield* run(far.run(script()))).toBe(3n)
  })
)

it.scopedLive("warns once of sends outside a step, and names what an unchecked script got wrong", () =>
  Effect.gen(function* () {
    const { run } = yield* setUp()
    const lines: Array<string> = []
    const logged = Effect.provide(
      Logger.replace(
        Logger.defaultLogger,
        Logger.make(({ message }) => lines.push(String(message)))
      )
    )
    const pay = send({ to: Address.zero, value: 1n })
    const warnings = () => lines.filter((line) => line.includes("outside Deploy.step")).length
    yield* logged(run(Effect.all([script(), once(pay, "mine")])))
    expect(warnings()).toBe(0)
    yield* logged(run(Effect.all([pay, pay])))
    expect(warnings()).toBe(1)

    const request = Contract.make(Counter.abi, Address.zero).request.add(1n)
    const step = Deploy.step("a", request as unknown as Effect.Effect<void>)
    expect((yield* Effect.flip(run(step))).message).toMatch(/"a" needs an Effect/)
    const typo = Deploy.contract("B", undefined as unknown as typeof Counter, [1n])
    expect((yield* Effect.flip(run(typo))).message).toMatch(/"B" needs a generated module/)
  })
)
