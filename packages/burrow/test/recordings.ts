import { Redacted } from "effect"
import { readShared } from "~test/needs"

export const grpc = readShared<any>("burrow/grpc.json")

export const hex = (digits: string): `0x${string}` => `0x${digits.toLowerCase()}`

const scalar = (place: string, type: string, value: any): unknown => {
  if (place === "txs.Envelope.Tx") return hex(Buffer.from(value).toString("hex"))
  if (/^exec.CallData.(Value|Gas)$/.test(place)) return BigInt(hex(value))
  if (type === "bytes" || /^keys.*\.(Address|Hash)$/.test(place)) return hex(value)
  return type.endsWith("64") ? BigInt(value) : value
}

/** A recorded message in the client's form, by the recorded field table. */
export const fromRecorded = (type: string, json: object): any =>
  Object.fromEntries(
    Object.entries(json).map(([name, value]) => {
      const inner = grpc.schema.messages[type][name][1].replace("[]", "")
      const one = (item: any) =>
        inner in grpc.schema.messages ? fromRecorded(inner, item) : scalar(`${type}.${name}`, inner, item)
      return [name, Array.isArray(value) ? value.map(one) : one(value)]
    })
  )

const zeros: Array<unknown> = [0, 0n, "", "0x", false, "JSON", "PROPOSED"]

/** The recordings leave zero values out. */
export const withoutZeros = (value: any): any => {
  if (Redacted.isRedacted(value)) return Redacted.value(value)
  if (Array.isArray(value)) return value.map(withoutZeros)
  if (typeof value !== "object") return value
  const members = Object.entries<any>(value).filter(([, member]) => !zeros.includes(member) && member?.length !== 0)
  return Object.fromEntries(members.map(([name, member]) => [name, withoutZeros(member)]))
}
