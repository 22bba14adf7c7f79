// What goes wrong in the soak: a chain that misbehaves, and a gateway that fails over.
import { Effect, Random, Schedule } from "effect"
import { Units } from "effect-web3"
import { type Devnet, FaultProxy } from "effect-web3/devnet"

export const counts: Record<string, number> = {}

export const tally = (what: string) => Effect.sync(() => (counts[what] = (counts[what] ?? 0) + 1))

const sometimes = <E, R>(percent: number, what: string, fault: Effect.Effect<unknown, E, R>) =>
  Effect.flatMap(Random.nextRange(0, 100), (roll) =>
    roll < percent ? Effect.andThen(tally(what), fault) : Effect.void
  )

export const mineBadly = (devnet: Devnet.Devnet) => {
  const dropOne = Effect.gen(function* () {
    const { pending } = yield* devnet.request<any>("txpool_content")
    const [first] = Object.values<any>(Object.values<any>(pending)[0] ?? {})
    if (first !== undefined) yield* devnet.dropTransaction(first.hash)
  })
  const block = Effect.all([
    sometimes(4, "drops from the pool", dropOne),
    sometimes(2, "base fee spikes", devnet.setBaseFee(Units.gwei("4"))),
    devnet.mine(1),
    sometimes(4, "reorgs", devnet.reorg(1))
  ])
  return Effect.repeat(block, Schedule.spaced("1500 millis"))
}

export const gatewayTo = Effect.fnUntraced(function* (devnet: Devnet.Devnet) {
  const proxy = yield* FaultProxy.make(devnet.url)
  const refuse = (message: string) => FaultProxy.error({ message })
  const otherBackend = Effect.flatMap(
    Random.choice(["txpool is full", "transaction underpriced", "insufficient funds for transfer", "nonce too low"]),
    refuse
  )
  yield* proxy.intercept("*", (call) =>
    Effect.all([
      sometimes(1, "502 answers", FaultProxy.http({ status: 502 })),
      call.method === "eth_sendRawTransaction"
        ? Effect.all([
            sometimes(3, "lost answers", FaultProxy.loseAnswer(call)),
            sometimes(3, "refusals", refuse("txpool is full")),
            // The gateway fails over: one backend has taken it, and the answer is another's.
            sometimes(3, "refusals after a failover", Effect.andThen(call.forward(), otherBackend)),
            sometimes(1, "unknown refusals", Effect.andThen(call.forward(), refuse("internal error")))
          ])
        : Effect.void
    ]).pipe(Effect.andThen(call.forward()))
  )
  // That other backend also answers some reads. It lags, and has its own pool.
  yield* proxy.intercept(["eth_getTransactionByHash", "eth_getTransactionReceipt", "eth_getTransactionCount"], (call) =>
    Effect.gen(function* () {
      if ((yield* Random.next) > 0.2) return yield* call.forward()
      yield* tally("stale answers")
      if (call.method !== "eth_getTransactionCount") return null
      const block = Math.max(0, Number(yield* Effect.orDie(devnet.request("eth_blockNumber"))) - 2)
      return yield* call.forward(
        call.params[1] === "latest" || call.params[1] === "pending"
          ? [call.params[0], `0x${block.toString(16)}`]
          : call.params
      )
    })
  )

  return proxy.url
})
