import type { Abi, AbiError } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { Either, FastCheck as fc } from "effect"

export const right = <A>(either: Either.Either<A, AbiError>): A => Either.getOrThrowWith(either, (error) => error)

export const left = (either: Either.Either<unknown, AbiError>): AbiError => Either.getOrThrow(Either.flip(either))

export const words = (...values: Array<number | bigint>): Hex =>
  `0x${values.map((value) => BigInt.asUintN(256, BigInt(value)).toString(16).padStart(64, "0")).join("")}`

export const alice: Address = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
export const bob: Address = "0x70997970c51812dc3a010c7d01b50e0d17dc79c8"

export const bytes = (minLength: number, maxLength = minLength): fc.Arbitrary<Hex> =>
  fc.uint8Array({ minLength, maxLength }).map(Hex.fromBytes)

export const elementaryType: fc.Arbitrary<string> = fc.oneof(
  fc.constantFrom("address", "bool", "bytes", "string"),
  fc.integer({ min: 1, max: 32 }).chain((size) => fc.constantFrom(`bytes${size}`, `uint${size * 8}`, `int${size * 8}`))
)

export const parameter = (depth = 3): fc.Arbitrary<Abi.Parameter> => {
  const leaf = elementaryType.map((type) => ({ type }))
  if (depth === 0) return leaf
  const inner = parameter(depth - 1)
  return fc.oneof(
    leaf,
    fc.tuple(inner, fc.constantFrom("[]", "[1]", "[3]")).map(([of, suffix]) => ({ ...of, type: of.type + suffix })),
    fc.tuple(fc.array(inner, { minLength: 1, maxLength: 3 }), fc.boolean()).map(([members, isNamed]) => ({
      type: "tuple",
      components: members.map((member, index) => (isNamed ? { ...member, name: `m${index}` } : member))
    }))
  )
}

export const value = (of: Abi.Parameter): fc.Arbitrary<unknown> => {
  const [, element, length] = /^(.*)\[(\d*)\]$/.exec(of.type) ?? []
  if (element) {
    return fc.array(value({ ...of, type: element }), { minLength: Number(length), maxLength: Number(length || 3) })
  }
  if (of.components) {
    const members = of.components
    return fc
      .tuple(...members.map(value))
      .map((values) => (members[0]!.name ? Object.fromEntries(members.map((m, i) => [m.name, values[i]])) : values))
  }
  if (of.type === "address") return bytes(20)
  if (of.type === "bool") return fc.boolean()
  if (of.type === "string") return fc.string({ unit: "grapheme", maxLength: 40 })
  if (of.type === "bytes") return bytes(0, 70)
  const size = Number(/\d+/.exec(of.type))
  if (of.type.startsWith("bytes")) return bytes(size)
  const half = 1n << BigInt(size - 1)
  const whole = of.type.startsWith("u") ? fc.bigInt(0n, 2n * half - 1n) : fc.bigInt(-half, half - 1n)
  return size <= 48 ? whole.map(Number) : whole
}

/** viem gives addresses with their checksum. */
export const lowerAddresses = (input: unknown): unknown => {
  if (Array.isArray(input)) return input.map(lowerAddresses)
  if (typeof input !== "object" || input === null) return Address.is(input) ? input.toLowerCase() : input
  return Object.fromEntries(Object.entries(input).map(([key, member]) => [key, lowerAddresses(member)]))
}
