import { Effect } from "effect"
import { type JsonRpcError, TransportError, type TransportErrorReason } from "../Errors.js"

export const notSent = (reason: TransportErrorReason, method: string, detail: string): TransportError =>
  new TransportError({ reason, method, detail, mayHaveArrived: false })

export type Resume = (outcome: Effect.Effect<unknown, JsonRpcError>) => void

/** One attempt at one request. It ends once: with an answer, a failure, its timeout or an interruption. */
export class Call {
  mayHaveArrived = false
  /** Set by the wire that holds the call, and run when nobody waits for the answer any longer. */
  onAbandon: ((timedOut: boolean) => void) | undefined
  /** Sees the result before the next frame is read, even when the call is over. */
  onResult: ((result: unknown) => void) | undefined
  private timer: NodeJS.Timeout | undefined

  constructor(
    readonly id: number | string,
    readonly method: string,
    readonly text: string,
    public isWrite: boolean,
    private resume: Resume | undefined,
    private readonly limits: { readonly label: string; readonly timeoutMillis: number }
  ) {
    this.timer = setTimeout(Call.expire, limits.timeoutMillis, this)
  }

  get isOver(): boolean {
    return this.resume === undefined
  }

  private static expire(call: Call): void {
    // The wire goes first, so that a retry does not find the connection that is about to be dropped.
    const resume = call.end()
    call.onAbandon?.(true)
    const detail = `no answer from ${call.limits.label} within ${call.limits.timeoutMillis} ms`
    resume?.(Effect.fail(call.loss("Timeout", detail)))
  }

  // A Map's old tables go on pointing at a deleted call until a full collection, so it lets go of what it holds.
  private end(): Resume | undefined {
    const { resume } = this
    clearTimeout(this.timer)
    this.resume = this.timer = undefined
    return resume
  }

  succeed(result: unknown): void {
    this.end()?.(Effect.succeed(result))
  }

  fail(error: JsonRpcError): void {
    this.end()?.(Effect.fail(error))
  }

  interrupt(): void {
    if (this.end()) this.onAbandon?.(false)
  }

  loss(reason: TransportErrorReason, detail: string, status?: number): TransportError {
    return new TransportError({ reason, method: this.method, detail, mayHaveArrived: this.mayHaveArrived, status })
  }
}
