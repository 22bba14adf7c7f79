import { describe, expect, it } from "@effect/vitest"
import { Ens } from "@effect-web3/ens"
import { Effect, Either, FastCheck } from "effect"
import * as ethers from "ethers"
import { hasShared, readShared } from "~test/needs"

const attempt = <A, E>(effect: Effect.Effect<A, E>) => Effect.runPromise(Effect.either(effect))

describe.runIf(hasShared("vectors/namehash.json"))("the namehash vectors", () => {
  it("hash, or are refused", async () => {
    const vectors = readShared("vectors/namehash.json")
    expect(vectors).toHaveLength(300)
    for (const { ensName, error, name, namehash } of vectors) {
      expect(Either.getOrUndefined(await attempt(Ens.namehash(ensName))), name).toBe(namehash)
      expect(Either.isLeft(await attempt(Ens.normalize(ensName))), name).toBe(error !== undefined)
    }
  })
})

describe("names", () => {
  it("agree with ethers, with the tables and without", async () => {
    const unit = FastCheck.constantFrom(..."aZx09---.._$ \né💩аＡ")
    await FastCheck.assert(
      FastCheck.asyncProperty(FastCheck.string({ unit, minLength: 1, maxLength: 9 }), async (name) => {
        const expected = Either.getOrUndefined(Either.try(() => ethers.namehash(name)))
        expect(Either.getOrUndefined(await attempt(Ens.namehash(name)))).toBe(expected)
      }),
      { seed: 15, numRuns: 1500 }
    )
  })

  it.effect("are normalised before they are hashed", () =>
    Effect.gen(function* () {
      expect(yield* Ens.normalize("Nick.ETH")).toBe("nick.eth")
      expect(yield* Ens.namehash("")).toBe(ethers.ZeroHash)
      expect(yield* Ens.labelhash("ÖBB")).toBe(ethers.id("öbb"))
    })
  )

  it.effect("say why they are refused", () =>
    Effect.gen(function* () {
      const why = (name: string) => Effect.map(Effect.flip(Ens.normalize(name)), ({ message }) => message)
      expect(yield* why("")).toBe('"" is not a valid ENS name: it is empty')
      expect(yield* why("аpple.eth")).toMatch(/illegal mixture: /)
      expect(yield* why("é".repeat(1e6))).toMatch(/^.{100,200}more than 1024 characters$/)
      expect(yield* why(`${"a.".repeat(64)}eth`)).toMatch(/more than 64 labels/)
      expect(yield* why(undefined as never)).toMatch(/not a string/)
      expect((yield* Effect.flip(Ens.labelhash("a.eth"))).detail).toBe("a label has no dot")
    })
  )
})
