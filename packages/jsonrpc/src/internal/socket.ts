import { Predicate } from "effect"
import type { Call } from "./call.js"
import type { Dial, Duplex } from "./dial.js"
import { closed, type Failure, isRefusal, keyOf, type Link, parseJson, tooManyValues } from "./link.js"
import type { Listener, Wire } from "./wire.js"

type Frame = Record<string, unknown>

const mostEarlyFrames = 1024
/** More would only wait in a buffer of ours or of the node, with their timeouts running. */
const mostCalls = 1024

/** One connection, from the first call that needs it to its end. */
class Session {
  isOver = false
  readonly listeners = new Map<string, Listener>()
  private duplex: Duplex | undefined
  private isOpen = false
  private readonly calls = new Map<string, Call>()
  private readonly subscribing = new Set<Call>()
  /** Some servers notify before they have answered the subscription. */
  private early: Array<Frame> = []

  constructor(private readonly link: Link) {}

  get isFull(): boolean {
    return this.calls.size >= mostCalls
  }

  connect(dial: Dial): void {
    const onEnd = (failure: Failure) => this.end(failure)
    const onOpen = () => {
      this.isOpen = true
      for (const call of this.calls.values()) this.write(call)
    }
    const onMessage = (text: string) => {
      if (this.link.hasTooManyValues(text)) return this.end(tooManyValues)
      const body = parseJson(text)
      for (const frame of Array.isArray(body) ? body : [body])
        if (Predicate.isRecord(frame)) this.read(frame, text.length)
    }
    this.link.withHeaders((headers) => {
      if (!this.isOver) this.duplex = dial(headers, { onOpen, onMessage, onEnd })
    }, onEnd)
  }

  send(call: Call): void {
    const key = String(call.id)
    this.calls.set(key, call)
    call.startTimer()
    if (call.onResult) this.subscribing.add(call)
    call.onAbandon = (timedOut) => {
      if (timedOut) return this.end(this.link.broken("another call on it timed out"))
      // A subscription that is granted after all must still be ended.
      if (call.onResult && call.mayHaveArrived) return
      this.calls.delete(key)
      this.subscribing.delete(call)
    }
    if (this.isOpen) this.write(call)
  }

  listen(id: string, listener: Listener): void {
    this.listeners.set(id, listener)
    this.early = this.early.filter((frame) => !this.notify(frame))
  }

  end(failure: Failure): void {
    if (this.isOver) return
    this.isOver = true
    this.duplex?.destroy()
    const [calls, listeners] = [[...this.calls.values()], [...this.listeners.values()]]
    this.calls.clear()
    this.listeners.clear()
    // Nothing tells whose answer was too large, unless only one was due. The others deserve another try.
    const isTooLarge = failure === this.link.tooLarge || failure === tooManyValues
    const shared = isTooLarge ? this.link.broken("a message was over maxResponseBytes") : failure
    for (const call of calls) call.fail((calls.length === 1 ? failure : shared)(call))
    for (const listener of listeners) listener.onEnd(shared(listener.call))
  }

  private write(call: Call): void {
    call.mayHaveArrived = true
    this.duplex?.write(call.text)
  }

  private read(frame: Frame, size: number): void {
    const call = frame.method === undefined ? this.addressee(frame) : undefined
    if (call) {
      this.calls.delete(String(call.id))
      if (size > call.maxBytes) call.fail(this.link.tooLarge(call))
      else this.link.settle(call, frame)
      if (this.subscribing.delete(call) && this.subscribing.size === 0) this.early = []
    } else if (!this.notify(frame) && this.subscribing.size > 0 && this.early.length < mostEarlyFrames) {
      this.early.push(frame)
    }
  }

  private addressee(frame: Frame): Call | undefined {
    if (frame.id !== null && frame.id !== undefined && frame.id !== "") return this.calls.get(keyOf(frame.id))
    // An error without an id is probably for the only call there is, and probably is not enough for a write.
    const [only] = this.calls.values()
    return this.calls.size === 1 && isRefusal(frame) && !only?.isWrite ? only : undefined
  }

  private notify(frame: Frame): boolean {
    const carrier = Predicate.isRecord(frame.params) ? frame.params : frame
    const listener = this.listeners.get(keyOf(carrier === frame ? frame.id : carrier.subscription))
    if (!listener || (listener.notification !== undefined && listener.notification !== frame.method)) return false
    if (isRefusal(carrier)) listener.onEnd(this.link.refusal(listener.call, carrier.error))
    else listener.onValue(carrier.result)
    return true
  }
}

export const socketWire = (link: Link, dial: Dial): Wire => {
  let session: Session | undefined
  return {
    isFull: () => session?.isFull ?? false,
    send: (call) => {
      if (session && !session.isOver) return session.send(call)
      const fresh = new Session(link)
      session = fresh
      fresh.send(call)
      fresh.connect(dial)
    },
    listen: (id, listener) => {
      const owner = session!
      owner.listen(id, listener)
      return () => owner.listeners.delete(id)
    },
    close: async () => session?.end(closed)
  }
}
