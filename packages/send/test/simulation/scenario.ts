// One seed: services that pay through the world, and what must be true of the chain afterwards.
import assert from "node:assert/strict"
import { Account } from "@effect-web3/account"
import { Eth, Provider, type Receipt } from "@effect-web3/provider"
import { Journal, once, Send, type SendError, safeSend, submit } from "@effect-web3/send"
import { Prepared } from "@effect-web3/transaction"
import { Context, Effect, Either, Exit, Fiber, Layer, Scope, TestClock } from "effect"
import { maxReorg, revertingValue } from "./chain.js"
import { checkOf } from "./check.js"
import { outsideValue, sender, type World } from "./world.js"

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

/** A key that was cancelled on request has its outcome, as one with a receipt has. */
const isCancelled = (told: Either.Either<Receipt, SendError>) =>
  Either.isLeft(told) && told.left._tag === "Replaced" && told.left.cancelRequested === true

const simulate = (world: World) =>
  Effect.gen(function* () {
    const { chain } = world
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
          `told ${payment.key} ${payment.value}: ${Either.match(told, { onLeft: (e) => e.message.replace(sender, "").slice(0, 90), onRight: (r) => r.transactionHash.slice(0, 6) })}`
        )
        payment.told.push(told)
        const receipt = receiptOf(told)
        if (receipt !== undefined) {
          const block = chain.everMined.get(receipt.blockHash)!
          assert.equal(block.transactions.find(({ hash }) => hash === receipt.transactionHash)?.value, payment.value)
          assert(block.depth >= confirmations, "a receipt came too early")
          assert.equal(Either.isLeft(told), payment.value === revertingValue)
        } else if (Either.isLeft(told) && told.left._tag === "Replaced") {
          const { by, nonce } = told.left
          assert.equal(Send.isRetryable(told.left), !isCancelled(told))
          const blocks = [...chain.everMined.values()].filter((block) =>
            block.transactions.some((tx) => tx.hash === by && tx.nonce === nonce)
          )
          assert(
            blocks.some(({ depth }) => depth >= confirmations),
            "Replaced came too early"
          )
        }
        return told
      })

    const insist = (payment: Payment, confirmations?: number) =>
      Effect.repeat(Effect.delay(pay(payment, confirmations), 500), {
        until: (told) => receiptOf(told) !== undefined || isCancelled(told)
      })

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

    const clock = world.clock(yield* Effect.clock)
    const boot = Effect.gen(function* () {
      const scope = yield* Scope.make()
      const provider = yield* Scope.extend(
        Effect.withClock(Provider.fromTransport(world.transport, { retry: false, pollInterval: 1000 }), clock),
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
          assert(block <= blocksToRecover, "a send is stuck")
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

    const isDeep = (payment: Payment) => payment.confirmations >= maxReorg
    const cancelled = keyed.filter(({ told }) => isCancelled(told.at(-1)!))
    for (const payment of keyed) {
      if (isDeep(payment) && payment.told.some(isCancelled))
        assert(cancelled.includes(payment), "a cancelled key was paid")
    }
    const sure = payments.filter((one) => (one.key !== undefined || isDeep(one)) && one.told.slice(-1).some(receiptOf))
    const hashes = sure.map(({ told }) => receiptOf(told.at(-1)!)!.transactionHash)
    assert.equal(new Set(hashes).size, sure.length, "two sends share a transaction")
    for (const hash of hashes)
      assert(
        chain.transactions.some((tx) => tx.hash === hash),
        "a receipt is not on the chain"
      )
    // Without a key, `Rejected` is only as true as the node.
    const failed = payments.filter(({ key, value, told: [told], ...one }) => {
      if (key !== undefined || told === undefined || Either.isRight(told) || receiptOf(told)) return false
      if (told.left._tag === "Rejected") return !world.misreported.has(value)
      return told.left._tag === "Replaced" ? one.confirmations >= maxReorg : told.left._tag !== "Unsettled"
    })
    for (const value of new Set(payments.map((payment) => payment.value))) {
      const count = (among: ReadonlyArray<{ readonly value: bigint }>) =>
        among.filter((one) => one.value === value).length
      const most = count(payments) - count(failed) - count(cancelled)
      assert(count(chain.transactions) <= most, `${value} was paid too often`)
    }
    assert(chain.transactions.every(({ to, value }) => to !== sender || value === 0n || value === outsideValue))
  })

export const check = checkOf(simulate)
