import { Hex } from "@effect-web3/primitives"
import { blake2b } from "@noble/hashes/blake2.js"

export const blake256 = (data: Uint8Array): Uint8Array => blake2b(data, { dkLen: 32 })

export const hashOf = (data: Hex): Hex => Hex.fromBytes(blake256(Hex.toBytes(data)))
