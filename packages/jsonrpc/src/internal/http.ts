import { Duration, Predicate } from "effect"
import type { JsonRpcError } from "../Errors.js"
import type { Call } from "./call.js"
import { closed, type Failure, type HttpAnswer, isRefusal, keyOf, type Link, parseJson, tooManyValues } from "./link.js"
import type { Connection } from "./model.js"
import { mostConnections, type Poster } from "./post.js"
import { refusalOf } from "./refusal.js"
import type { Wire } from "./wire.js"

interface Flight {
  readonly calls: ReadonlyArray<Call>
  abort?: () => void
}

const isOpen = (call: Call): boolean => !call.isOver

const blamesBatch = (frame: unknown): boolean =>
  isRefusal(frame) && /\bbatch|^response too large/i.test(refusalOf("", frame.error).message) && !isRevert(frame)

const isRevert = (frame: { readonly error: unknown }): boolean => /revert/i.test(refusalOf("", frame.error).message)

const smallerMayPass = (error: JsonRpcError): boolean =>
  error._tag === "NodeError"
    ? error.kind !== "RateLimited" && error.kind !== "QuotaExceeded" && error.kind !== "Unauthorized"
    : error._tag === "InvalidResponse" || error.reason === "TooLarge" || (error.status ?? Infinity) <= 500

/** Carries calls in POST requests, alone or in batches. */
export class HttpWire implements Wire {
  private readonly waitMillis: number
  private batchSize: number
  private waiting: Array<Call> = []
  private cancelFlush = () => {}
  private readonly inFlight = new Set<Flight>()
  /** Batches that filled, or were halved, while every connection was in use. */
  private readonly deferred: Array<ReadonlyArray<Call>> = []

  constructor(
    private readonly link: Link,
    private readonly poster: Poster,
    batch: Connection["batch"]
  ) {
    const settings = typeof batch === "object" ? batch : {}
    this.waitMillis = Duration.toMillis(settings.wait ?? 0)
    this.batchSize = batch ? (settings.size ?? 100) : 1
  }

  readonly isFull = (): boolean => this.inFlight.size >= mostConnections

  send(call: Call): void {
    if (this.batchSize <= 1 || call.isWrite) this.post([call])
    else if (this.waiting.push(call) >= this.batchSize) this.flush()
    else if (this.waiting.length === 1) this.flushSoon()
  }

  close(): Promise<void> {
    this.cancelFlush()
    const flights = [...this.inFlight]
    this.inFlight.clear()
    for (const flight of flights) flight.abort?.()
    for (const call of [
      ...this.waiting,
      ...this.deferred.splice(0).flat(),
      ...flights.flatMap((flight) => flight.calls)
    ])
      call.fail(closed(call))
    return this.poster.close()
  }

  private halve(calls: ReadonlyArray<Call>): void {
    const half = Math.ceil(calls.length / 2)
    this.post(calls.slice(0, half).filter(isOpen))
    this.post(calls.slice(half).filter(isOpen))
  }

  private failAll(calls: ReadonlyArray<Call>, failure: Failure): void {
    if (calls.length > 1 && smallerMayPass(failure(calls[0]!))) this.halve(calls)
    else for (const call of calls) call.fail(failure(call))
  }

  private readOne(call: Call, answer: HttpAnswer): void {
    const body = parseJson(answer.text)
    const frame = Array.isArray(body) && body.length === 1 ? body[0] : body
    const isOurs = answer.status < 300 && Predicate.isRecord(frame) && keyOf(frame.id) === String(call.id)
    if (isOurs) this.link.settle(call, frame, answer)
    else call.fail(this.link.unanswered(call, answer, frame))
  }

  private readMany(calls: ReadonlyArray<Call>, answer: HttpAnswer): void {
    const body = parseJson(answer.text)
    const frames = Array.isArray(body) && answer.status < 500 ? body.filter(Predicate.isRecord) : []
    const byId = new Map(frames.map((frame) => [keyOf(frame.id), frame]))
    const whole = frames.length === 1 ? frames[0] : body
    if (answer.status === 413 || blamesBatch(whole))
      this.batchSize = Math.min(this.batchSize, Math.ceil(calls.length / 2))
    // Geth refuses a long batch under the id of its first call.
    if (blamesBatch(whole) || !calls.some((call) => byId.has(String(call.id)))) {
      this.failAll(calls, (call) => this.link.unanswered(call, answer, whole))
      return
    }
    const crowdedOut: Array<Call> = []
    for (const call of calls) {
      const frame = byId.get(String(call.id))
      if (!frame) call.fail(this.link.invalid(call, "the answer to its batch leaves it out"))
      else if (blamesBatch(frame) && smallerMayPass(this.link.refusal(call, frame.error, answer))) crowdedOut.push(call)
      else this.link.settle(call, frame, answer)
    }
    this.halve(crowdedOut)
  }

  private postDeferred(): void {
    while (this.deferred.length > 0 && !this.isFull()) this.post(this.deferred.shift()!.filter(isOpen))
  }

  private post(calls: ReadonlyArray<Call>): void {
    if (calls.length === 0) return
    for (const call of calls) call.stopTimer()
    if (this.isFull()) return void this.deferred.push(calls)
    const flight: Flight = { calls }
    const onAbandon = () => {
      if (calls.some(isOpen) || !this.inFlight.delete(flight)) return
      flight.abort?.()
      // The deferred calls may be about to be interrupted too.
      if (this.deferred.length > 0) setImmediate(() => this.postDeferred())
    }
    const onFailure = (failure: Failure) => {
      if (this.inFlight.delete(flight)) this.failAll(calls, failure)
      this.postDeferred()
    }
    const onStart = () => {
      for (const call of calls) call.mayHaveArrived = true
    }
    const onAnswer = (answer: HttpAnswer) => {
      if (this.link.hasTooManyValues(answer.text)) return onFailure(tooManyValues)
      if (!this.inFlight.delete(flight)) return
      if (calls.length === 1) this.readOne(calls[0]!, answer)
      else this.readMany(calls, answer)
      this.postDeferred()
    }
    this.inFlight.add(flight)
    let allowed = 0
    for (const call of calls) {
      call.onAbandon = onAbandon
      call.startTimer()
      allowed += call.maxBytes
    }
    const maxBytes = Math.min(allowed, this.link.maxBytes)
    this.link.withHeaders((headers) => {
      if (!this.inFlight.has(flight)) return
      const body = calls.length === 1 ? calls[0]!.text : `[${calls.map((call) => call.text).join(",")}]`
      flight.abort = this.poster.post(body, headers, { maxBytes, onStart, onAnswer, onFailure })
    }, onFailure)
  }

  private flush(): void {
    this.cancelFlush()
    const calls = this.waiting.filter(isOpen)
    this.waiting = []
    this.post(calls)
  }
  private flushSoon(): void {
    if (this.waitMillis > 0)
      this.cancelFlush = clearTimeout.bind(
        null,
        setTimeout(() => this.flush(), this.waitMillis)
      )
    else
      this.cancelFlush = clearImmediate.bind(
        null,
        setImmediate(() => this.flush())
      )
  }
}
