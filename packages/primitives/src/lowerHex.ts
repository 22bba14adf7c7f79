const upperCase = 1
const notHex = 2

const kinds = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code)
  return /[0-9a-f]/.test(character) ? 0 : /[A-F]/.test(character) ? upperCase : notHex
})

// On random digits a regular expression mispredicts its branches, and takes three times as long as this table.
const kindsOneByOne = (text: string): number => {
  let found = 0
  for (let index = 2; index < text.length; index++) found |= kinds[text.charCodeAt(index)] ?? notHex
  return found
}

const encoder = new TextEncoder()
const chunkSize = 4096
const chunk = new Uint8Array(chunkSize + 4)
const fours = new Int32Array(chunk.buffer)
const topBits = 0x80808080 | 0
const zero = 0x30

/** Each byte's top bit is set where that byte, if it is ASCII, is from `low` to `high`. */
const between = (four: number, low: number, high: number): number =>
  (four + (0x80 - low) * 0x01010101) & ~(four + (0x7f - high) * 0x01010101)

/** Of the characters that were copied into the chunk. One that is not ASCII left bytes there with their top bit set. */
const kindsInChunk = (length: number): number => {
  chunk[length] = chunk[length + 1] = chunk[length + 2] = zero
  let valid = topBits
  let upper = 0
  for (let index = 0; index < (length + 3) >> 2; index++) {
    const four = fours[index]!
    valid &= ~four & (between(four, 0x30, 0x39) | between(four | 0x20202020, 0x61, 0x66))
    upper |= ~four
  }
  return valid !== topBits ? notHex : upper & 0x20202020 ? upperCase : 0
}

const kindsFourAtATime = (text: string): number => {
  let found = 0
  for (let start = 0; start < text.length; start += chunkSize) {
    const part = text.length > chunkSize ? text.slice(start, start + chunkSize) : text
    encoder.encodeInto(part, chunk)
    if (start === 0) chunk[1] = zero
    found |= kindsInChunk(part.length)
  }
  return found
}

/** Below this length, copying a text out of its string costs more than it saves. */
const worthCopying = 32

/** `0x` and any number of hex digits in lower case, if that is what this is in any case. For hot paths. */
export const lowerHex = (input: unknown): `0x${string}` | undefined => {
  if (typeof input !== "string" || input.charCodeAt(0) !== 0x30 || input.charCodeAt(1) !== 0x78) return undefined
  const found = input.length < worthCopying ? kindsOneByOne(input) : kindsFourAtATime(input)
  if (found & notHex) return undefined
  return (found === upperCase ? input.toLowerCase() : input) as `0x${string}`
}
