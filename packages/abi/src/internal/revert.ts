import { Hex } from "@effect-web3/primitives"
import { Either, Predicate } from "effect"
import { clip } from "./fault.js"
import { entriesOf } from "./items.js"
import { cached } from "./members.js"
import { error } from "./method.js"
import type { Abi } from "./model.js"

interface Reason {
  readonly name: string
  readonly args: unknown
}

const meanings: Readonly<Record<string, string>> = {
  0: "a generic compiler panic",
  1: "an assertion failed",
  17: "arithmetic overflow or underflow",
  18: "division or modulo by zero",
  33: "a value is out of range for its enum",
  34: "a storage byte array is wrongly encoded",
  49: "pop on an empty array",
  50: "an array index is out of bounds",
  65: "too much memory was allocated",
  81: "a call to an uninitialised function variable"
}

const standard = ["error Error(string message)", "error Panic(uint256 code)"]
const panicSelector = "0x4e487b71"

export const revertDecoder: (abi: Abi) => (data: Hex) => Reason = cached((abi) => {
  // The standard ones come last, and so keep their shape if the ABI declares them too.
  const errors = [...entriesOf(abi, "error"), ...entriesOf(standard, "error")].map(({ item, name }) =>
    error(name, item)
  )
  const bySelector = new Map<string, (typeof errors)[number]>(errors.map((each) => [each.selector, each]))
  return (data) => {
    const known = bySelector.get(String(data).slice(0, 10).toLowerCase())
    const args = known && Either.getOrUndefined(known.decode(data))
    if (known === undefined || args === undefined) {
      return { name: "Unknown", args: { data: Either.getOrElse(Hex.parse(data), () => "0x") } }
    }
    if (known.selector !== panicSelector) return { name: known.name, args }
    const { code } = args as { code: bigint }
    return { name: "Panic", args: { code, meaning: meanings[String(code)] ?? "an unknown panic code" } }
  }
})

const longest = 500

// A contract chooses this text, so it is quoted: it cannot forge a log line or drive a terminal.
const quote = (text: string): string =>
  JSON.stringify(clip(text, longest)).replace(/[\u007f-\u009f\u2028-\u202e]/g, "\ufffd")

const showMembers = (value: unknown): string =>
  Array.isArray(value)
    ? value.slice(0, 32).map(show).join(", ") + (value.length > 32 ? ", …" : "")
    : Object.entries(value ?? {})
        .map(([key, member]) => `${key}: ${show(member)}`)
        .join(", ")

const show = (value: unknown): string => {
  if (typeof value === "string") return Hex.is(value) ? clip(value, 138) : quote(value)
  if (Array.isArray(value)) return `[${showMembers(value)}]`
  return Predicate.isRecord(value) ? `{ ${showMembers(value)} }` : String(value)
}

export const describeRevert = ({ args, name }: Reason): string => {
  const { code, data, meaning, message } = Predicate.isRecord(args) ? args : ({} as Record<string, unknown>)
  if (name === "Error" && typeof message === "string") return quote(message)
  if (name === "Panic" && typeof code === "bigint") return `panic 0x${code.toString(16).padStart(2, "0")} (${meaning})`
  if (name === "Unknown" && typeof data === "string") {
    return data === "0x" ? "no reason given" : `an error that the ABI does not have (${clip(data, 138)})`
  }
  return `${name}(${clip(showMembers(args), longest)})`
}
