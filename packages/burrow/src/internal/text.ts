import { TransportError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Redacted } from "effect"

/** Hex as Burrow writes it: upper-case, without 0x. */
export const bare = (hex: Hex): string => hex.slice(2).toUpperCase()

export const prefixed = (digits: string): Hex => `0x${digits.toLowerCase()}`

export const reveal = <A>(value: A | Redacted.Redacted<A>): A =>
  Redacted.isRedacted(value) ? (Redacted.value(value) as A) : value

export const strike = (text: string, secrets: ReadonlyArray<string>): string =>
  secrets.reduce((rest, secret) => (secret === "" ? rest : rest.replaceAll(secret, "<redacted>")), text)

/** Hex of this length may be a key. */
export const strikeKeys = (text: string): string => text.replace(/[0-9a-f]{64,}/gi, "<redacted>")

export const notSent = (reason: TransportError["reason"], method: string, detail: string): TransportError =>
  new TransportError({ reason, method, detail, mayHaveArrived: false })

/** Whether what is sent to this URL is encrypted, or stays on this machine. */
export const isPrivate = ({ hostname, protocol }: URL): boolean =>
  protocol === "https:" || protocol === "wss:" || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)

export const exposesSecret = (method: string): TransportError =>
  notSent(
    "InvalidOptions",
    method,
    "a secret would travel to another host in plain text. Sign locally, use TLS, or set allowPlainTextSecrets"
  )
