/** Roughly what the engine spends on an object or an array, and on each further member. */
const costs = [
  ["{", 56],
  ["[", 32],
  [",", 8]
] as const

/** Up to this length even the densest text is bearable, and counting would slow ordinary answers. */
const longestUncounted = 4 * 1024 * 1024

/** Whether the structure of a JSON text fits in so many bytes. `{},` takes twenty times its length once parsed. */
export const parsesWithin = (text: string, maxBytes: number): boolean => {
  if (text.length <= longestUncounted) return true
  let left = maxBytes
  for (const [mark, cost] of costs) {
    for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) {
      left -= cost
      if (left < 0) return false
    }
  }
  return true
}
