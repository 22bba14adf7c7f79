import { randomFrom } from "./modelChain.js"

export const diceOf = (seed: number) => {
  const random = randomFrom(seed)
  const below = (limit: number) => Math.floor(random() * limit)
  return { below, chance: (odds: number) => random() < odds, pick: <A>(...some: Array<A>) => some[below(some.length)]! }
}

export type Dice = ReturnType<typeof diceOf>
