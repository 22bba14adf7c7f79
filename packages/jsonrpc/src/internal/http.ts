import { Duration, Predicate } from "effect"
import type { JsonRpcError } from "../Errors.js"
import type { Connection } from "../JsonRpc.js"
import type { Call } from "./call.js"
import type { Wire } from "./endpoint.js"
import { closed, type Failure, type HttpAnswer, isRefusal, keyOf, type Link, parseJson } from "./link.js"
import type { Poster } from "./post.js"
import { refusalOf } from "./refusal.js"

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
  const inFlight = new Set<{ readonly calls: ReadonlyArray<Call>; abort?: () => void }>()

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

  const post = (calls: ReadonlyArray<Call>): void => {
    if (calls.length === 0) return
    const flight: { readonly calls: ReadonlyArray<Call>; abort?: () => void } = { calls }
    const onAbandon = () => {
      if (!calls.some(isOpen) && inFlight.delete(flight)) flight.abort?.()
    }
    const onFailure = (failure: Failure) => {
      if (inFlight.delete(flight)) failAll(calls, failure)
    }
    const onStart = () => {
      for (const call of calls) call.mayHaveArrived = true
    }
    const onAnswer = (answer: HttpAnswer) => {
      if (!inFlight.delete(flight)) return
      if (calls.length === 1) readOne(calls[0]!, answer)
      else readMany(calls, answer)
    }
    inFlight.add(flight)
    for (const call of calls) call.onAbandon = onAbandon
    link.withHeaders((headers) => {
      if (!inFlight.has(flight)) return
      const body = calls.length === 1 ? calls[0]!.text : `[${calls.map((call) => call.text).join(",")}]`
      flight.abort = poster.post(body, headers, { onStart, onAnswer, onFailure })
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
      for (const call of [...waiting, ...flights.flatMap((flight) => flight.calls)]) call.fail(closed(call))
      return poster.close()
    }
  }
}
