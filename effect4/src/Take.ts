import type { Take } from "effect/Take"

export { failCause } from "effect/Exit"
export type { Take }

export const of = <A>(value: A): Take<A> => [value]
