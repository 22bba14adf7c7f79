/** The blocks in which an extrinsic is valid. */
export interface Era {
  /** As a value of the runtime's `Era` type, whose variants are named after the first of its two bytes. */
  readonly value: unknown
  /** The block whose hash is signed. */
  readonly birth: number
  /** The first block that cannot hold it. */
  readonly death?: number
}

export const immortal: Era = { value: "Immortal", birth: 0 }

/** The period is rounded up to a power of two from 4 to 65,536. A long one can start only at every few blocks. */
export const mortal = (blocks: number, current: number): Era => {
  const exponent = Math.min(Math.max(Math.ceil(Math.log2(blocks)), 2), 16)
  const period = 2 ** exponent
  const step = Math.max(period >> 12, 1)
  const birth = current - (current % step)
  const encoded = (exponent - 1) | (((birth % period) / step) << 4)
  return { value: { _tag: `Mortal${encoded & 0xff}`, value: encoded >> 8 }, birth, death: birth + period }
}
