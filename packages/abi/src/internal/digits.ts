const upperCase = 1
const notHex = 2

// On random digits a regular expression mispredicts its branches, and takes three times as long as this table.
const kinds = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code)
  return /[0-9a-f]/.test(character) ? 0 : /[A-F]/.test(character) ? upperCase : notHex
})

const kindsIn = (value: unknown): number => {
  if (typeof value !== "string" || value.length % 2 !== 0 || !value.startsWith("0x")) return notHex
  let found = 0
  let codes = 0
  for (let index = 2; index < value.length; index++) {
    const code = value.charCodeAt(index)
    codes |= code
    found |= kinds[code & 127]!
  }
  return codes > 127 ? notHex : found
}

export const isLowerHex = (value: unknown): value is string => kindsIn(value) === 0

/** The lower-case digits of whole bytes in hex, if that is what this is. */
export const digitsOf = (value: unknown): string | undefined => {
  const found = kindsIn(value)
  if (found & notHex) return undefined
  const digits = (value as string).slice(2)
  return found === upperCase ? digits.toLowerCase() : digits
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
