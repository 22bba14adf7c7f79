// A header's logsBloom: 2,048 bits, of which each address and topic of its logs sets three.
import { Hex } from "@effect-web3/primitives"
import { listsOf, type Selection } from "./selection.js"

const bloomBytes = 256

/** Nearly every bloom admits one of so many values, so they are not worth hashing. */
const longestUsefulList = 2000

export interface Bloom {
  readonly bytes: Uint8Array
  /** How many of its bits are set. */
  readonly weight: number
}

export const parseBloom = (text: unknown): Bloom | undefined => {
  if (!Hex.is(text) || Hex.size(text) !== bloomBytes) return undefined
  const bytes = Hex.toBytes(text)
  let weight = 0
  for (let byte of bytes) for (; byte > 0; byte &= byte - 1) weight++
  return { bytes, weight }
}

const bitsOf = (value: Hex): ReadonlyArray<number> => {
  const digest = Hex.keccak256(value)
  return [2, 6, 10].map((at) => Number.parseInt(digest.slice(at, at + 4), 16) & 2047)
}

const demands = new WeakMap<Selection, ReadonlyArray<ReadonlyArray<ReadonlyArray<number>>>>()

/** False when no log that is in the bloom matches. */
export const admits = ({ bytes, weight }: Bloom, selection: Selection): boolean => {
  if (weight === 0) return false
  if (!demands.has(selection)) {
    const useful = listsOf(selection).filter((any) => any.length > 0 && any.length <= longestUsefulList)
    demands.set(
      selection,
      useful.map((any) => any.map(bitsOf))
    )
  }
  const has = (bit: number) => ((bytes[bloomBytes - 1 - (bit >> 3)]! >> (bit & 7)) & 1) === 1
  return demands.get(selection)!.every((any) => any.some((bits) => bits.every(has)))
}
