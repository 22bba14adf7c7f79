import { Effect } from "effect"
import type { JsonRpcError, TransportError } from "../Errors.js"

/** Whether an endpoint can take another call. */
export interface Capacity {
  readonly isFull: () => boolean
  /** Ends when there may be room. It gives an error if the endpoint has stopped answering. Only one fiber may wait. */
  readonly vacancy: Effect.Effect<TransportError | undefined>
}

export const unlimited: Capacity = { isFull: () => false, vacancy: Effect.succeed(undefined) }

/** The capacity of a wire, which learns how each of its calls ends. */
export class WireCapacity implements Capacity {
  /** Stands for the time since a call went unanswered, and is undefined again after any answer. */
  silence: object | undefined
  private wake: ((outage: Effect.Effect<TransportError | undefined>) => void) | undefined

  constructor(readonly isFull: () => boolean) {}

  readonly vacancy: Effect.Effect<TransportError | undefined> = Effect.async((resume) => {
    if (this.isFull()) this.wake = resume
    else resume(Effect.succeed(undefined))
  })

  onAnswer(): void {
    this.silence = undefined
    this.signal(undefined)
  }

  /** One round of timeouts may be slow calls. A call that left after it, and fared no better, shows an outage. */
  onFailure(error: JsonRpcError, silenceAtStart: object | undefined): void {
    if (error._tag !== "TransportError" || error.reason === "Status") this.onAnswer()
    else if (error.reason !== "Timeout" && error.reason !== "Unreachable") this.signal(undefined)
    else {
      this.silence ??= {}
      this.signal(this.silence === silenceAtStart ? error : undefined)
    }
  }

  /** Those who queue are often interrupted in the same turn of the event loop, and must not leave first. */
  onInterrupt(): void {
    const { wake } = this
    this.wake = undefined
    if (wake) setImmediate(wake, Effect.succeed(undefined))
  }

  private signal(outage: TransportError | undefined): void {
    const { wake } = this
    this.wake = undefined
    wake?.(Effect.succeed(outage))
  }
}
