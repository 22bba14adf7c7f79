// Many streams, and consumers that are killed, behind a gateway whose backends lag, prune, cap, repeat and fork.
import assert from "node:assert/strict"
import { Checkpoints, Provider, type Source } from "@effect-web3/provider"
import { Clock, Effect, Fiber, Layer, Stream } from "effect"
import { type Dice, diceOf } from "./dice.js"
import { answer, type Backend, contract, type Emitted, Network, topic, type View } from "./gateway.js"
import { outage } from "./modelChain.js"
import { type Event, fixedSubject, idOf, type Subject, watchingSubject } from "./subjects.js"

/** What the seeds went through, so that a test can tell that they did. */
export interface Tally {
  consumers: number
  events: number
  /** Of those, the events of Sources with a Watchlist. */
  watched: number
  removals: number
  kills: number
  errors: Record<string, number>
}

export const emptyTally = (): Tally => ({ consumers: 0, events: 0, watched: 0, removals: 0, kills: 0, errors: {} })

const deepestReorg = 8

/** The chain, and what it looked like at each moment. */
class World {
  readonly network: Network
  readonly past: Array<{ at: number; blocks: View; head: number }> = []
  /** Pruning shows only in a block with a transaction, unless the node also denies the receipts of an empty one. */
  readonly pruning: "none" | "busy chain" | "empty blocks too"
  readonly contracts: number
  readonly added = new Map<string, Map<string, number>>()
  highest = 0
  private readonly busy: number
  private readonly skips: number

  constructor(
    private readonly dice: Dice,
    readonly hasWatchlists: boolean
  ) {
    const { pick } = dice
    this.contracts = hasWatchlists ? pick(4, 4, 10) : 4
    this.network = new Network(pick(250, 250, 2000, 12_000), pick("exact", "exact", "full", "full", "empty", "absent"))
    this.busy = pick(0.05, 0.3, 0.9)
    this.pruning = dice.chance(0.12) ? pick("busy chain", "empty blocks too") : "none"
    this.skips = pick(0, 0, 0, 0.15)
  }

  mine(count: number): void {
    const { below, chance } = this.dice
    const emitted = (): Emitted => ({
      address: contract(below(this.contracts)),
      topics: [topic(below(2)), topic(2 + below(3))].slice(0, 1 + below(2))
    })
    for (let mined = 0; mined < count; mined++) {
      const isDue = this.pruning === "busy chain" && this.network.blocks.slice(-2).every((block) => !block?.logs.length)
      const logs = isDue || chance(this.busy) ? (chance(0.05) ? 30 : 1 + below(4)) : 0
      this.network.mine(Array.from({ length: logs }, emitted), chance(this.skips) ? 1 + below(3) : 0)
    }
    this.highest = Math.max(this.highest, this.network.head)
  }

  reorganise(): void {
    const { network } = this
    network.rollbackTo(Math.max(network.head - 1 - this.dice.below(deepestReorg), this.highest - deepestReorg, 0))
  }

  record(at: number): void {
    this.past.push({ at, blocks: this.network.blocks, head: this.network.head })
  }
}

const backendsOf = ({ below, chance, pick }: Dice, world: World, now: () => number, isCalm: () => boolean) => {
  const { network } = world
  const sometimes = <A>(odds: number, value: A) => (chance(odds) ? value : undefined)
  // What no client could tell if it differed between backends: where pruning ends, and a cap of an unusual size.
  const common = {
    prunedBelow: world.pruning === "none" ? undefined : below(network.head),
    prunesEmptyBlocks: world.pruning === "empty blocks too",
    cap: sometimes(0.3, pick(4, 7, 13, 25, 50)),
    needsAddress: chance(0.05),
    nullRoundIsNull: chance(0.3),
    ignoresHash: chance(0.1),
    finality: chance(0.1) ? null : 12 + below(8)
  }
  return Array.from({ length: 1 + below(3) }, (_, index) => {
    const lagMillis = index === 0 ? 0 : pick(0, 1000, 5000, 30_000)
    return {
      ...common,
      capKeepsNewest: (common.cap ?? 0) >= 25 && chance(0.3),
      view: () => (isCalm() ? network : (world.past.findLast(({ at }) => at <= now() - lagMillis) ?? world.past[0]!)),
      mostResults: sometimes(0.2, 5 + below(40)),
      mostBlocks: sometimes(0.3, 2 + below(100)),
      mostValues: sometimes(0.2, 1 + below(3)),
      repeats: chance(0.15),
      addsRemoved: chance(0.15),
      saysNullForEmpty: chance(0.1),
      unknownHashIsEmpty: chance(0.5),
      refusesBeyondHead: chance(0.2),
      lacksBlockReceipts: !common.prunesEmptyBlocks && chance(0.3)
    } as Backend
  })
}

interface Consumer {
  readonly name: string
  readonly held: Array<string>
  readonly expected: (head: number) => ReadonlyArray<string>
  readonly run: Effect.Effect<void, Source.Error, Provider.Provider | Checkpoints.Checkpoints>
  readonly act: Subject["act"]
  readonly isKillable: boolean
  readonly hasEnd: boolean
  /** The typed errors that its node gives cause for. */
  readonly excuses: ReadonlyArray<string>
  error?: Source.Error
  isDone?: boolean
}

const consumerOf = (dice: Dice, world: World, backend: Backend, index: number, tally: Tally): Consumer => {
  const { added, contracts, network } = world
  const { below, chance, pick } = dice
  const from = chance(0.4) ? Math.max(network.head + 2 - below(10), 0) : below(network.head + 1)
  const to = chance(0.2) ? from + below(network.head + 20 - from) : undefined
  // A stream that has ended cannot undo a later reorg.
  const confirmations = to === undefined ? pick<number | "safe">(0, 0, 0, 2, 12, "safe") : deepestReorg + 4
  const options = {
    fromBlock: BigInt(from),
    toBlock: to === undefined ? undefined : BigInt(to),
    confirmations,
    concurrency: 1 + below(4),
    reorgDepth: chance(0.2) ? 16 : undefined
  }
  const isWatching = world.hasWatchlists && chance(0.5)
  const subject = (isWatching ? watchingSubject : fixedSubject)({ dice, network, contracts, added, options })
  const { source } = subject
  const held: Array<string> = []
  const apply = (event: Event) => {
    const id = idOf(event)
    if (isWatching) tally.watched++
    tally.events++
    if (event._tag === "Added") return void held.push(id)
    tally.removals++
    assert.equal(id, held.pop(), "a removal undoes the newest addition")
  }
  const pause = chance(0.2) ? Effect.suspend(() => Effect.sleep(below(4000))) : Effect.void
  const handle = (events: Iterable<Event>) => Effect.map(pause, () => [...events].forEach(apply))
  const isKillable = chance(0.6)
  const run = isKillable ? Checkpoints.consume(`${index}`, source, handle) : Stream.runForEachChunk(source, handle)
  const lastOf = (head: number) =>
    Math.min(
      Math.max(
        head - (confirmations === "safe" ? (backend.finality ?? 0) : confirmations),
        confirmations === "safe" ? 0 : -1
      ),
      to ?? head
    )
  return {
    name: JSON.stringify({ index, isKillable, ...subject.description, ...options }, (_, value) =>
      typeof value === "bigint" ? Number(value) : value
    ),
    held,
    expected: (head) => subject.expected(lastOf(head)),
    act: subject.act,
    run: run as Consumer["run"],
    isKillable,
    hasEnd: to !== undefined,
    excuses: [
      ...(subject.logsFrom < (backend.prunedBelow ?? 0) ? ["StatePruned", "BlockNotFound"] : []),
      ...(confirmations === "safe" && backend.finality === null ? ["BlockNotFound"] : [])
    ]
  }
}

/** Trouble, and then calm, after which each consumer holds the canonical events, or a prefix and a typed error. */
export const simulate = (seed: number, tally: Tally, hasWatchlists = true): Effect.Effect<void> =>
  Effect.gen(function* () {
    const dice = diceOf(seed)
    const { below, chance, pick } = dice
    const clock = yield* Effect.clock
    const world = new World(dice, hasWatchlists)
    const { network } = world
    world.mine(network.blockMillis === 250 ? pick(20, 100, 700) : pick(20, 100, 200))
    // A lagging backend starts behind.
    const blocksIn30Seconds = Math.ceil(30_000 / network.blockMillis)
    world.past.push({ at: -30_000, blocks: network.blocks, head: Math.max(network.head - blocksIn30Seconds, 0) })
    world.record(-1000)

    let isCalm = false
    const backends = backendsOf(
      dice,
      world,
      () => clock.unsafeCurrentTimeMillis(),
      () => isCalm
    )
    const outages = pick(0, 0, 0.05)
    const transport = (method: string, params: unknown) =>
      Effect.flatMap(Effect.sleep(below(40)), () =>
        !isCalm && chance(outages) ? outage(method) : answer(network, pick(...backends), method, params)
      )
    const services = yield* Layer.build(Layer.merge(Provider.layerTransport(transport), Checkpoints.layerMemory))

    const consumers = Array.from({ length: 1 + below(5) }, (_, at) => consumerOf(dice, world, backends[0]!, at, tally))
    const fibers = new Map<Consumer, Fiber.Fiber<void>>()
    const start = (consumer: Consumer) =>
      consumer.run.pipe(
        Effect.match({
          onSuccess: () => void Object.assign(consumer, { isDone: true }),
          onFailure: (error) => void Object.assign(consumer, { error })
        }),
        Effect.provide(services),
        Effect.fork,
        Effect.map((fiber) => fibers.set(consumer, fiber))
      )

    const tick = Math.max(network.blockMillis, 1000) / (network.blockMillis === 12_000 ? 4 : 1)
    for (let round = 0; round < 16; round++) {
      for (const consumer of consumers) {
        const fiber = fibers.get(consumer)
        if (consumer.act) yield* Effect.provide(consumer.act(world.highest), services)
        if (!fiber && chance(0.5)) yield* start(consumer)
        if (fiber && consumer.isKillable && !consumer.error && chance(0.1)) {
          yield* Fiber.interrupt(fiber)
          fibers.delete(consumer)
          tally.kills++
        }
      }
      if (chance(0.25)) world.reorganise()
      world.mine(chance(0.05) ? 20 : network.blockMillis === 250 ? 2 + below(5) : below(3))
      world.record(yield* Clock.currentTimeMillis)
      yield* Effect.sleep(below(2 * tick))
    }

    // Until a block comes after the calm, a stream below the head cannot know of a stale answer.
    isCalm = true
    yield* Effect.sleep(100)
    world.mine(world.highest - network.head + 1)
    for (const consumer of consumers) if (!fibers.has(consumer)) yield* start(consumer)
    const isRight = (consumer: Consumer) => `${consumer.held}` === `${consumer.expected(network.head)}`
    const isSettled = (consumer: Consumer) => consumer.error !== undefined || isRight(consumer)
    for (let waited = 0; waited < 700 && (waited < 3 || !consumers.every(isSettled)); waited++) {
      yield* Effect.sleep("2 seconds")
    }

    for (const consumer of consumers) {
      const { error, excuses, held, name } = consumer
      const exit = yield* Fiber.poll(fibers.get(consumer)!)
      if (exit._tag === "Some") yield* exit.value
      const expected = consumer.expected(network.head)
      tally.consumers++
      assert.deepEqual(held, error ? expected.slice(0, held.length) : expected, `${name} holds other events`)
      if (!error) continue
      const kind = error._tag === "NodeError" ? error.kind : error._tag
      assert.ok(excuses.includes(kind), `${name} ended with ${kind}: ${error.message}`)
      tally.errors[kind] = (tally.errors[kind] ?? 0) + 1
    }
  }).pipe(Effect.scoped)
