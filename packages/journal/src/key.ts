import { Context } from "effect"

/** The key of the `once` around a send. */
export class CurrentKey extends Context.Reference<CurrentKey>()("@effect-web3/send/Key", {
  defaultValue: (): { readonly key: string } | undefined => undefined
}) {}

const keyPrefix = "key:"

export const maxKeyLength = 512

// SQL cannot store a NUL, and would store two keys with broken surrogates as one.
export const isKey = (key: unknown): key is string =>
  typeof key === "string" && key.length > 0 && key.length <= maxKeyLength && !/\0|\p{Surrogate}/u.test(key)

export const idOf = (key: string): string => keyPrefix + key

export const keyOf = (id: string | undefined): string | undefined =>
  id?.startsWith(keyPrefix) ? id.slice(keyPrefix.length) : undefined
