// A gateway over several backends, an operator, a wall clock, a Journal and a signer. All of them misbehave at random,
// until the faults are switched off. The backends keep their traits after that.
import { type Account, AccountError } from "@effect-web3/account"
import { Provider, type ProviderError, TransportError } from "@effect-web3/provider"
import { type Journal, JournalError } from "@effect-web3/send"
import { type Clock, Effect } from "effect"
import { Backend, Refusal, wordings } from "./backend.js"
import { Chain, countOf, maxReorg, pack, plenty, type Tx, unit } from "./chain.js"

export const sender = `0x${"aa".repeat(20)}` as const
export const outsideValue = 999n

export class World {
  readonly chain: Chain
  readonly backends: ReadonlyArray<Backend>
  readonly trace: Array<string> = []
  /** Whether callers cancel some of their sends. */
  readonly hasCancels: boolean
  /** The values of the transactions that a pool took while the gateway answered with a refusal. */
  readonly misreported = new Set<bigint>()
  isFaulty = true
  private state: number
  private readonly harshness: number
  private late: Array<Tx> = []
  private clockOffset = 10 ** 9

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) >>> 0
    this.hasCancels = seed % 4 === 1
    this.harshness = this.pick([0.3, 1, 1, 2])
    this.chain = new Chain(this.below(5) === 0)
    const { geth, besu, frontier, opaque } = wordings
    const traits = () => ({
      words: this.pick([geth, geth, besu, frontier, opaque]),
      poolSize: this.pick([1, 2, 64, 64]),
      wantsOrder: this.below(5) === 0,
      stateDepth: this.pick([1, Infinity, Infinity, Infinity]),
      hidesPool: this.below(4) === 0
    })
    this.backends = Array.from({ length: 1 + this.below(3) }, () => new Backend(traits(), this.chain.blocks))
    this.trace.push(JSON.stringify(this.backends.map(({ traits }) => ({ ...traits, words: traits.words.known }))))
  }

  below(limit: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0
    return Math.floor((this.state / 2 ** 32) * limit)
  }

  pick<A>(choices: ReadonlyArray<A>): A {
    return choices[this.below(choices.length)]!
  }

  fault(percent: number): boolean {
    return this.isFaulty && this.below(100) < percent * this.harshness
  }

  private anyBackend(): Backend {
    return this.pick(this.backends)
  }

  /** Someone with the key sends by hand, to every backend. */
  private byHand(what: string, tx: Omit<Tx, "hash">) {
    this.trace.push(`${what} at ${tx.nonce}`)
    for (const backend of this.backends) backend.offer(this.chain.unpack(pack(tx)))
  }

  private operate() {
    const dear = { maxFee: 9000n * unit, tip: 9000n * unit }
    const stuck = this.pick([...this.anyBackend().pool.values()])
    if (stuck && this.fault(10)) this.byHand("a speed-up", { ...stuck, maxFee: 3n * stuck.maxFee, tip: 3n * stuck.tip })
    if (stuck && this.fault(4)) this.byHand("a cancellation", { ...stuck, to: stuck.from, value: 0n, ...dear })
    const nonce = countOf(this.chain.head, sender) + this.below(2)
    if (this.fault(5)) this.byHand("an outsider", { from: sender, to: sender, nonce, value: outsideValue, ...dear })
  }

  private mine(room?: number) {
    const { chain } = this
    chain.mine(this.anyBackend().pool, room)
    this.trace.push(`block ${chain.head.number}: ${chain.head.transactions.map((tx) => `${tx.nonce}=${tx.value}`)}`)
    for (const backend of this.backends) if (!this.fault(25)) backend.sync(chain.blocks)
  }

  /** A block, and what else may happen in that time. */
  tick() {
    const { chain } = this
    for (const tx of this.late.splice(0, this.isFaulty ? this.below(2) : Infinity)) this.anyBackend().offer(tx)
    for (const { pool } of this.backends) {
      if (this.fault(10)) pool.delete(this.pick([...pool.keys()]))
      if (this.fault(50)) continue
      const inOrder = [...pool.values()].sort((a, b) => a.nonce - b.nonce)
      for (const peer of this.backends) for (const tx of inOrder) peer.offer(tx)
    }
    // It ends above many a first fee, so that only a bump that the pool takes gets those mined.
    if (this.fault(30) || !this.isFaulty) chain.baseFee = BigInt(this.isFaulty ? 100 + this.below(500) : 400) * unit
    if (this.fault(5)) chain.funds = this.pick([300n, 1200n]) * unit
    else if (!this.isFaulty || this.below(4) === 0) chain.funds = plenty
    if (this.fault(8)) this.clockOffset += this.pick([-3_600_000, -5000, 3_600_000])
    if (this.fault(12)) {
      const undone = chain.unwind(1 + this.below(maxReorg))
      this.trace.push(`reorg to ${chain.head.number}`)
      for (const backend of this.backends.filter(() => this.below(3) > 0)) {
        backend.sync(chain.blocks)
        if (this.below(2) === 0) for (const tx of undone) backend.offer(tx)
      }
      if (this.below(2) === 0) this.mine(this.below(2))
    }
    this.operate()
    this.mine(this.fault(30) ? this.below(2) : undefined)
  }

  /** A Clock whose wall time steps. */
  clock(base: Clock.Clock): Clock.Clock {
    const wallTime = () => base.unsafeCurrentTimeMillis() + this.clockOffset
    return Object.assign(Object.create(base), {
      unsafeCurrentTimeMillis: wallTime,
      currentTimeMillis: Effect.sync(wallTime),
      unsafeCurrentTimeNanos: () => base.unsafeCurrentTimeNanos(),
      // TestClock's own dies after a sleep of a fraction of a millisecond.
      currentTimeNanos: Effect.sync(() => base.unsafeCurrentTimeNanos()),
      sleep: (duration: never) => base.sleep(duration)
    })
  }

  readonly latency = Effect.suspend(() => (this.fault(25) ? Effect.sleep(this.below(1500)) : Effect.void))

  private broadcast(method: string, tx: Tx): unknown {
    const lost = new TransportError({ reason: "Timeout", method, detail: "lost", mayHaveArrived: true })
    const passingRefusal = () => {
      const { full, cheap, funds } = this.anyBackend().traits.words
      return new Refusal(this.pick([full, cheap, funds]))
    }
    if (this.fault(8)) throw passingRefusal()
    if (this.fault(3)) throw new Refusal("something odd")
    if (this.fault(3)) throw lost
    if (this.fault(3)) throw this.late.push(tx) && lost
    const hash = this.anyBackend().accept(tx)
    if (this.fault(6)) throw lost
    if (this.fault(3)) throw new Refusal("something odd")
    try {
      if (this.fault(10)) throw passingRefusal()
      if (!this.fault(8)) return hash
      // A gateway that repeats a request gives the second answer, of whichever backend.
      if (this.below(2) === 0) this.mine()
      return this.anyBackend().accept(tx)
    } catch (error) {
      this.misreported.add(tx.value)
      throw new Refusal(`${(error as Error).message} `)
    }
  }

  private answer(method: string, params: ReadonlyArray<any>): unknown {
    if (this.fault(3))
      throw new TransportError({ reason: "Unreachable", method, detail: "down", mayHaveArrived: false })
    if (!method.startsWith("eth_send")) {
      if (method === "eth_getTransactionReceipt" && this.fault(5))
        throw new Refusal("transaction indexing is in progress")
      return this.anyBackend().read(method, params)
    }
    const [given] = params
    const tx = this.chain.unpack(typeof given === "string" ? (given as never) : packRequest(given))
    let result = "accepted"
    try {
      return this.broadcast(method, tx)
    } catch (error) {
      result = JSON.stringify((error as Error).message)
      throw error
    } finally {
      this.trace.push(`broadcast ${tx.nonce}=${tx.value} at ${tx.maxFee / unit} ${tx.hash.slice(0, 6)}: ${result}`)
    }
  }

  readonly transport = (method: string, params: any): Effect.Effect<unknown, ProviderError> =>
    Effect.try({
      try: () => this.answer(method, params ?? []),
      catch: (error) =>
        error instanceof Refusal ? Provider.nodeError({ method, message: error.message }) : (error as never)
    }).pipe(
      (answer) => Effect.zipRight(this.latency, answer),
      Effect.either,
      Effect.zipLeft(this.latency),
      Effect.flatten
    )

  /** It fails before a write or after it, and a process may die on either side. */
  shaky(journal: Journal.Journal): Journal.Journal {
    const mayFail = Effect.zipRight(
      this.latency,
      Effect.suspend(() => (this.fault(4) ? new JournalError({ reason: "Unavailable", message: "down" }) : Effect.void))
    )
    const shake = <A>(effect: Effect.Effect<A, JournalError>) =>
      Effect.zipLeft(Effect.zipRight(mayFail, effect), mayFail)
    return {
      ...journal,
      get: (id) => shake(journal.get(id)),
      unsettled: (lane) => shake(journal.unsettled(lane)),
      minedAt: (lane, nonce) => shake(journal.minedAt(lane, nonce)),
      modify: (lane, id, change) => shake(journal.modify(lane, id, change))
    }
  }

  readonly signerOf = (from: string): Account.Signer => ({
    _tag: "Local",
    signTransaction: (tx) =>
      Effect.flatMap(this.latency, () =>
        this.fault(4)
          ? new AccountError({ reason: "SignerFailed", message: "down" })
          : Effect.succeed(packRequest({ ...tx, from }))
      )
  })

  readonly signer = this.signerOf(sender)
}

const packRequest = (request: any) =>
  pack({
    from: request.from,
    to: request.to,
    nonce: Number(request.nonce),
    value: BigInt(request.value),
    maxFee: BigInt(request.maxFeePerGas),
    tip: BigInt(request.maxPriorityFeePerGas)
  })
