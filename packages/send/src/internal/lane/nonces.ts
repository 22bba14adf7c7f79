import type { Nonces } from "@effect-web3/journal"

// A chosen nonce further ahead than this is the caller's own affair, and is not kept track of.
const maxSkip = 1024

// How far back a reorg may put an abandoned transaction into a pool again, in nonces.
const abandonedLimit = 128

/** Forgets the nonces below `used`, the count of those known to be taken. */
export const raise = (nonces: Nonces, used: number): Nonces => {
  if (lowest(nonces) >= used) return nonces
  const abandoned = nonces.abandoned?.filter((nonce) => nonce >= used - abandonedLimit)
  return {
    next: Math.max(nonces.next, used),
    free: nonces.free.filter((nonce) => nonce >= used),
    abandoned: abandoned?.length ? abandoned : undefined
  }
}

export const lowest = (nonces: Nonces): number => nonces.free[0] ?? nonces.next

export const canTake = (nonces: Nonces, nonce: number): boolean =>
  nonces.free.includes(nonce) || (nonce >= nonces.next && nonce - nonces.next <= maxSkip)

export const take = (nonces: Nonces, nonce: number): Nonces => {
  if (!canTake(nonces, nonce)) return nonces
  const { next, free } = nonces
  if (nonce < next) return { ...nonces, free: free.filter((other) => other !== nonce) }
  const skipped = Array.from({ length: nonce - next }, (_, index) => next + index)
  return { ...nonces, next: nonce + 1, free: [...free, ...skipped] }
}

/** Afterwards `free` holds only gaps: nonces with a later one taken. */
export const release = (nonces: Nonces, nonce: number): Nonces => {
  if (nonce >= nonces.next || nonces.free.includes(nonce)) return nonces
  const free = [...nonces.free, nonce].sort((a, b) => a - b)
  let next = nonces.next
  while (free.at(-1) === next - 1) next = free.pop()!
  return { ...nonces, next, free }
}

export const isAbandoned = (nonces: Nonces, nonce: number): boolean => nonces.abandoned?.includes(nonce) === true

export const abandon = (nonces: Nonces, nonce: number): Nonces =>
  isAbandoned(nonces, nonce)
    ? nonces
    : { ...nonces, abandoned: [...(nonces.abandoned ?? []), nonce].slice(-abandonedLimit) }
