import { Effect, Either, Option } from "effect"
import { Units } from "effect-web3"
import { FaultProxy } from "effect-web3/devnet"
import { parseTransaction } from "viem"
import { times } from "../inputs.js"
import { becomes, type Scenario, type Stage, settled, type Verdict } from "./stage.js"

const to = "0x00000000000000000000000000000000000a11ce"
const broadcast = "eth_sendRawTransaction"

const pooled = ({ devnet }: Stage) =>
  Effect.map(
    devnet.request<{ pending: Record<string, Record<string, { hash: `0x${string}` }>> }>("txpool_content"),
    ({ pending }) => Object.values(pending).flatMap((byNonce) => Object.values(byNonce))
  )

/** Starts one payment on a chain that does not mine, and returns when it is in the pool. */
const hold = (stage: Stage) =>
  Effect.gen(function* () {
    yield* stage.devnet.setAutomine(false)
    const outcome = settled((yield* stage.connect()).pay({ to, value: 1n }))
    yield* becomes(Effect.map(pooled(stage), (all) => all.length > 0))
    // Time for the library to see its own transaction in the pool.
    yield* Effect.sleep("500 millis")
    return { outcome, hash: (yield* pooled(stage))[0]!.hash }
  })

const mineOn = (stage: Stage, before: Effect.Effect<unknown, unknown> = Effect.void) =>
  Effect.forkScoped(Effect.forever(Effect.delay(Effect.andThen(before, stage.devnet.mine(1)), "500 millis")))

/** Right when it reports a receipt, and the chain shows one payment. */
const judge = (stage: Stage, outcome: ReturnType<typeof settled<string>>): Effect.Effect<Verdict> =>
  Effect.zipWith(outcome, stage.balance(to), (told, paid) => {
    const chain = ["not paid", "paid once", "paid twice"][Number(paid)]
    const report = Option.match(told, {
      onNone: () => "still waiting",
      onSome: (one) => (Either.isRight(one) ? "" : "an error")
    })
    return { isRight: paid === 1n && report === "", text: report === "" ? chain! : `${report}; ${chain}` }
  })

const crowd = (name: string, isRefused: (index: number) => boolean): Scenario => ({
  name,
  play: (stage) =>
    Effect.gen(function* () {
      const values = times(200, (index) => (isRefused(index) ? 7n : 1n))
      yield* stage.proxy.intercept(broadcast, (call) =>
        parseTransaction(call.params[0] as never).value === 7n
          ? FaultProxy.error({ message: "txpool is full" })
          : call.forward()
      )
      const client = yield* stage.connect()
      const all = Promise.allSettled(values.map((value) => client.pay({ to, value })))
      // A library is waited for as long as it gets anything more broadcast or mined.
      const progress = Effect.map(Effect.zip(stage.proxy.count(broadcast), stage.balance(to)), String)
      for (let before = ""; before !== (yield* progress); ) {
        before = yield* progress
        yield* settled(all)
      }
      const [good, paid] = [values.filter((value) => value === 1n).length, Number(yield* stage.balance(to))]
      return { isRight: paid === good, text: `${paid} of ${good} mined` }
    })
})

export const sendScenarios: ReadonlyArray<Scenario> = [
  crowd("200 concurrent sends", () => false),
  crowd("the same, with every tenth refused", (index) => index % 10 === 9),
  {
    name: "the answer to a broadcast is lost",
    play: (stage) =>
      Effect.gen(function* () {
        yield* stage.proxy.intercept(broadcast, FaultProxy.loseAnswer, { times: 1 })
        return yield* judge(stage, settled((yield* stage.connect()).pay({ to, value: 1n })))
      })
  },
  {
    name: "it is dropped from the pool",
    play: (stage) =>
      Effect.gen(function* () {
        const { outcome, hash } = yield* hold(stage)
        yield* Effect.andThen(stage.devnet.dropTransaction(hash), mineOn(stage))
        return yield* judge(stage, outcome)
      })
  },
  {
    name: "the base fee rises above its fee, and stays",
    play: (stage) =>
      Effect.gen(function* () {
        const { outcome } = yield* hold(stage)
        yield* mineOn(stage, stage.devnet.setBaseFee(Units.gwei("8")))
        return yield* judge(stage, outcome)
      })
  },
  {
    name: "receipts fail for two seconds",
    play: (stage) =>
      Effect.gen(function* () {
        const { outcome } = yield* hold(stage)
        const message = "transaction indexing is in progress"
        const fault = yield* stage.proxy.intercept("eth_getTransactionReceipt", () => FaultProxy.error({ message }))
        yield* Effect.andThen(mineOn(stage), Effect.delay(fault.remove, "2 seconds"))
        return yield* judge(stage, outcome)
      })
  },
  {
    name: "someone else uses its nonce",
    play: (stage) =>
      Effect.gen(function* () {
        const { outcome } = yield* hold(stage)
        const { address } = stage.devnet.accounts[0]
        yield* stage.devnet.request("eth_sendTransaction", [
          { from: address, to: address, nonce: "0x0", gasPrice: "0xfffffffff" }
        ])
        yield* mineOn(stage)
        const told = Option.map(yield* outcome, Either.match({ onLeft: String, onRight: () => "a receipt" }))
        const isRight = Option.exists(told, (text) => /replaced/i.test(text))
        return { isRight, text: isRight ? "says so" : Option.isNone(told) ? "still waiting" : "does not say so" }
      })
  },
  {
    name: "a reorg moves it during its confirmations",
    play: (stage) =>
      Effect.gen(function* () {
        const { devnet } = stage
        const outcome = settled((yield* stage.connect()).pay({ to, value: 1n, depth: 5 }))
        yield* becomes(Effect.map(stage.balance(to), (paid) => paid > 0n))
        yield* Effect.andThen(devnet.mine(1), Effect.sleep("1 second"))
        const [hash] = (yield* devnet.request<{ transactions: Array<string> }>("eth_getBlockByNumber", ["0x1", false]))
          .transactions
        const transaction = yield* devnet.request<`0x${string}`>("eth_getRawTransactionByHash", [hash])
        yield* Effect.andThen(devnet.reorg(2, [{ transaction, offset: 1 }]), mineOn(stage))
        const told = Option.flatMap(yield* outcome, Either.getRight)
        const { blockHash } = yield* devnet.request<{ blockHash: string }>("eth_getTransactionReceipt", [hash])
        const isRight = Option.contains(told, blockHash)
        return { isRight, text: isRight ? "the new block" : Option.isSome(told) ? "the orphaned block" : "no receipt" }
      })
  },
  {
    name: "the job stops after its broadcast, and is run again",
    play: (stage) =>
      Effect.gen(function* () {
        const payment = { to, value: 1n, key: "payout" } as const
        yield* Effect.scoped(
          Effect.gen(function* () {
            const client = yield* stage.connect()
            yield* stage.proxy.intercept(broadcast, (call) => Effect.andThen(call.forward(), Effect.never), {
              times: 1
            })
            client.pay(payment).catch(() => undefined)
            yield* becomes(Effect.map(stage.balance(to), (paid) => paid > 0n))
          })
        )
        return yield* judge(stage, settled((yield* stage.connect()).pay(payment)))
      })
  }
]
