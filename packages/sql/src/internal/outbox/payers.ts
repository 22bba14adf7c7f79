// Which of a worker's accounts is to pay an item.
import type { Account } from "@effect-web3/account"
import type { Address } from "@effect-web3/primitives"
import { JournalFormat, Submitter } from "@effect-web3/send"
import { Fees, type Params } from "@effect-web3/transaction"
import { Effect } from "effect"
import { Balances, type Cost, costOf, costOfEntry, plainTransfer, type Rpc, usualGas } from "./funds.js"
import type { Item } from "./item.js"
import type { Waiting } from "./status.js"
import { now, type Store, type Stored } from "./store.js"

/** An account, and what this worker knows of it beyond the Journal. */
export interface Payer {
  readonly account: Account.Account
  /** Of a smart account. */
  readonly operator: Submitter.Operator | undefined
  /** The costs of the items that it has been given, and that the Journal does not have yet. */
  readonly starting: Set<Cost>
  /** Turns to take a nonce. A send that has got that far cannot be called off cheaply, so few are let in at once. */
  readonly turns: Effect.Semaphore
  /** How many sends it has begun to sign. */
  signed: number
  /** Whether its last try failed before anything was signed, for no fault of the item's, and if so when. */
  failedAt: number | undefined
}

const turnsAtOnce = 8

export const makePayer = (account: Account.Account): Payer => ({
  account,
  operator: Submitter.operatorOf(account),
  starting: new Set(),
  turns: Effect.unsafeMakeSemaphore(turnsAtOnce),
  signed: 0,
  failedAt: undefined
})

/** A payer as it stands in one round, with the open sends of all replicas. */
interface Standing {
  readonly payer: Payer
  readonly costs: Array<Cost>
  readonly isStalled: boolean
}

export type Choice =
  | { readonly _tag: "Chosen"; readonly payer: Payer; readonly cost: Cost }
  /** An account can pay it as soon as its pool has room. */
  | { readonly _tag: "Busy" }
  | ({ readonly _tag: "Wait" } & Waiting)

const defaultPoolLimit = 64
const restMillis = 30_000

const standingOf = (store: Store, payer: Payer): Stored<Standing> =>
  Effect.gen(function* () {
    // In this order, as a send may pass from one to the other between the two reads.
    const starting = [...payer.starting]
    const open = yield* store.journal.unsettled(
      payer.operator?.laneOf(store.chainId) ??
        JournalFormat.laneOf({ chainId: store.chainId, from: payer.account.address })
    )
    const time = yield* now
    const isOverdue = ({ versions: [first], bumpAfterMillis }: JournalFormat.Entry): boolean =>
      first !== undefined && time - first.signedAt > 2 * bumpAfterMillis
    const isResting = payer.failedAt !== undefined && Math.abs(time - payer.failedAt) < restMillis
    return { payer, costs: [...starting, ...open.map(costOfEntry)], isStalled: isResting || open.some(isOverdue) }
  })

/** One round of assignments. */
export class Survey {
  readonly #standings: ReadonlyArray<Standing>
  readonly #params: Params
  readonly #balances = new Balances()

  constructor(standings: ReadonlyArray<Standing>, params: Params) {
    this.#standings = standings
    this.#params = params
  }

  /** How many more sends an account's pool takes, or all of theirs. */
  room(address?: Address): number {
    return this.#among(address).reduce((sum, standing) => sum + this.#roomOf(standing), 0)
  }

  /** Those that take nothing more, and do not move. */
  get stuck(): ReadonlyArray<Payer> {
    return this.#standings.filter((one) => one.isStalled && this.#roomOf(one) === 0).map(({ payer }) => payer)
  }

  /** Chooses among the payers, or only the one at `address`, and counts the item against the one chosen. */
  choose(item: Item, address: Address | undefined): Rpc<Choice> {
    return Effect.gen(this, function* () {
      const standings = this.#among(address)
      if (standings.length === 0) return { _tag: "Wait", reason: "NoAccount", message: `This worker lacks ${address}` }
      const price = yield* this.#priceOf(item)
      // A smart account's gas may come from a paymaster or from its deposit.
      const costAt =
        (gas: bigint) =>
        ({ payer }: Standing) =>
          costOf(item, payer.operator ? 0n : (item.gasLimit ?? gas) * price)
      const [usual, least] = [costAt(usualGas(item)), costAt(plainTransfer)]
      const affording = (cost: (one: Standing) => Cost) =>
        Effect.filter(standings, (one) => Effect.map(this.#shortfall(one, cost(one)), (lack) => lack === undefined), {
          concurrency: 8
        })
      const safe = yield* affording(usual)
      const able = safe.length > 0 ? safe : yield* affording(least)
      if (able.length === 0) return yield* this.#lacking(standings[0]!, least(standings[0]!), standings.length > 1)

      const moving = able.filter(({ isStalled }) => !isStalled)
      const best = (moving.length > 0 ? moving : able).reduce((a, b) => (b.costs.length < a.costs.length ? b : a))
      if (this.#roomOf(best) === 0) {
        const message = `The sends of ${best.payer.account.address} are not being mined, and no other account can pay it`
        return best.isStalled ? { _tag: "Wait", reason: "Stalled", message } : { _tag: "Busy" }
      }
      const cost = usual(best)
      best.costs.push(cost)
      return { _tag: "Chosen", payer: best.payer, cost }
    })
  }

  /** Whether an account can pay for an empty transfer. */
  hasGas(address: Address): Rpc<boolean> {
    return Effect.gen(this, function* () {
      const wei = plainTransfer * (yield* this.#priceOf({}))
      return (yield* Effect.forEach(this.#among(address), (one) => this.#shortfall(one, { wei }))).includes(undefined)
    })
  }

  #among(address: Address | undefined): ReadonlyArray<Standing> {
    return this.#standings.filter(({ payer }) => (address ?? payer.account.address) === payer.account.address)
  }

  #roomOf({ costs, payer }: Standing): number {
    return Math.max(0, (this.#params.poolLimit ?? payer.operator?.poolLimit ?? defaultPoolLimit) - costs.length)
  }

  #priceOf(own: Params): Rpc<bigint> {
    const params = Fees.areChosen(own) ? own : { ...this.#params, feeCap: own.feeCap ?? this.#params.feeCap }
    return Effect.map(this.#balances.market, (market) => Fees.ceiling(Fees.first(params, market)))
  }

  #shortfall({ payer, costs }: Standing, cost: Cost): Rpc<string | undefined> {
    return this.#balances.shortfall(payer.account.address, cost, costs)
  }

  #lacking(standing: Standing, cost: Cost, hasOthers: boolean): Rpc<Choice> {
    return Effect.map(this.#shortfall(standing, cost), (lack) => ({
      _tag: "Wait",
      reason: "InsufficientFunds",
      message: `${standing.payer.account.address} lacks ${lack}${hasOthers ? ", and no other account can pay it" : ""}`
    }))
  }
}

export const survey = (store: Store, payers: ReadonlyArray<Payer>, params: Params): Stored<Survey> =>
  Effect.map(
    Effect.forEach(payers, (payer) => standingOf(store, payer), { concurrency: 4 }),
    (standings) => new Survey(standings, params)
  )
