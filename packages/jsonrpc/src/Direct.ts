// A read in four steps of the fiber, with the layers above it as plain functions. It is for this library's own packages.
import { Effect, Exit, type Fiber } from "effect"
import type { JsonRpcError } from "./Errors.js"
import type { Params, Transport } from "./JsonRpc.js"

/** An answer, or what must be run to get one, such as the retries after a failure. */
export type Outcome = Effect.Effect<unknown, JsonRpcError>

export interface Attempt {
  readonly interrupt: () => void
}

/** How to make a request without an Effect. */
export interface Direct {
  /** Whether nothing needs doing before this request leaves. */
  readonly isOpen: (method: string, params: Params) => boolean
  readonly start: (method: string, params: Params, resume: (outcome: Outcome) => void) => Attempt | undefined
}

/** What the caller makes of an answer. */
export interface Next<A, E, R> {
  readonly onSuccess: (result: unknown) => Effect.Effect<A, E, R>
  readonly onFailure: (error: JsonRpcError) => Effect.Effect<A, E, R>
}

// It is kept on the function, so one that wraps that function has none, and sees every request.
const Key: unique symbol = Symbol.for("@effect-web3/jsonrpc/Direct")

export const attach = <Request extends Transport>(request: Request, direct: Direct | undefined): Request =>
  Object.assign(request, { [Key]: direct })

export const of = (request: Transport): Direct | undefined => (request as { readonly [Key]?: Direct })[Key]

const proceed = <A, E, R>(outcome: Outcome, next: Next<A, E, R>): Effect.Effect<A, E, R> => {
  if (!Exit.isExit(outcome) || Exit.isFailure(outcome)) return Effect.matchEffect(outcome, next)
  try {
    return next.onSuccess(outcome.value)
  } catch (defect) {
    return Effect.die(defect)
  }
}

/**
 * Suspends the running fiber until `start` resumes it. An interrupted fiber ends, so observing that end stops the
 * attempt: a handler of interruption would take more steps than all the rest.
 */
export const suspend = <A, E, R>(
  fiber: Fiber.RuntimeFiber<unknown, unknown>,
  start: (resume: (outcome: Outcome) => void) => Attempt | undefined,
  next: Next<A, E, R>
): Effect.Effect<A, E, R> =>
  Effect.async((resume) => {
    let attempt: Attempt | undefined
    const interrupt = (): void => attempt?.interrupt()
    fiber.addObserver(interrupt)
    attempt = start((outcome) => {
      fiber.removeObserver(interrupt)
      resume(proceed(outcome, next))
    })
  })

/** Makes a request for the running fiber, directly if that can be done. */
export const ask = <A, E, R>(
  fiber: Fiber.RuntimeFiber<unknown, unknown>,
  { request }: { readonly request: Transport },
  method: string,
  params: Params,
  next: Next<A, E, R>
): Effect.Effect<A, E, R> => {
  const direct = of(request)
  return direct?.isOpen(method, params)
    ? suspend(fiber, (resume) => direct.start(method, params, resume), next)
    : Effect.matchEffect(request(method, params), next)
}
