import { Predicate } from "effect"
import { NodeError, type NodeErrorKind } from "../Errors.js"
import type { Dialect, Refusal } from "./model.js"

const longestRead = 2000

const longPeriod = /\b(daily|monthly|per (day|month)|today)\b/
const quota =
  /quota|payment required|usage limit|(out of|insufficient|not enough|no more) (api )?(credits|compute units|cu\b)|credits? (exhausted|depleted)|balance exceeded/
const shortPeriod = /per (second|minute)|\/ ?(s|sec|second|min|minute)\b|\brps\b|concurrent requests/
const rate = /rate.?limit|request rate|too many requests|throttl|request limit|slow down|throughput/
const credentials =
  /unauthori[sz]ed|unauthenticated|must (be )?authenticate|authentication (failed|required)|forbidden|access denied|api.?key|project (id|secret)|\bjwt\b|invalid (access |auth )?token/
const noMethod =
  /method\b.{0,80}\b(not (found|enabled|supported|available|allowed|whitelisted|implemented)|does not exist|disabled|unsupported)|(unsupported|unknown|no such) (rpc )?method/

const kindOf = ({ code, message, status }: Refusal): NodeErrorKind => {
  const text = message.slice(0, longestRead).toLowerCase()
  const says = (number: number) => status === number || code === number
  if (says(402) || (longPeriod.test(text) && /limit|exceed|reached|quota/.test(text))) return "QuotaExceeded"
  if (shortPeriod.test(text) && /limit|exceed|reached|too many/.test(text)) return "RateLimited"
  if (quota.test(text)) return "QuotaExceeded"
  if (says(429) || (rate.test(text) && !text.includes("batch"))) return "RateLimited"
  if (code === -32601 || noMethod.test(text)) return "MethodNotFound"
  if (says(401) || (says(403) && !text.includes("batch")) || credentials.test(text)) return "Unauthorized"
  return "Unknown"
}

const field = (value: unknown, name: string): unknown => (Predicate.isRecord(value) ? value[name] : undefined)

const waitOf = ({ data, message }: Refusal, retryAfter: string | undefined): number | undefined => {
  const seconds = field(field(data, "rate") ?? data, "backoff_seconds")
  const [, amount, unit] = /(?:retry|try again) (?:in|after) ([\d.]+) ?(ms|milli|s|m)/i.exec(message) ?? []
  const waits = [
    Number(retryAfter) * 1000,
    retryAfter?.endsWith("GMT") ? Date.parse(retryAfter) - Date.now() : 0,
    Predicate.isObject(seconds) ? 0 : Number(seconds) * 1000,
    Number(amount) * (unit === "s" ? 1000 : unit === "m" ? 60_000 : 1)
  ].filter((wait) => wait > 0)
  return waits.length > 0 ? Math.max(...waits) : undefined
}

const longestText = 4096

/** The last word goes whole, since half a secret would not be struck. The copy lets go of the long text. */
const cut = (text: string): string =>
  text.length > longestText ? `${Buffer.from(text.slice(0, longestText).replace(/\S{0,512}$/, ""))}…` : text

/** Hex is data, such as a revert's, and of no use unless whole. */
const cutTexts = (data: unknown, depth = 0): unknown => {
  if (typeof data === "string") return /^0x[0-9a-f]*$/i.test(data) ? data : cut(data)
  if (!Predicate.isObject(data) || depth >= 4) return data
  if (Array.isArray(data)) return data.map((item) => cutTexts(item, depth + 1))
  if (Object.getPrototypeOf(data) !== Object.prototype) return data
  return Object.fromEntries(Object.entries(data).map(([name, item]) => [name, cutTexts(item, depth + 1)]))
}

export const readRefusal = (refusal: Refusal, classify: Dialect["classify"], retryAfter?: string): NodeError => {
  const meaning = classify?.(refusal) ?? { kind: kindOf(refusal) }
  const retryAfterMillis = meaning.kind === "RateLimited" ? waitOf(refusal, retryAfter) : undefined
  return new NodeError({
    ...refusal,
    ...meaning,
    message: cut(refusal.message),
    data: cutTexts(refusal.data),
    retryAfterMillis
  })
}

/** The `error` member of an answer, which some servers make a bare string. */
export const refusalOf = (method: string, error: unknown, status?: number): Refusal => {
  const [code, message] = [field(error, "code"), typeof error === "string" ? error : field(error, "message")]
  return {
    method,
    message: typeof message === "string" ? message : "the server refused without a message",
    code: typeof code === "number" ? code : undefined,
    data: field(error, "data"),
    status: status === 200 ? undefined : status
  }
}
