// SIMULATION_RUNS=5000 runs more seeds, and SIMULATION_FROM=n starts at another.
import { Account } from "@effect-web3/account"
import { Eth, Provider, type Receipt } from "@effect-web3/provider"
import { Journal, once, Send, type SendError, safeSend, submit } from "@effect-web3/send"
import { Prepared } from "@effect-web3/transaction"
import { Context, Effect, Either, Exit, Fiber, Layer, Logger, LogLevel, Scope, TestClock, TestContext } from "effect"
import { expect, it } from "vitest"
import { maxReorg, revertingValue } from "./model.js"
import { outsideValue, sender, World } from "./world.js"

const recipient = `0x${"bb".repeat(20)}` as const
const blockTime = 2000
const faultyBlocks = 14
const blocksToRecover = 80

interface Payment {
  readonly key: string | undefined
  readonly value: bigint
  readonly confirmations: number
  readonly startAt: number
  /** Each outcome that a caller was told. */
  readonly told: Array<Either.Either<Receipt, SendError>>
}

const receiptOf = (told: Either.Either<Receipt, SendError>) =>
  Either.isRight(told) ? told.right : told.left._tag === "Reverted" ? told.left.receipt : undefined

const simulate = (world: World) =>
  Effect.gen(function* () {
    const { model } = world
    const replicas = world.pick([0, 1, 1, 2, 2])
    const stored = Context.get(yield* Layer.build(Journal.layerMemory), Journal.Journal)
    const nodeSigner: Account.Signer = {
      _tag: "Node",
      sendTransaction: (tx) => Eth.sendTransaction({ ...Prepared.toCall(tx, sender), nonce: tx.nonce })
    }
    const account = { address: sender, signer: world.pick([world.signer, nodeSigner]) } as Account.Account
    world.trace.push(`${replicas} replicas with a Journal, signed by ${account.signer._tag}`)
    // Values repeat, so that sends of equal content meet.
    const payments = Array.from(
      { length: 3 + world.below(5) },
      (_, index): Payment => ({
        key: replicas > 0 && world.below(4) > 0 ? `payout:${index}` : undefined,
        value: world.pick([1n, 1n, 2n, revertingValue, BigInt(20 + index)]),
        confirmations: world.below(maxReorg + 2),
        startAt: world.pick([0, 0, world.below(faultyBlocks * blockTime)]),
        told: []
      })
    )

    const pay = (payment: Payment, confirmations = payment.confirmations) =>
      Effect.gen(function* () {
        const timeout = world.fault(20) ? world.below(8000) : undefined
        const request = { to: recipient, value: payment.value, bumpAfter: 6000, poolLimit: 4, timeout }
        const sending =
          world.hasCancels && world.fault(40)
            ? submit(request).pipe(
                Effect.tap(({ cancel }) => Effect.delay(cancel, world.below(2 * blockTime))),
                Effect.flatMap(({ wait }) => wait(confirmations))
              )
            : safeSend(confirmations, request)
        const told = yield* Effect.either(payment.key === undefined ? sending : once(sending, payment.key))
        world.trace.push(
          `told ${payment.key} ${payment.value}: ${Either.match(told, { onLeft: (e) => e.message, onRight: (r) => r.blockNumber })}`
        )
        payment.told.push(told)
        const receipt = receiptOf(told)
        if (receipt !== undefined) {
          const block = model.everMined.get(receipt.blockHash)!
          expect(block.transactions.find(({ hash }) => hash === receipt.transactionHash)?.value).toBe(payment.value)
          expect(block.depth).toBeGreaterThanOrEqual(confirmations)
          expect(Either.isLeft(told)).toBe(payment.value === revertingValue)
        } else if (Either.isLeft(told) && told.left._tag === "Replaced") {
          const { by, nonce } = told.left
          const blocks = [...model.everMined.values()].filter((block) =>
            block.transactions.some((tx) => tx.hash === by && tx.nonce === nonce)
          )
          expect(Math.max(...blocks.map((block) => block.depth))).toBeGreaterThanOrEqual(confirmations)
        }
        return told
      })

    const insist = (payment: Payment, confirmations?: number) =>
      Effect.repeat(Effect.delay(pay(payment, confirmations), 500), { until: (told) => receiptOf(told) !== undefined })

    const tried = new Set<Payment>()
    const work = (payment: Payment) =>
      Effect.gen(function* () {
        yield* Effect.sleep(Math.max(0, payment.startAt - (yield* TestClock.currentTimeMillis)))
        if (payment.key !== undefined) return yield* insist(payment)
        if (tried.has(payment)) return
        tried.add(payment)
        const told = yield* pay(payment)
        if (Either.isLeft(told) && told.left._tag === "Unsettled") yield* Effect.either(Send.resume(told.left.pending))
      })

    const boot = Effect.gen(function* () {
      const scope = yield* Scope.make()
      const provider = yield* Scope.extend(
        Provider.fromTransport(world.transport, { retry: false, pollInterval: 1000 }),
        scope
      )
      const services = Context.make(Provider.Provider, provider).pipe(Context.add(Account.Account, account))
      const context = (
        replicas > 0 ? Context.add(services, Journal.Journal, world.shaky(stored)) : services
      ) as Context.Context<any>
      const run = <A>(effect: Effect.Effect<A, never, any>) => Effect.forkIn(Effect.provide(effect, context), scope)
      const fiber = yield* run(Effect.forEach(payments, work, { concurrency: "unbounded", discard: true }))
      return { run, fiber, kill: Scope.close(scope, Exit.void) }
    })

    const processes = yield* Effect.replicateEffect(boot, Math.max(1, replicas))
    yield* Effect.addFinalizer(() => Effect.forEach(processes, ({ kill }) => kill))
    for (let block = 0; block < faultyBlocks; block++) {
      const moment = world.below(blockTime)
      yield* TestClock.adjust(moment)
      const victim = world.below(processes.length)
      if (replicas > 0 && world.fault(12)) {
        world.trace.push(`process ${victim} is killed`)
        yield* processes[victim]!.kill
        processes[victim] = yield* boot
      }
      yield* TestClock.adjust(blockTime - moment)
      world.tick()
    }

    world.isFaulty = false
    world.trace.push("the faults stop")
    const finish = (fiber: Fiber.Fiber<unknown>) =>
      Effect.gen(function* () {
        for (let block = 0; (yield* Fiber.poll(fiber))._tag === "None"; block++) {
          if (block > blocksToRecover) expect.unreachable("a send is stuck")
          yield* TestClock.adjust(blockTime)
          world.tick()
        }
        yield* Fiber.join(fiber)
      })
    for (const { fiber } of processes) yield* finish(fiber)
    // A reorg may have undone what a caller was told early. Asked again, a key must come right, and the lane still move.
    const keyed = payments.filter(({ key }) => key !== undefined)
    const last: Payment = { key: undefined, value: 50n, confirmations: 0, startAt: 0, told: [] }
    yield* finish(
      yield* processes[0]!.run(
        Effect.forEach([...keyed, last], (one) => insist(one, maxReorg), { concurrency: "unbounded" })
      )
    )
    for (let block = 0; block < 3; block++) world.tick()

    const hashes = keyed.map(({ told }) => receiptOf(told.at(-1)!)!.transactionHash)
    expect(new Set(hashes).size).toBe(keyed.length)
    const isDeep = (payment: Payment) => payment.confirmations >= maxReorg
    for (const value of new Set(payments.map((payment) => payment.value))) {
      const equals = payments.filter((payment) => payment.value === value)
      const sure = equals.filter((one) => one.key !== undefined || (isDeep(one) && one.told.some(receiptOf)))
      const failed = equals.filter(({ key, told: [told], ...one }) => {
        if (key !== undefined || told === undefined || Either.isRight(told) || receiptOf(told)) return false
        return told.left._tag === "Replaced" ? one.confirmations >= maxReorg : told.left._tag !== "Unsettled"
      })
      const paid = model.transactions.filter((tx) => tx.value === value).length
      expect(paid, `payments of ${value}`).toBeGreaterThanOrEqual(sure.length)
      expect(paid, `payments of ${value}`).toBeLessThanOrEqual(equals.length - failed.length)
    }
    expect(model.transactions.filter((tx) => tx.to === sender && tx.value !== 0n && tx.value !== outsideValue)).toEqual(
      []
    )
  })

// Between two timers TestClock gives fibers some real milliseconds to come to rest. One turn of the event loop does here.
const turn = Effect.async<void>((resume) => void setImmediate(() => resume(Effect.void)))
const quickenClock = TestClock.testClockWith((clock) =>
  Effect.sync(() => Object.assign(clock, { awaitSuspended: () => turn }))
)

const first = Number(process.env.SIMULATION_FROM ?? 0)
const runs = Number(process.env.SIMULATION_RUNS ?? 300)

const check = async (seed: number) => {
  const world = new World(seed)
  const run = Effect.andThen(quickenClock, simulate(world)).pipe(
    Effect.scoped,
    Effect.provide(TestContext.TestContext),
    Logger.withMinimumLogLevel(LogLevel.None)
  )
  await Effect.runPromise(run).catch((error) => {
    throw new Error(`Seed ${seed}: ${error.message}\n${world.trace.slice(0, 200).join("\n")}`)
  })
}

it.each([10, 156, 239, 756, 1703])("comes right on seed %i, which once found a fault", check)

for (let from = first; from < first + runs; from += 50) {
  const to = Math.min(from + 50, first + runs)
  it(`pays at most once, tells the truth and recovers: seeds ${from} to ${to - 1}`, { timeout: 300_000 }, async () => {
    for (let seed = from; seed < to; seed++) await check(seed)
  })
}
