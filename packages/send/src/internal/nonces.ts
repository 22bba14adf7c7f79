import type { Nonces } from "../JournalFormat.js"

// A chosen nonce further ahead than this is the caller's own affair, and is not kept track of.
const maxSkip = 1024

/** Forgets the nonces below `floor`, which are known to be used. */
export const raise = (nonces: Nonces, floor: number): Nonces => ({
  next: Math.max(nonces.next, floor),
  free: nonces.free.filter((nonce) => nonce >= floor)
})

export const lowest = (nonces: Nonces): number => nonces.free[0] ?? nonces.next

export const canTake = (nonces: Nonces, nonce: number): boolean =>
  nonces.free.includes(nonce) || (nonce >= nonces.next && nonce - nonces.next <= maxSkip)

export const take = ({ next, free }: Nonces, nonce: number): Nonces =>
  nonce < next
    ? { next, free: free.filter((other) => other !== nonce) }
    : { next: nonce + 1, free: [...free, ...Array.from({ length: nonce - next }, (_, index) => next + index)] }

/** Afterwards `free` holds only gaps: nonces with a later one taken. */
export const release = (nonces: Nonces, nonce: number): Nonces => {
  if (nonce >= nonces.next || nonces.free.includes(nonce)) return nonces
  const free = [...nonces.free, nonce].sort((a, b) => a - b)
  let next = nonces.next
  while (free.at(-1) === next - 1) next = free.pop()!
  return { next, free }
}
