// A request as one suspension of the fiber, with the layers above it as plain functions. It is for this library's own packages.
import { Effect, Exit } from "effect"
import type { JsonRpcError } from "./Errors.js"
import type { Params, Transport } from "./internal/model.js"

/** An answer, or what must be run to get one, such as the retries after a failure. */
export type Outcome = Effect.Effect<unknown, JsonRpcError>

export interface Attempt {
  readonly interrupt: () => void
}

/** How to make a request without an Effect. */
export interface Direct {
  /** Whether nothing needs doing before this request leaves. */
  readonly isOpen: (params: Params) => boolean
  readonly start: (method: string, params: Params, resume: (outcome: Outcome) => void) => Attempt | undefined
}

/** What the caller makes of an answer. */
export interface Next<A, E, R> {
  readonly onSuccess: (result: unknown) => Effect.Effect<A, E, R>
  readonly onFailure: (error: JsonRpcError) => Effect.Effect<A, E, R>
}

const Key: unique symbol = Symbol.for("@effect-web3/jsonrpc/Direct")

interface Attached {
  readonly [Key]?: { readonly owner: Transport; readonly direct: Direct | undefined }
}

export const attach = <Request extends Transport>(request: Request, direct: Direct | undefined): Request =>
  Object.assign(request, { [Key]: { owner: request, direct } })

/** A function that wraps another has none, even as a Proxy, and so sees every request. */
export const of = (request: Transport): Direct | undefined => {
  const attached = (request as Attached)[Key]
  return attached?.owner === request ? attached.direct : undefined
}

const proceed = <A, E, R>(outcome: Outcome, next: Next<A, E, R>): Effect.Effect<A, E, R> => {
  if (!Exit.isExit(outcome) || Exit.isFailure(outcome)) return Effect.matchEffect(outcome, next)
  try {
    return next.onSuccess(outcome.value)
  } catch (defect) {
    return Effect.die(defect)
  }
}

/** Suspends once, until `start` has an outcome and `next` has been applied to it. */
export const suspend = <A, E, R>(
  start: (resume: (outcome: Outcome) => void) => Attempt | undefined,
  next: Next<A, E, R>
): Effect.Effect<A, E, R> =>
  Effect.async((resume) => {
    const attempt = start((outcome) => resume(proceed(outcome, next)))
    return attempt && Effect.sync(() => attempt.interrupt())
  })

/** Makes a request, directly if that can be done now. So it is to be called from a running effect. */
export const ask = <A, E, R>(
  client: { readonly request: Transport },
  method: string,
  params: Params,
  next: Next<A, E, R>
): Effect.Effect<A, E, R> => {
  const direct = of(client.request)
  return direct?.isOpen(params)
    ? suspend((resume) => direct.start(method, params, resume), next)
    : Effect.matchEffect(client.request(method, params), next)
}
