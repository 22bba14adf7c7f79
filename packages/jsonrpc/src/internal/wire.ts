import type { JsonRpcError } from "../Errors.js"
import type { Call } from "./call.js"

/** Carries calls to one server. */
export interface Wire {
  readonly send: (call: Call) => void
  readonly isFull: () => boolean
  /** Returns the function that stops listening, which tells whether the connection was still there. */
  readonly listen?: (id: string, listener: Listener) => () => boolean
  readonly close: () => Promise<void>
}

export type Sink = Pick<Listener, "onValue" | "onEnd">

/** Takes the notifications of one subscription, until its connection ends. */
export interface Listener {
  readonly call: Call
  readonly notification: string | undefined
  readonly onValue: (value: unknown) => void
  readonly onEnd: (error: JsonRpcError) => void
}
