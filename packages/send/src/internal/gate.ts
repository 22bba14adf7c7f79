import { Effect, MutableList } from "effect"

/** Lets sends into the pool in the order in which they came, while it has room. */
export interface Gate {
  /** Runs an effect once fewer than `limit` sends are in the pool or on their way. It keeps its place until it ends. */
  readonly pass: (limit: number) => <A, E, R>(effect: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
  /** There may be room now. */
  readonly admit: () => void
  /** How many are through, and have no nonce yet. */
  readonly passing: () => number
}

interface Ticket {
  readonly limit: number
  state: "Waiting" | "Through" | "Done"
  resume?: () => void
}

export const makeGate = (inPool: () => number): Gate => {
  const queue = MutableList.empty<Ticket>()
  let passing = 0

  const admit = (): void => {
    for (let ticket = MutableList.head(queue); ticket !== undefined; ticket = MutableList.head(queue)) {
      if (ticket.state === "Waiting" && inPool() + passing >= ticket.limit) return
      MutableList.shift(queue)
      if (ticket.state !== "Waiting") continue
      ticket.state = "Through"
      passing++
      ticket.resume?.()
    }
  }

  const enter = (limit: number): Ticket => {
    const ticket: Ticket = { limit, state: "Waiting" }
    MutableList.append(queue, ticket)
    admit()
    return ticket
  }

  const turn = (ticket: Ticket): Effect.Effect<void> =>
    Effect.async((resume) => {
      if (ticket.state === "Through") resume(Effect.void)
      else ticket.resume = () => resume(Effect.void)
    })

  const leave = (ticket: Ticket): void => {
    if (ticket.state === "Through") passing--
    ticket.state = "Done"
    admit()
  }

  return {
    admit,
    passing: () => passing,
    pass: (limit) => (effect) =>
      Effect.acquireUseRelease(
        Effect.sync(() => enter(limit)),
        (ticket) => Effect.zipRight(turn(ticket), effect),
        (ticket) => Effect.sync(() => leave(ticket))
      )
  }
}
