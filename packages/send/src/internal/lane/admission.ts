import { Effect } from "effect"

interface Ticket {
  readonly limit: number
  state: "Waiting" | "Admitted" | "Done"
  resume?: () => void
  next?: Ticket
}

/** Lets sends into the pool in the order in which they came, while it has room. */
export class Admission {
  readonly #hasRoom: (limit: number, admitted: number) => boolean
  readonly #onQueue: (waiting: number) => void
  #reported: number | undefined
  #first: Ticket | undefined
  #last: Ticket | undefined
  #admitted = 0
  #waiting = 0

  constructor(hasRoom: (limit: number, admitted: number) => boolean, onQueue: (waiting: number) => void) {
    this.#onQueue = onQueue
    this.#hasRoom = hasRoom
  }

  /** How many are admitted, and have no nonce yet. */
  get admitted(): number {
    return this.#admitted
  }

  /** Runs an effect once there is room under `limit`. It keeps its place until it ends. */
  withRoom<A, E, R>(limit: number, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return Effect.acquireUseRelease(
      Effect.sync(() => this.#enter(limit)),
      (ticket) => (ticket.state === "Admitted" ? effect : Effect.zipRight(turnOf(ticket), effect)),
      (ticket) => Effect.sync(() => this.#leave(ticket))
    )
  }

  /** There may be room now. */
  admit(): void {
    for (let ticket = this.#first; ticket !== undefined; ticket = this.#first) {
      if (ticket.state === "Waiting" && !this.#hasRoom(ticket.limit, this.#admitted)) break
      this.#first = ticket.next
      if (this.#first === undefined) this.#last = undefined
      if (ticket.state !== "Waiting") continue
      ticket.state = "Admitted"
      this.#waiting--
      this.#admitted++
      ticket.resume?.()
    }
    if (this.#reported !== this.#waiting) this.#onQueue(this.#waiting)
    this.#reported = this.#waiting
  }

  #enter(limit: number): Ticket {
    const ticket: Ticket = { limit, state: "Waiting" }
    if (this.#last === undefined) this.#first = ticket
    else this.#last.next = ticket
    this.#last = ticket
    this.#waiting++
    this.admit()
    return ticket
  }

  #leave(ticket: Ticket): void {
    if (ticket.state === "Admitted") this.#admitted--
    else this.#waiting--
    ticket.state = "Done"
    this.admit()
  }
}

const turnOf = (ticket: Ticket): Effect.Effect<void> =>
  Effect.async((resume) => {
    if (ticket.state === "Admitted") resume(Effect.void)
    else ticket.resume = () => resume(Effect.void)
  })
