// viem hashes bytes that are not hex, reads "" as zero, and drops a misspelt field of the domain. Nobody means to sign those.
import { Address, Hex } from "@effect-web3/primitives"
import { type Effect, Either, Predicate } from "effect"
import type { AccountError } from "../AccountError.js"
import type { TypedData } from "./model.js"
import { encode } from "./payloads.js"

const domainFields = [
  { name: "name", type: "string" },
  { name: "version", type: "string" },
  { name: "chainId", type: "uint256" },
  { name: "verifyingContract", type: "address" },
  { name: "salt", type: "bytes32" }
] as const

const isInteger = (value: unknown): boolean =>
  typeof value === "string"
    ? /^(-?\d+|0x[0-9a-f]+)$/i.test(value)
    : typeof value === "bigint" || Number.isSafeInteger(value)

const normalize = (types: TypedData["types"], type: string, value: unknown, path: string): unknown => {
  const expected = (what: string): never => {
    throw new Error(`${path}: Expected ${what}`)
  }
  if (type.endsWith("]")) {
    const inner = type.slice(0, type.lastIndexOf("["))
    if (!Array.isArray(value)) return expected("an array")
    return Array.from(value, (item, at) => normalize(types, inner, item, `${path}[${at}]`))
  }
  if (Object.hasOwn(types, type)) {
    if (!Predicate.isRecord(value)) return expected("an object")
    return Object.fromEntries(
      types[type]!.map(({ name, type }) => [name, normalize(types, type, value[name], `${path}.${name}`)])
    )
  }
  if (type === "address")
    return Either.getOrElse(Address.parse(value), () => expected("an address with a right checksum or none"))
  if (/^bytes\d*$/.test(type)) {
    if (value instanceof Uint8Array) return Hex.fromBytes(value)
    return Either.getOrElse(Hex.parse(value), () => expected("0x and an even number of hex digits"))
  }
  if (/^u?int\d+$/.test(type) && !isInteger(value)) return expected("a bigint, a safe integer or its digits")
  return type === "string" && typeof value !== "string" ? expected("a string") : value
}

const spellOut = ({ domain = {}, message, primaryType, types: given }: TypedData): TypedData => {
  const present = Object.entries(domain).flatMap(([name, value]) => (Predicate.isNullable(value) ? [] : name))
  const stranger = present.find((name) => !domainFields.some((field) => field.name === name))
  if (stranger !== undefined && given.EIP712Domain === undefined) throw new Error(`domain.${stranger}: No such field`)
  const types = { EIP712Domain: domainFields.filter(({ name }) => present.includes(name)), ...given }
  return {
    types,
    primaryType,
    domain: normalize(types, "EIP712Domain", domain, "domain") as TypedData["domain"],
    message: primaryType === "EIP712Domain" ? {} : (normalize(types, primaryType, message, "message") as object)
  }
}

/** Typed data that has been checked, with its domain's type spelled out as a node wants it, and its hash. */
export const checkTypedData = (
  given: TypedData
): Effect.Effect<{ readonly typedData: TypedData; readonly hash: Hex }, AccountError> =>
  encode("typed data", (viem) => {
    const typedData = spellOut(given)
    return { typedData, hash: viem.hashTypedData(typedData as never) }
  })
