import { describe, expect, expectTypeOf, it } from "@effect/vitest"
import { Effect, Either, Option, Schedule, Stream } from "effect"
import type * as Ethereum from "effect-web3"
import { Abi, Journal, once, Send } from "effect-web3"
import {
  Burrow,
  Contract,
  Keys,
  Legacy,
  Names,
  type NoContract,
  type Rejected,
  type Reverted,
  Transact
} from "effect-web3/burrow"
import { bytes, type Call } from "./grpcServer.js"
import { modelNode } from "./modelNode.js"

const payee = `0x${"ab".repeat(20)}` as const

const setUp = (overrides?: Record<string, (call: Call) => void>) =>
  Effect.gen(function* () {
    const node = yield* modelNode(overrides)
    const key = yield* Keys.generate()
    const connect = Effect.map(
      Burrow.make({ url: node.url, retry: Schedule.recurs(3) }),
      (burrow) =>
        <A, E>(effect: Effect.Effect<A, E, Burrow.Burrow | Keys.Signer>) =>
          effect.pipe(Keys.withSigner(key), Effect.provideService(Burrow.Burrow, burrow))
    )
    return { ...node, key, connect, run: yield* connect }
  })

const pay = Burrow.transfer(payee, 1n)
const times = (count: number) => Effect.all(Array(count).fill(pay) as Array<typeof pay>, { concurrency: "unbounded" })

it.scopedLive("sends nothing under once, which cannot guard it", () =>
  Effect.gen(function* () {
    const { run, state, url } = yield* setUp()
    const legacy = Effect.provide(
      Legacy.broadcastTx({ type: "SendTx", inputs: [], outputs: [] }),
      Legacy.layer(`http://${url}`)
    )
    const sends = Effect.all([Effect.flip(pay), Effect.flip(Transact.sendTxSync({})), Effect.flip(legacy)])
    const errors = yield* run(Effect.provide(once(sends, "key"), Journal.layerMemory))
    expect(errors).toMatchObject(
      Array(3).fill({ reason: "Unsupported", message: expect.stringMatching(/once cannot/) })
    )
    expect(state.offers).toBe(0)
  })
)

describe("sequences", () => {
  it.scopedLive("are right at the first try under concurrent sends", () =>
    Effect.gen(function* () {
      const { accepted, run, state } = yield* setUp()
      const receipts = yield* run(times(25))
      expect(new Set(receipts.map((receipt) => receipt.transactionHash)).size).toBe(25)
      expect([accepted().length, state.offers]).toEqual([25, 25])
    })
  )

  it.scopedLive("are corrected when another process uses the key, also for an equal payment", () =>
    Effect.gen(function* () {
      const { accepted, connect, run } = yield* setUp()
      const other = yield* connect
      yield* Effect.all([run(times(4)), other(times(4))], { concurrency: 2 })
      yield* (yield* connect)(Burrow.transfer(payee, 2n))
      expect(accepted().map((tx) => tx.Inputs[0].Sequence)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9])
    })
  )

  it.scopedLive("are taken for each input, whatever their order", () =>
    Effect.gen(function* () {
      const { accepted, key, run } = yield* setUp()
      const cosigner = yield* Keys.generate()
      const inputs = [key, cosigner].map(({ address }) => ({ Address: address, Amount: 1n }))
      const joint = (Inputs: typeof inputs) =>
        Burrow.send(
          { type: "SendTx", payload: { Inputs, Outputs: [{ Address: payee, Amount: 2n }] } },
          { cosigners: [cosigner] }
        )
      yield* run(Effect.all([joint(inputs), joint(inputs.toReversed()), pay], { concurrency: "unbounded" }))
      expect(accepted()).toHaveLength(3)
    })
  )

  it.scopedLive("are not spent by a refusal", () =>
    Effect.gen(function* () {
      const { run, state } = yield* setUp()
      state.refusal = "insufficient funds"
      const error = yield* Effect.flip(run(pay))
      expect(error).toMatchObject({ _tag: "Rejected", kind: "InsufficientFunds", detail: "insufficient funds" })
      expect(Send.isRetryable(error)).toBe(true)
      state.refusal = ""
      yield* run(pay)
      expect(state.offers).toBe(2)
    })
  )
})

it("has the fields of Ethereum's error wherever it has its tag", () => {
  expectTypeOf<Rejected>().toExtend<Ethereum.Rejected>()
  expectTypeOf<NoContract>().toExtend<Ethereum.NoContract>()
  expectTypeOf<Omit<Reverted, "receipt">>().toExtend<Pick<Ethereum.Reverted, "reason" | "data">>()
})

describe("a lost answer", () => {
  for (const lost of [1, 4]) {
    it.scopedLive(`does not pay twice (${lost} lost)`, () =>
      Effect.gen(function* () {
        const { accepted, run, state } = yield* setUp()
        state.answersToLose = lost
        expect((yield* run(pay)).blockNumber).toBe(10n)
        expect(accepted()).toHaveLength(1)
      })
    )
  }

  it.scopedLive("is made up for while it waits, if the outage outlasts the retries", () =>
    Effect.gen(function* () {
      const { accepted, run, state } = yield* setUp()
      state.offersToLose = 4
      yield* run(pay)
      expect(accepted()).toHaveLength(1)
    })
  )

  it.scopedLive("does not let an equal payment stand for one that never arrived", () =>
    Effect.gen(function* () {
      const { accepted, run, state } = yield* setUp()
      state.offersToLose = 4
      const receipts = yield* run(times(2))
      expect([new Set(receipts.map((receipt) => receipt.transactionHash)).size, accepted().length]).toEqual([2, 2])
    })
  )

  it.scopedLive("ends as TransactionUnsettled, with the hash, if no block has the transaction", () =>
    Effect.gen(function* () {
      const { run } = yield* setUp({ BroadcastTxAsync: (call) => call.cut(), Tx: (call) => call.end(2, "stopping") })
      const hash = expect.stringMatching(/^0x[0-9a-f]{64}$/)
      expect(yield* Effect.flip(run(pay))).toMatchObject({ _tag: "TransactionUnsettled", hash })
    })
  )

  it.scopedLive("is not repeated when the node signs", () =>
    Effect.gen(function* () {
      let calls = 0
      const { run } = yield* setUp({
        SendTxSync: (call) => {
          calls++
          call.cut()
        }
      })
      const error = yield* Effect.flip(run(Keys.withSigner(pay, Keys.node(payee))))
      expect([error._tag, calls]).toEqual(["TransactionUnsettled", 1])
    })
  )
})

describe("Names", () => {
  it.scopedLive("pays for the lease and the fee, and sends no bad name", () =>
    Effect.gen(function* () {
      const { accepted, run } = yield* setUp()
      yield* run(Burrow.withParam(Names.set("a/b", "hi", { blocks: 100 }), { fee: 7n }))
      expect((yield* Effect.flip(run(Names.set("a-b", "hi", { blocks: 100 })))).message).toContain('"-" at 1')
      expect((yield* Effect.flip(run(Names.remove("n".repeat(65))))).message).toContain("may have 64")
      expect(accepted()).toMatchObject([{ Input: { Amount: 3407 }, Name: "a/b", Data: "hi", Fee: 7 }])
    })
  )
})

describe("Keys.remote", () => {
  it.scopedLive("sends through a key service of its own, and refuses a wrong signature", () =>
    Effect.gen(function* () {
      const { accepted, key, run } = yield* setUp()
      let signer: Keys.Key = key
      const store = yield* modelNode({
        PublicKey: (call) => call.reply({ PublicKey: bytes(key.publicKey), CurveType: "ed25519" }),
        Sign: ({ reply, request }) =>
          reply({ Signature: { CurveType: 1, Signature: bytes(Effect.runSync(signer.sign(request.Message))) } })
      })
      const service = yield* Burrow.make(store.url)
      const remotely = Keys.withSigner(pay, yield* run(Keys.remote(key.address, { service })))
      yield* run(remotely)
      signer = yield* Keys.generate()
      expect((yield* Effect.flip(run(remotely)))._tag).toBe("InvalidResponse")
      expect((yield* Effect.flip(run(Keys.remote(payee, { service }))))._tag).toBe("InvalidResponse")
      expect(accepted()).toHaveLength(1)
    })
  )
})

describe("Contract", () => {
  const abi = [
    "function total() view returns (uint256)",
    "function give() payable",
    "function take(uint256 amount) returns (bool)",
    "function take(address from) returns (uint8)",
    "error TooMuch(uint256 most)",
    "event Gave(address indexed by, uint256 amount)"
  ] as const
  const fund = Contract.make(abi, payee)
  const word = (value: bigint) => Either.getOrThrow(Abi.encode(["uint256"], [value]))

  it.scopedLive("adds the fee to the value, and pays only what is payable", () =>
    Effect.gen(function* () {
      const reads: Array<unknown> = []
      const { accepted, run } = yield* setUp({
        CallTxSim: (call) => call.reply({ Result: { Return: bytes(word(BigInt(reads.push(call.request.Input)))) } })
      })
      const paying = Burrow.withParam({ value: 5n, fee: 2n })
      yield* run(paying(fund.write.give()))
      expect((yield* Effect.flip(run(paying(fund.write.take(1n))))).message).toContain("not payable")
      expect(yield* run(paying(fund.read.total()))).toBe(1n)
      expect(reads).toEqual([{ Address: expect.anything() }])
      expect(accepted()).toMatchObject([{ Input: { Amount: 7 }, Fee: 2, GasLimit: 1_000_000 }])
    })
  )

  it.scopedLive("nests parameters as Ethereum's withParam does", () =>
    Effect.gen(function* () {
      const { accepted, run } = yield* setUp()
      const outer = Burrow.withParam({ value: 5n, fee: 2n })
      yield* run(fund.write.give().pipe(Burrow.withParam({ value: undefined, fee: 1n }), outer))
      yield* run(outer(Burrow.withParam(fund.write.take(1n), ({ fee }) => ({ fee }))))
      expect(accepted().map(({ Input }) => Input.Amount)).toEqual([6, 2])
    })
  )

  it.scopedLive("does not simulate a payment, which the node would leave out", () =>
    Effect.gen(function* () {
      const { run } = yield* setUp({ CallTxSim: (call) => call.reply({}) })
      expect(yield* run(fund.simulate.give())).toBeUndefined()
      const error = yield* Effect.flip(run(Burrow.withParam(fund.simulate.give(), { value: 5n })))
      expect(error).toMatchObject({ _tag: "InvalidTransaction", message: expect.stringContaining("without its value") })
    })
  )

  // The node lists a call after its logs and inner calls. A revert marks the call, and not its logs.
  it.scopedLive("leaves out the logs of an inner call that reverted, though the transaction succeeded", () =>
    Effect.gen(function* () {
      const [router, helper] = ["11".repeat(20), "22".repeat(20)]
      const Topics = [Abi.event(abi[5]).topic, word(BigInt(payee))].map(bytes)
      const gave = (amount: bigint) => ({ Log: { Address: bytes(payee), Topics, Data: bytes(word(amount)) } })
      const called = (callee: string, StackDepth: number, Exception?: object) => ({
        Header: { Exception },
        Call: { CallData: { Callee: bytes(callee) }, StackDepth }
      })
      const revert = { Code: 17 }
      const Events = [
        [gave(1n), called(payee, 1)],
        [gave(2n), called(payee, 2), called(helper, 1, revert)],
        [gave(3n), called(helper, 2, revert), gave(4n), called(payee, 1)],
        [gave(5n), called(payee, 1, revert)],
        [called(router, 0)]
      ]
        .flat()
        .map((event: any, Index) => ({ ...event, Header: { ...event.Header, Index, TxHash: bytes(word(9n)) } }))
      const { run } = yield* setUp({
        Tx: (call) => call.reply({ Events }),
        Events: (call) => call.reply({ Height: 9, Events: Events.filter(({ Log }) => Log) })
      })
      const inReceipt = fund.logs.Gave(yield* run(fund.write.give()))
      const streamed = yield* run(Stream.runCollect(fund.events.Gave({}, { fromBlock: 9n, toBlock: 9n })))
      for (const events of [inReceipt, [...streamed]]) {
        expect(events.map(({ args }) => args.amount)).toEqual([1n, 3n, 4n])
      }
    })
  )

  it.scopedLive("decodes custom errors, and narrows the error type as they are caught", () =>
    Effect.gen(function* () {
      const { run, state } = yield* setUp()
      const data = Either.getOrThrow(Abi.error("error TooMuch(uint256 most)").encode({ most: 3n }))
      state.execution = { Exception: { Code: 17 }, Result: { Return: bytes(data) } }
      const caught = fund.write.take(9n).pipe(Contract.catchRevert("TooMuch", ({ args }) => Effect.succeed(args.most)))
      type Left = Extract<Effect.Effect.Error<typeof caught>, Reverted<unknown>>["reason"]["name"]
      expectTypeOf<Left>().toEqualTypeOf<"Error" | "Panic" | "Unknown">()
      expect(yield* run(caught)).toBe(3n)
      state.execution = { Result: { Return: bytes(word(1n)) } }
      const { result } = yield* run(fund.write.take(1n))
      expectTypeOf(result).toEqualTypeOf<Option.Option<boolean>>()
      expect(result).toEqual(Option.some(true))
    })
  )

  it("encodes and decodes, with the ABI's types", () => {
    expect(fund.encode.total()).toEqual(Either.right(Abi.method("function total()").selector))
    expect(fund.decode["take(address)"](word(7n))).toEqual(Either.right(7))
    expect(Either.getOrThrow(Either.flip(fund.decode.take(word(1n)))).reason).toBe("Overload")
    // @ts-expect-error a view is not a write
    expect(fund.write.total).toBeUndefined()
    // @ts-expect-error neither overload takes a boolean
    expect(Either.isLeft(fund.encode.take(true))).toBe(true)
  })

  it.scopedLive("filters events on the node, from the next block, and can pass over a bad log", () =>
    Effect.gen(function* () {
      const { topic } = Abi.event(abi[5])
      const requests: Array<any> = []
      const log = (Data: string) => ({
        Header: { Height: 10 },
        Log: { Address: bytes(payee), Topics: [topic, word(BigInt(payee))].map(bytes), Data: bytes(Data) }
      })
      const { run } = yield* setUp({
        Events: (call) => {
          requests.push(call.request)
          call.send({ Height: 10, Events: [log("00"), log(word(4n))] })
        }
      })
      const first = (options: Contract.EventOptions) =>
        run(Stream.runHead(fund.events.Gave({ by: [payee, `0x${"00".repeat(20)}`] }, options)))
      expect(Option.getOrThrow(yield* first({ onUndecodable: "skip" })).args).toEqual({ by: payee, amount: 4n })
      expect((yield* Effect.flip(first({})))._tag).toBe("AbiError")
      const upper = "AB".repeat(20)
      expect(requests[0]).toEqual({
        BlockRange: { Start: { Index: "10" }, End: { Index: String(2n ** 62n) } },
        Query:
          `EventType = 'LogEvent' AND Address = '${upper}' AND Log0 = '${topic.slice(2).toUpperCase()}' AND ` +
          `(Log1 = '${upper.padStart(64, "0")}' OR Log1 = '${"0".repeat(64)}')`
      })
    })
  )
})
