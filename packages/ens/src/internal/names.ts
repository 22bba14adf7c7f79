import { Hex } from "@effect-web3/primitives"
import { Effect, Either } from "effect"
import { InvalidName } from "../Errors.js"

const longest = 1024
const mostLabels = 64

// ENSIP-15 only lowers the case of such a label, so most names never load its tables.
const plainLabel = /^(?!..--)[a-zA-Z0-9-]+$/

/** The one spelling of a name that ENS knows it by (ENSIP-15), such as `alice.eth` for `Alice.ETH`. */
export const normalize = (name: string): Effect.Effect<string, InvalidName> =>
  Effect.suspend(() => {
    const invalid = (detail: string) => new InvalidName({ ensName: String(name), detail })
    if (typeof name !== "string") return invalid("it is not a string")
    if (name === "") return invalid("it is empty")
    if (name.length > longest) return invalid(`it has more than ${longest} characters`)
    const labels = name.split(".")
    if (labels.length > mostLabels) return invalid(`it has more than ${mostLabels} labels`)
    if (labels.every((label) => plainLabel.test(label))) return Effect.succeed(name.toLowerCase())
    return Effect.flatMap(
      Effect.promise(() => import("viem/ens")),
      (ensip15) =>
        Effect.try({ try: () => ensip15.normalize(name), catch: (error) => invalid((error as Error).message) })
    )
  })

export const hashOfLabel = (label: string): Hex => Hex.keccak256(Hex.fromText(label))

/** The node of a normalised name, then those of its ancestors, up to the root. */
export const lineage = (name: string): readonly [Hex, ...Array<Hex>] => {
  const nodes: [Hex, ...Array<Hex>] = [`0x${"00".repeat(32)}`]
  for (const label of name === "" ? [] : name.split(".").reverse()) {
    nodes.unshift(Hex.keccak256(Hex.concat(nodes[0], hashOfLabel(label))))
  }
  return nodes
}

export const nodeOf = (name: string): Hex => lineage(name)[0]

/** The node that contracts know a name by. It normalises first. The empty name is the root. */
export const namehash = (name: string): Effect.Effect<Hex, InvalidName> =>
  Effect.map(name === "" ? Effect.succeed(name) : normalize(name), nodeOf)

/** The hash of one label, such as `alice`. It normalises first. */
export const labelhash = (label: string): Effect.Effect<Hex, InvalidName> =>
  Effect.flatMap(normalize(label), (normal) =>
    normal.includes(".")
      ? new InvalidName({ ensName: label, detail: "a label has no dot" })
      : Effect.succeed(hashOfLabel(normal))
  )

/** A normalised name in DNS wire format, as ENSIP-10 passes it. */
export const dnsEncode = (name: string): Either.Either<Hex, InvalidName> => {
  const labels = name.split(".").map(Hex.fromText)
  if (labels.some((label) => Hex.size(label) > 255)) {
    return Either.left(new InvalidName({ ensName: name, detail: "a label of more than 255 bytes cannot be resolved" }))
  }
  const counted = labels.flatMap((label) => [Hex.fromBytes(Uint8Array.of(Hex.size(label))), label])
  return Either.right(Hex.concat(...counted, "0x00"))
}
