// Three replicas on one PostgreSQL and one key pay while they are killed and the chain misbehaves. Run: npm run soak
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Console, Effect, Fiber, Random, Schedule } from "effect"
import { Account, type Address, Contract, Eth, Provider, Units } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { postgresUrl } from "~test/databases"
import { Gold } from "../../quickstart/src/contracts/index.js"
import { startService } from "./service.js"

const total = Number(process.env.PAYOUTS ?? 2000)
const recipients = Array.from(
  { length: 250 },
  (_, index): Address => `0x${(0xabc000 + index).toString(16).padStart(40, "0")}`
)

const soak = Effect.gen(function* () {
  const devnet = yield* Devnet.make()
  const proxy = yield* FaultProxy.make(devnet.url)
  const { address, privateKey } = devnet.accounts[0]
  const direct = Effect.provide([Provider.layer(devnet.url), Account.layerPrivateKey(privateKey)])
  const counts: Record<string, number> = {}
  const tally = (what: string) => Effect.sync(() => (counts[what] = (counts[what] ?? 0) + 1))
  const sometimes = <E, R>(percent: number, what: string, fault: Effect.Effect<unknown, E, R>) =>
    Effect.flatMap(Random.nextRange(0, 100), (roll) =>
      roll < percent ? Effect.andThen(tally(what), fault) : Effect.void
    )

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
  const gold = yield* direct(Contract.deploy(Gold, [Units.ether("1")]))
  yield* devnet.setAutomine(false)
  yield* Effect.forkScoped(Effect.repeat(block, Schedule.spaced("400 millis")))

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
        call.params[1] === "latest" || call.params[1] === "pending" ? [address, `0x${block.toString(16)}`] : call.params
      )
    })
  )

  const env = {
    ETH_RPC_URL: proxy.url,
    ETH_PRIVATE_KEY: privateKey,
    DATABASE_URL: yield* postgresUrl,
    POLL_INTERVAL: "250 millis",
    BUMP_AFTER: "4 seconds"
  }
  const start = Effect.retry(startService(env), { times: 5 })
  const replicas = yield* Effect.replicateEffect(start, 3, { concurrency: 3 })
  const killOne = Effect.gen(function* () {
    const victim = yield* Random.nextIntBetween(0, replicas.length)
    yield* Effect.andThen(replicas[victim]!.kill, tally("replicas killed"))
    replicas[victim] = yield* start
  })
  const killing = yield* Effect.forkScoped(Effect.forever(Effect.delay(killOne, "5 seconds")))

  const payouts = Array.from({ length: total }, (_, index) => ({
    key: `soak-${index}`,
    to: recipients[index % recipients.length]!,
    amount: BigInt(1_000_000 + index * 7919),
    token: index % 3 === 0 ? gold.address : undefined
  }))
  // Each key goes to two replicas at once, as from a client that retries too eagerly.
  const insist = ({ key, to, amount, token }: (typeof payouts)[number]) =>
    Effect.flatMap(Random.nextIntBetween(0, replicas.length), (index) =>
      replicas[index]!.pay(key, { to, amount: `${amount}`, token })
    ).pipe(
      Effect.filterOrFail(({ status }) => status === "paid"),
      Effect.tapError(() => tally("requests repeated")),
      Effect.retry(Schedule.spaced("300 millis"))
    )
  const [took, answers] = yield* Effect.forEach(
    payouts,
    (payout) => Effect.replicateEffect(insist(payout), 2, { concurrency: 2 }),
    {
      concurrency: 100
    }
  ).pipe(Effect.timeout("30 minutes"), Effect.timed)
  yield* Fiber.interrupt(killing)

  const owed = (to: Address, token: Address | undefined) =>
    payouts.reduce((sum, payout) => (payout.to === to && payout.token === token ? sum + payout.amount : sum), 0n)
  const wrong = yield* direct(
    Effect.filter(recipients, (to) =>
      Effect.zipWith(
        Eth.getBalance(to),
        gold.read.balanceOf(to),
        (wei, tokens) => wei !== owed(to, undefined) || tokens !== owed(to, gold.address)
      )
    )
  )
  const hashes = new Set(answers.flat().map(({ hash }) => hash))
  const fillers = (yield* direct(Eth.getTransactionCount(address))) - 1 - total
  yield* Console.table({
    payouts: total,
    took: String(took),
    ...counts,
    "gaps filled": fillers,
    "distinct hashes": hashes.size,
    "wrong balances": wrong.length
  })
  if (wrong.length > 0 || hashes.size !== total)
    return yield* Effect.fail(new Error(`Wrong balances: ${wrong.join(", ")}`))
})

NodeRuntime.runMain(Effect.scoped(soak))
