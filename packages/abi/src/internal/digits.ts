import { lowerHex } from "@effect-web3/primitives"

/** The lower-case digits of whole bytes in hex, if that is what this is. */
export const digitsOf = (value: unknown): string | undefined => {
  const hex = lowerHex(value)
  return hex !== undefined && hex.length % 2 === 0 ? hex.slice(2) : undefined
}

const zeros = Array.from({ length: 65 }, (_, count) => "0".repeat(count))

export const padLeft = (digits: string): string => zeros[64 - digits.length] + digits

export const padRight = (digits: string): string => digits + zeros[-digits.length & 63]

// Most of encoding is joining pieces, and a small word that is kept whole is one piece instead of two.
const smallWords: Array<string | undefined> = new Array(1024)

/** An offset or a length. */
export const word = (count: number): string => {
  if (count >= smallWords.length) return padLeft(count.toString(16))
  smallWords[count] ??= [...padLeft(count.toString(16))].join("")
  return smallWords[count]
}
