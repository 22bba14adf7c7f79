// The model behind a network, a Journal and a signer that all fail at random, until the faults are switched off.
import { type Account, AccountError } from "@effect-web3/account"
import { Provider, type ProviderError, TransportError } from "@effect-web3/provider"
import { type Journal, JournalError } from "@effect-web3/send"
import { Effect } from "effect"
import { type Block, Model, maxReorg, pack, Refusal, type Tx, unpack } from "./model.js"

export const sender = `0x${"aa".repeat(20)}` as const
export const outsideValue = 999n

const refusals = ["txpool is full", "transaction underpriced", "insufficient funds for gas * price + value"]

export class World {
  readonly model = new Model()
  readonly trace: Array<string> = []
  /** Whether callers cancel some of their sends. */
  readonly hasCancels: boolean
  isFaulty = true
  private state: number
  private readonly harshness: number
  private views: Array<ReadonlyArray<Block>> = [this.model.chain]
  private late: Array<Tx> = []

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) >>> 0
    this.hasCancels = seed % 4 === 1
    if (seed % 5 === 2) this.model.stateDepth = 1
    this.harshness = this.pick([0.3, 1, 1, 2])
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

  private offer(tx: Tx) {
    try {
      this.model.accept(tx)
    } catch {}
  }

  /** A block, and what else the chain may do in that time. */
  tick() {
    const { model } = this
    for (const tx of this.late.splice(0, this.isFaulty ? this.below(2) : Number.POSITIVE_INFINITY)) this.offer(tx)
    if (this.fault(15)) model.pool.delete(this.pick([...model.pool.keys()]))
    // It ends above many a first fee, so that only a bump that the pool takes gets those mined.
    model.baseFee = this.fault(30) ? BigInt(100 + this.below(500)) : this.isFaulty ? model.baseFee : 400n
    if (this.fault(12)) {
      const undone = model.unwind(1 + this.below(maxReorg))
      this.trace.push(`reorg to ${model.head.number}`)
      if (this.below(2) === 0) for (const tx of undone) this.offer(tx)
      if (this.below(2) === 0) model.mine(this.below(2))
    }
    if (this.fault(5)) {
      const nonce = model.head.count + this.below(2)
      this.trace.push(`outsider at ${nonce}`)
      this.offer(unpack(pack({ from: sender, to: sender, nonce, value: outsideValue, maxFee: 9000n, tip: 9000n })))
    }
    model.mine(this.fault(30) ? this.below(2) : undefined)
    this.trace.push(`block ${model.head.number}: ${model.head.transactions.map((tx) => `${tx.nonce}=${tx.value}`)}`)
    this.views = [model.chain, ...this.views.slice(0, 2)]
  }

  private readonly latency = Effect.suspend(() => (this.fault(25) ? Effect.sleep(this.below(1500)) : Effect.void))

  private broadcast(method: string, tx: Tx): unknown {
    const lost = new TransportError({ reason: "Timeout", method, detail: "lost", mayHaveArrived: true })
    if (this.fault(10)) throw new Refusal(this.pick(refusals))
    if (this.fault(4)) throw new Refusal("something odd")
    if (this.fault(4)) throw lost
    if (this.fault(4)) throw this.late.push(tx) && lost
    const hash = this.model.accept(tx)
    if (this.fault(8)) throw lost
    if (this.fault(4)) throw new Refusal("something odd")
    if (this.fault(4)) {
      // A gateway that repeats a request gives the second answer.
      this.model.mine(this.below(2) * 9)
      this.model.accept(tx)
    }
    return hash
  }

  private answer(method: string, params: ReadonlyArray<any>): unknown {
    if (this.fault(3))
      throw new TransportError({ reason: "Unreachable", method, detail: "down", mayHaveArrived: false })
    if (!method.startsWith("eth_send")) {
      if (method === "eth_getTransactionReceipt" && this.fault(5))
        throw new Refusal("transaction indexing is in progress")
      return this.model.read(this.fault(12) ? this.pick(this.views) : this.model.chain, method, params)
    }
    const [given] = params
    const tx = unpack(typeof given === "string" ? (given as never) : packRequest(given))
    let result = "accepted"
    try {
      return this.broadcast(method, tx)
    } catch (error) {
      result = (error as Error).message
      throw error
    } finally {
      this.trace.push(`broadcast ${tx.nonce}=${tx.value} at ${tx.maxFee}: ${result}`)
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

  readonly signer: Account.Signer = {
    _tag: "Local",
    signTransaction: (tx) =>
      Effect.flatMap(this.latency, () =>
        this.fault(4)
          ? new AccountError({ reason: "SignerFailed", message: "down" })
          : Effect.succeed(packRequest({ ...tx, from: sender }))
      )
  }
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
