import { Effect } from "effect"
import { type JsonRpcError, TransportError, type TransportErrorReason } from "../Errors.js"

export const notSent = (reason: TransportErrorReason, method: string, detail: string): TransportError =>
  new TransportError({ reason, method, detail, mayHaveArrived: false })

/** One attempt at one request. It ends once: with an answer, a failure, its timeout or an interruption. */
export class Call {
  isOver = false
  mayHaveArrived = false
  /** Set by the wire that holds the call, and run when nobody waits for the answer any longer. */
  onAbandon: ((timedOut: boolean) => void) | undefined
  /** Sees the result before the next frame is read, even when the call is over. */
  onResult: ((result: unknown) => void) | undefined
  private readonly timer: NodeJS.Timeout

  constructor(
    readonly id: number | string,
    readonly method: string,
    readonly text: string,
    public isWrite: boolean,
    readonly resume: (outcome: Effect.Effect<unknown, JsonRpcError>) => void,
    private readonly limits: { readonly label: string; readonly timeoutMillis: number }
  ) {
    this.timer = setTimeout(Call.expire, limits.timeoutMillis, this)
  }

  private static expire(call: Call): void {
    // The wire goes first, so that a retry does not find the connection that is about to be dropped.
    call.end()
    call.onAbandon?.(true)
    const detail = `no answer from ${call.limits.label} within ${call.limits.timeoutMillis} ms`
    call.resume(Effect.fail(call.loss("Timeout", detail)))
  }

  private end(): boolean {
    if (this.isOver) return false
    clearTimeout(this.timer)
    this.isOver = true
    return true
  }

  succeed(result: unknown): void {
    if (this.end()) this.resume(Effect.succeed(result))
  }

  fail(error: JsonRpcError): void {
    if (this.end()) this.resume(Effect.fail(error))
  }

  interrupt(): void {
    if (this.end()) this.onAbandon?.(false)
  }

  loss(reason: TransportErrorReason, detail: string, status?: number): TransportError {
    return new TransportError({ reason, method: this.method, detail, mayHaveArrived: this.mayHaveArrived, status })
  }
}
