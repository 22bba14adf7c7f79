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

export const httpWire = (link: Link, poster: Poster, batch: Connection["batch"]): Wire => {
  const settings = typeof batch === "object" ? batch : {}
  const waitMillis = Duration.toMillis(settings.wait ?? 0)
  let batchSize = batch ? (settings.size ?? 100) : 1
  let waiting: Array<Call> = []
  const inFlight = new Set<Flight>()
  /** Batches that filled, or were halved, while every connection was in use. */
  const deferred: Array<ReadonlyArray<Call>> = []
  const isFull = () => inFlight.size >= mostConnections

  const halve = (calls: ReadonlyArray<Call>) => {
    const half = Math.ceil(calls.length / 2)
    post(calls.slice(0, half).filter(isOpen))
    post(calls.slice(half).filter(isOpen))
  }

  const failAll = (calls: ReadonlyArray<Call>, failure: Failure) => {
    if (calls.length > 1 && smallerMayPass(failure(calls[0]!))) halve(calls)
    else for (const call of calls) call.fail(failure(call))
  }

  const readOne = (call: Call, answer: HttpAnswer) => {
    const body = parseJson(answer.text)
    const frame = Array.isArray(body) && body.length === 1 ? body[0] : body
    const isOurs = answer.status < 300 && Predicate.isRecord(frame) && keyOf(frame.id) === String(call.id)
    if (isOurs) link.settle(call, frame, answer)
    else call.fail(link.unanswered(call, answer, frame))
  }

  const readMany = (calls: ReadonlyArray<Call>, answer: HttpAnswer) => {
    const body = parseJson(answer.text)
    const frames = Array.isArray(body) && answer.status < 500 ? body.filter(Predicate.isRecord) : []
    const byId = new Map(frames.map((frame) => [keyOf(frame.id), frame]))
    const whole = frames.length === 1 ? frames[0] : body
    if (answer.status === 413 || blamesBatch(whole)) batchSize = Math.min(batchSize, Math.ceil(calls.length / 2))
    // Geth refuses a long batch under the id of its first call.
    if (blamesBatch(whole) || !calls.some((call) => byId.has(String(call.id)))) {
      return failAll(calls, (call) => link.unanswered(call, answer, whole))
    }
    const crowdedOut: Array<Call> = []
    for (const call of calls) {
      const frame = byId.get(String(call.id))
      if (!frame) call.fail(link.invalid(call, "the answer to its batch leaves it out"))
      else if (blamesBatch(frame) && smallerMayPass(link.refusal(call, frame.error, answer))) crowdedOut.push(call)
      else link.settle(call, frame, answer)
    }
    halve(crowdedOut)
  }

  const postDeferred = () => {
    while (deferred.length > 0 && !isFull()) post(deferred.shift()!.filter(isOpen))
  }

  const post = (calls: ReadonlyArray<Call>): void => {
    if (calls.length === 0) return
    for (const call of calls) call.stopTimer()
    if (isFull()) return void deferred.push(calls)
    const flight: Flight = { calls }
    const onAbandon = () => {
      if (calls.some(isOpen) || !inFlight.delete(flight)) return
      flight.abort?.()
      // The deferred calls may be about to be interrupted too.
      if (deferred.length > 0) setImmediate(postDeferred)
    }
    const onFailure = (failure: Failure) => {
      if (inFlight.delete(flight)) failAll(calls, failure)
      postDeferred()
    }
    const onStart = () => {
      for (const call of calls) call.mayHaveArrived = true
    }
    const onAnswer = (answer: HttpAnswer) => {
      if (link.hasTooManyValues(answer.text)) return onFailure(tooManyValues)
      if (!inFlight.delete(flight)) return
      if (calls.length === 1) readOne(calls[0]!, answer)
      else readMany(calls, answer)
      postDeferred()
    }
    inFlight.add(flight)
    let allowed = 0
    for (const call of calls) {
      call.onAbandon = onAbandon
      call.startTimer()
      allowed += call.maxBytes
    }
    const maxBytes = Math.min(allowed, link.maxBytes)
    link.withHeaders((headers) => {
      if (!inFlight.has(flight)) return
      const body = calls.length === 1 ? calls[0]!.text : `[${calls.map((call) => call.text).join(",")}]`
      flight.abort = poster.post(body, headers, { maxBytes, onStart, onAnswer, onFailure })
    }, onFailure)
  }

  let cancelFlush = () => {}
  const flush = () => {
    cancelFlush()
    const calls = waiting.filter(isOpen)
    waiting = []
    post(calls)
  }
  const flushSoon = () => {
    if (waitMillis > 0) cancelFlush = clearTimeout.bind(null, setTimeout(flush, waitMillis))
    else cancelFlush = clearImmediate.bind(null, setImmediate(flush))
  }

  return {
    isFull,
    send: (call) => {
      if (batchSize <= 1 || call.isWrite) return post([call])
      if (waiting.push(call) >= batchSize) flush()
      else if (waiting.length === 1) flushSoon()
    },
    close: () => {
      cancelFlush()
      const flights = [...inFlight]
      inFlight.clear()
      for (const flight of flights) flight.abort?.()
      for (const call of [...waiting, ...deferred.splice(0).flat(), ...flights.flatMap((flight) => flight.calls)])
        call.fail(closed(call))
      return poster.close()
    }
  }
}
