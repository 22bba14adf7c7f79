import { Predicate, Redacted } from "effect"
import { InvalidResponse, type JsonRpcError, NodeError, TransportError } from "../Errors.js"
import type { Params } from "./model.js"

export const reveal = <A>(value: A | Redacted.Redacted<A>): A =>
  Redacted.isRedacted(value) ? (Redacted.value(value) as A) : value

const deepest = 16

/** Servers quote what they were sent, so secrets are struck from all that they say. */
export const strike = <A>(value: A, secrets: ReadonlyArray<string>, depth = 0): A => {
  if (secrets.length === 0) return value
  if (typeof value === "string") {
    return secrets.reduce<string>((text, secret) => text.replaceAll(secret, "<redacted>"), value) as A
  }
  if (!Predicate.isObject(value)) return value
  if (depth >= deepest) return undefined as A
  if (Array.isArray(value)) return value.map((item) => strike(item, secrets, depth + 1)) as A
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, strike(item, secrets, depth + 1)])) as A
}

export const strikeFromError = (error: JsonRpcError, secrets: ReadonlyArray<string>): JsonRpcError => {
  switch (error._tag) {
    case "NodeError":
      return new NodeError({ ...error, message: strike(error.message, secrets), data: strike(error.data, secrets) })
    case "TransportError":
      return new TransportError({ ...error, detail: strike(error.detail, secrets) })
    case "InvalidResponse":
      return new InvalidResponse({ method: error.method, detail: strike(error.detail, secrets) })
  }
}

/** The start of a text, on one line. */
export const excerpt = (text: string): string =>
  text.slice(0, 300).replace(/\s+/g, " ").trim() + (text.length > 300 ? "…" : "")

export const hasSecrets = (params: Params): boolean =>
  (Array.isArray(params) ? params : Object.values(params)).some(Redacted.isRedacted)

export const revealParams = (params: Params): Params =>
  Array.isArray(params)
    ? params.map(reveal)
    : Object.fromEntries(Object.entries(params).map(([name, value]) => [name, reveal(value)]))

export const secretsOfParams = (params: Params): ReadonlyArray<string> =>
  Object.values(params)
    .filter(Redacted.isRedacted)
    .map((secret) => String(Redacted.value(secret)).replace(/^0x/, ""))
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
    .filter((secret) => secret !== "")
