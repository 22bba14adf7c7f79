import { Exit } from "effect"
import { type JsonRpcError, TransportError, type TransportErrorReason } from "../Errors.js"
import type { WireCapacity } from "./capacity.js"

export const notSent = (reason: TransportErrorReason, method: string, detail: string): TransportError =>
  new TransportError({ reason, method, detail, mayHaveArrived: false })

export type Resume = (outcome: Exit.Exit<unknown, JsonRpcError>) => void

/** What the calls to one endpoint share. */
export interface Limits {
  readonly label: string
  readonly timeoutMillis: number
  readonly capacity: WireCapacity
}

/** One attempt at one request. It ends once: with an answer, a failure, its timeout or an interruption. */
export class Call {
  mayHaveArrived = false
  /** Set by the wire that holds the call, and run when nobody waits for the answer any longer. */
  onAbandon: ((timedOut: boolean) => void) | undefined
  /** Sees the result before the next frame is read, even when the call is over. */
  onResult: ((result: unknown) => void) | undefined
  private timer: NodeJS.Timeout | undefined
  private silenceAtStart: object | undefined

  constructor(
    readonly id: number | string,
    readonly method: string,
    readonly text: string,
    public isWrite: boolean,
    readonly maxBytes: number,
    private resume: Resume | undefined,
    private readonly limits: Limits
  ) {}

  /** For the wire to call when it sets out to send: time in our own queues is not the node's. */
  startTimer(): void {
    this.silenceAtStart = this.limits.capacity.silence
    this.timer = setTimeout(Call.expire, this.limits.timeoutMillis, this)
  }

  stopTimer(): void {
    clearTimeout(this.timer)
    this.timer = undefined
  }

  get isOver(): boolean {
    return this.resume === undefined
  }

  private static expire(call: Call): void {
    // The wire goes first, so that a retry does not find the connection that is about to be dropped.
    const resume = call.end()
    call.onAbandon?.(true)
    const detail = `no answer from ${call.limits.label} within ${call.limits.timeoutMillis} ms`
    call.report(resume, call.loss("Timeout", detail))
  }

  // A Map's old tables go on pointing at a deleted call until a full collection, so it lets go of what it holds.
  private end(): Resume | undefined {
    const { resume } = this
    this.stopTimer()
    this.resume = undefined
    return resume
  }

  // The caller hears first, so that a rate limit is known before the next call leaves.
  private report(resume: Resume | undefined, error: JsonRpcError): void {
    resume?.(Exit.fail(error))
    this.limits.capacity.onFailure(error, this.silenceAtStart)
  }

  succeed(result: unknown): void {
    this.end()?.(Exit.succeed(result))
    this.limits.capacity.onAnswer()
  }

  fail(error: JsonRpcError): void {
    this.report(this.end(), error)
  }

  interrupt(): void {
    if (!this.end()) return
    this.onAbandon?.(false)
    this.limits.capacity.onInterrupt()
  }

  loss(reason: TransportErrorReason, detail: string, status?: number): TransportError {
    return new TransportError({ reason, method: this.method, detail, mayHaveArrived: this.mayHaveArrived, status })
  }
}
