// The gauges of one account.
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider } from "@effect-web3/provider"
import { Effect } from "effect"
import { Timer } from "../alarms.js"
import type { Runtime } from "../runtime.js"
import * as telemetry from "../telemetry.js"
import type { Send } from "./send.js"

// In poll intervals.
const ageEvery = 1
const balanceEvery = 10

export class Gauges {
  readonly #runtime: Runtime
  readonly #from: Address
  readonly #labels: telemetry.Labels
  readonly #open: () => ReadonlyArray<Send>
  readonly #age: Timer
  readonly #balance: Timer
  #balanceAt = -Infinity
  #provider: Provider.Provider | undefined

  constructor(runtime: Runtime, from: Address, labels: telemetry.Labels, open: () => ReadonlyArray<Send>) {
    this.#runtime = runtime
    this.#from = from
    this.#labels = labels
    this.#open = open
    this.#age = new Timer(runtime.alarms, () => this.#showAge())
    this.#balance = new Timer(runtime.alarms, () => this.#readBalance())
  }

  showQueue(length: number): void {
    telemetry.queued.unsafeUpdate(length, this.#labels)
  }

  /** A send has taken a nonce, or has ended. The balance costs a request, so it is read only now and then. */
  onChange(provider: Provider.Provider, isIdle: boolean): void {
    const { alarms, pollMillis, isClosed } = this.#runtime
    if (isIdle || this.#age.at === Infinity) this.#showAge()
    if (isClosed() || this.#balance.at < Infinity) return
    this.#provider = provider
    this.#balance.set(Math.max(alarms.now(), this.#balanceAt + balanceEvery * pollMillis))
  }

  #showAge(): void {
    const { alarms, pollMillis, wallTime, isClosed } = this.#runtime
    const open = this.#open()
    const now = wallTime()
    const oldest = open.reduce((least, { state }) => Math.min(least, state.entry.versions[0]?.signedAt ?? now), now)
    telemetry.oldestOpenSeconds.unsafeUpdate((now - oldest) / 1000, this.#labels)
    this.#age.set(open.length === 0 || isClosed() ? Infinity : alarms.now() + ageEvery * pollMillis)
  }

  #readBalance(): void {
    this.#balanceAt = this.#runtime.alarms.now()
    const read = Effect.map(Eth.getBalance(this.#from, "latest"), (wei) =>
      telemetry.balance.unsafeUpdate(Number(wei), this.#labels)
    )
    this.#runtime.fork(Effect.ignore(read), this.#provider)
  }
}
