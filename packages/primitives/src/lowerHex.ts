const upperCase = 1
const notHex = 2

// On random digits a regular expression mispredicts its branches, and takes three times as long as this table.
const kinds = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code)
  return /[0-9a-f]/.test(character) ? 0 : /[A-F]/.test(character) ? upperCase : notHex
})

/** `0x` and any number of hex digits in lower case, if that is what this is in any case. For hot paths. */
export const lowerHex = (input: unknown): `0x${string}` | undefined => {
  if (typeof input !== "string" || input.charCodeAt(0) !== 0x30 || input.charCodeAt(1) !== 0x78) return undefined
  let found = 0
  let codes = 0
  for (let index = 2; index < input.length; index++) {
    const code = input.charCodeAt(index)
    codes |= code
    found |= kinds[code & 127]!
  }
  if (codes > 127 || found & notHex) return undefined
  return (found === upperCase ? input.toLowerCase() : input) as `0x${string}`
}
