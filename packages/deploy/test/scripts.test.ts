import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Contract } from "@effect-web3/contract"
import { Deploy } from "@effect-web3/deploy"
import { Address } from "@effect-web3/primitives"
import { Journal, send } from "@effect-web3/send"
import { Effect } from "effect"
import { Counter, compiled, script, setUp } from "./support.js"

const Owned = {
  abi: [
    "constructor(uint256 size)",
    "function owner() view returns (address)",
    "function fee() view returns (uint256)",
    "function setFee(uint256 fee)",
    "error NoSize()",
    "error TooMuch(uint256 most)"
  ],
  bytecode: compiled.Owned.bytecode
} as const

const pay = (value: bigint) => send({ to: Address.zero, value })

it.scopedLive("refuses a step's own Journal and its second send, on every run, and tells what went out", () =>
  Effect.gen(function* () {
    const { runWhole, sent } = yield* setUp()
    const own = Deploy.step("own", Effect.provide(pay(1n), Journal.layerMemory))
    expect((yield* Effect.flip(runWhole(own))).message).toMatch(/has a Journal of its own/)
    const steps = [
      Deploy.step("same", Effect.zip(pay(1n), pay(1n))),
      Deploy.step("ignored", Effect.zip(pay(1n), Effect.ignore(pay(2n)))),
      Deploy.step("together", Effect.zip(pay(1n), pay(2n), { concurrent: true }))
    ]
    for (const step of [...steps, ...steps]) {
      expect((yield* Effect.flip(runWhole(step))).message).toMatch(/made two sends.*first went out as 0x\w{64}/)
    }
    yield* runWhole(Effect.all([Deploy.step("same", pay(1n)), Deploy.step("second", pay(1n))]))
    expect(yield* sent).toBe(4)
  })
)

it.scopedLive.each([2, 1])("passes a change of metadata, and keeps a contract on request (format %i)", (version) =>
  Effect.gen(function* () {
    const { file, progress, runWhole, sent } = yield* setUp()
    const of = (bytecode: string, start = 1n) =>
      Deploy.contract("Counter", { ...Counter, bytecode }, [start], { salt: "0x01" })
    const { address } = yield* runWhole(of(Counter.bytecode))
    if (version === 1) {
      const json = JSON.parse(readFileSync(file, "utf8"), (key, value) => (key === "logicHash" ? undefined : value))
      writeFileSync(file, JSON.stringify({ ...json, version }))
    }
    const recompiled = Counter.bytecode.replace(/(?<=a264697066735822 ?1220)\w{64}/, "ab".repeat(32))
    expect((yield* runWhole(of(recompiled))).address).toBe(address)
    expect(progress.at(-1)).toMatchObject({ _tag: "Skipped", note: expect.stringMatching(/metadata/) })
    expect(yield* Effect.flip(runWhole(of(recompiled, 2n), { keep: ["Counter"] }))).toMatchObject({
      fields: ["arguments"]
    })

    const changed = (tail: string) => of(`${Counter.bytecode}${tail}`)
    expect((yield* Effect.flip(runWhole(changed("01")))).message).toMatch(/--keep "Counter"/)
    yield* runWhole(changed("01"), { keep: ["Counter"] })
    expect((yield* runWhole(changed("01"))).address).toBe(address)
    expect(yield* Effect.flip(runWhole(changed("02")))).toMatchObject({ fields: ["bytecode"] })
    expect(yield* sent).toBe(1)
  })
)

it.scopedLive("lists all conflicts at once, and sends nothing meanwhile", () =>
  Effect.gen(function* () {
    const { runWhole, sent } = yield* setUp()
    yield* runWhole(Effect.all([script(), Deploy.step("tip", pay(1n))]))
    const news = [Deploy.contract("New", Counter, [0n]), Deploy.step("new", pay(1n))] as const
    const error = yield* Effect.flip(
      runWhole(Effect.all([script(5n, 6n), ...news, Deploy.step("tip", pay(2n)), pay(3n)]))
    )
    expect(error.message).toMatch(/^"Counter".*arguments.*\nThese have changed too: "add" \(data\), "tip" \(value\).$/)
    expect(yield* sent).toBe(3)
  })
)

it.scopedLive("gives a salted constructor's reason, warns of the proxy as owner, and adopts", () =>
  Effect.gen(function* () {
    const { directory, logs, progress, runWhole } = yield* setUp()
    const salted = (size: bigint) => Deploy.contract("Owned", Owned, [size], { salt: "0x01" })
    expect(yield* Effect.flip(runWhole(salted(0n)))).toMatchObject({ reason: { name: "NoSize" } })
    yield* runWhole(Deploy.contract("Counter", Counter, [1n], { salt: "0x01" }))
    expect(logs).toEqual([])
    yield* runWhole(salted(1n))
    expect(logs).toEqual([expect.stringMatching(/"Owned" gave its ownership.* to the CREATE2 proxy/)])
    rmSync(directory, { recursive: true })
    yield* runWhole(salted(1n))
    expect(progress.at(-1)).toMatchObject({ _tag: "Skipped", isAdopted: true })
  })
)

it.scopedLive("names an existing contract, gives old receipts, and decodes an inner contract's revert", () =>
  Effect.gen(function* () {
    const { proxy, runWhole } = yield* setUp()
    const { address } = yield* runWhole(Contract.deploy(Owned, [1n]))
    const Relay = { abi: ["function setFee(address target, uint256 fee)"], bytecode: compiled.Relay.bytecode } as const
    const setFee = (fee: bigint) =>
      Effect.gen(function* () {
        const owned = yield* Deploy.existing("Owned", Owned, Address.checksum(address))
        const relay = yield* Deploy.contract("Relay", Relay)
        yield* Deploy.step("set", relay.write.setFee(owned.address, fee))
        return [yield* Deploy.address("Owned"), (yield* Deploy.receipt("set")).transactionHash]
      })
    expect((yield* Effect.flip(runWhole(setFee(101n)))).message).toBe("Reverted: TooMuch(most: 100)")
    const first = yield* runWhole(setFee(1n))
    yield* proxy.intercept("eth_getTransactionReceipt", () => Effect.succeed(null))
    expect(yield* runWhole(setFee(1n))).toEqual([address, first[1]])

    expect(yield* Effect.flip(runWhole(Deploy.existing("Owned", Owned, Address.zero)))).toMatchObject({
      fields: ["address"]
    })
    expect(yield* Effect.flip(runWhole(Deploy.existing("None", Owned, Address.zero)))).toMatchObject({
      reason: "NotOnChain"
    })
    expect(yield* Effect.flip(runWhole(Deploy.receipt("Owned")))).toMatchObject({ reason: "NotRecorded" })
  })
)

it.scopedLive("ensures a state whenever it has drifted, and fails if the send does not bring it about", () =>
  Effect.gen(function* () {
    const { file, runWhole, sent, text } = yield* setUp()
    const owned = yield* runWhole(Deploy.contract("Owned", Owned, [1n]))
    const fee = (equals: bigint, set = equals) =>
      Deploy.ensure("fee", { read: owned.read.fee(), equals, otherwise: owned.write.setFee(set) })
    const before = text()
    yield* runWhole(Effect.all([fee(0n), fee(30n), fee(30n)]))
    // As if the run had been killed before its record.
    writeFileSync(file, before)
    yield* runWhole(owned.write.setFee(1n))
    yield* runWhole(Effect.all([fee(30n), fee(40n)]))
    expect([yield* runWhole(owned.read.fee()), yield* sent]).toEqual([40n, 5])
    expect((yield* Effect.flip(runWhole(fee(50n, 51n)))).message).toMatch(/"fee" reads 51n and not 50n/)

    const equals = Address.checksum(yield* runWhole(owned.read.owner()))
    yield* runWhole(Deploy.ensure("owner", { read: owned.read.owner(), equals, otherwise: Effect.die("sent") }))
  })
)

it.scopedLive("takes the ether that EIP-7708 logs as paid to the CREATE2 proxy for no token", () =>
  Effect.gen(function* () {
    const { logs, proxy, runWhole } = yield* setUp()
    // A constructor that logs the proxy as its second argument, as a token's mint does.
    const minting = { abi: [], bytecode: "0x335f5f5f5fa360fe5f5360015ff3" } as const
    yield* runWhole(Deploy.contract("Token", minting, [], { salt: "0x01" }))
    const bySystem = (answer: unknown) =>
      JSON.parse(JSON.stringify(answer).replace(/"address":"0x\w+"/g, `"address":"0x${"f".repeat(39)}e"`))
    for (const method of ["eth_getTransactionReceipt", "eth_getBlockReceipts"]) {
      yield* proxy.intercept(method, ({ forward }) => Effect.map(forward(), bySystem))
    }
    yield* runWhole(Deploy.contract("Paid", minting, [], { salt: "0x02" }))
    expect(logs.filter((line) => line.includes("CREATE2 proxy"))).toEqual([expect.stringContaining('"Token"')])
  })
)
