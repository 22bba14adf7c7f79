import type { Provider, TransportError } from "@effect-web3/provider"
import { Effect, type Exit } from "effect"
import type { Runtime } from "../runtime.js"

type Work<A, E> = Effect.Effect<A, E, Provider.Provider>

/** Answers a group's requests, in their order. */
type Serve<Request, A, E> = (requests: ReadonlyArray<Request>) => Effect.Effect<ReadonlyArray<Exit.Exit<A, E>>>

interface Group<Request, A, E> {
  readonly kind: object
  readonly requests: Array<Request>
  readonly answers: Effect.Effect<ReadonlyArray<Exit.Exit<A, E>>, TransportError>
}

/** Work that is done one turn at a time, in the lane's runtime. It goes on when its caller is interrupted. */
export class Turns<Request, A, E> {
  readonly #runtime: Runtime
  readonly #serve: Serve<Request, A, E>
  readonly #turn = Effect.unsafeMakeSemaphore(1).withPermits(1)
  /** The last in the queue, if that is a group. */
  #last: Group<Request, A, E> | undefined

  constructor(runtime: Runtime, serve: Serve<Request, A, E>) {
    this.#runtime = runtime
    this.#serve = serve
  }

  alone<B, E2>(work: Work<B, E2>): Work<B, E2 | TransportError> {
    return Effect.suspend(() => {
      this.#last = undefined
      return this.#runtime.run(this.#turn(work))
    })
  }

  /** Requests of one kind that wait side by side share a turn. */
  together(kind: object, request: Request): Effect.Effect<A, E | TransportError> {
    return Effect.suspend(() => {
      if (this.#last?.kind !== kind) this.#last = this.#enqueue(kind)
      const { requests, answers } = this.#last
      const at = requests.push(request) - 1
      return Effect.flatMap(answers, (all) => all[at]!)
    })
  }

  #enqueue(kind: object): Group<Request, A, E> {
    const requests: Array<Request> = []
    const serving = Effect.suspend(() => {
      if (this.#last?.requests === requests) this.#last = undefined
      return this.#serve(requests)
    })
    return { kind, requests, answers: this.#runtime.start(this.#turn(serving)) }
  }
}
