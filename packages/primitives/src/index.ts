export * as Address from "./Address.js"
export * as Hex from "./Hex.js"
export * from "./InvalidValue.js"
export * from "./lowerHex.js"
export * as Quantity from "./Quantity.js"
export * as Units from "./Units.js"

/** Twenty bytes as `0x` and hex digits. Lower-case whenever this library returns one. */
export type Address = `0x${string}`

/** Whole bytes as `0x` and hex digits. Lower-case whenever this library returns one. */
export type Hex = `0x${string}`
