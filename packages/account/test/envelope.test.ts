import type { Hex } from "@effect-web3/primitives"
import { FastCheck as fc } from "effect"
import { serializeTransaction, toHex } from "viem/utils"
import { expect, it } from "vitest"
import { withSignature } from "../src/internal/envelope.js"

const scalar = fc
  .integer({ min: 1, max: 256 })
  .chain((bits) => fc.bigInt(1n, (1n << BigInt(bits)) - 1n))
  .map((value) => toHex(value, { size: 32 }))

const size = fc.oneof(fc.nat(300), fc.integer({ min: 65_400, max: 65_600 }))

it("adds a signature as viem serialises it, whatever the lengths of the list and of the scalars", () =>
  fc.assert(
    fc.property(fc.constantFrom("eip1559", "eip2930"), size, scalar, scalar, fc.nat(1), (type, size, r, s, yParity) => {
      const transaction = { type, chainId: 1, data: `0x${"ab".repeat(size)}` as Hex } as never
      const signed = withSignature(serializeTransaction(transaction), { r, s, yParity })
      expect(signed).toBe(serializeTransaction(transaction, { r, s, yParity }))
    }),
    { seed: 1, numRuns: 300 }
  ))
