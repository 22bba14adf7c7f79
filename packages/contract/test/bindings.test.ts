import { expect, expectTypeOf, it } from "@effect/vitest"
import { Artifact, Contract } from "@effect-web3/contract"
import { Effect, Either } from "effect"
import { compile } from "~test/solidity"
import { chain, nobody } from "./support.js"

const { Pool, Shapes } = compile<"Pool" | "Shapes">(new URL("./fixtures/Shapes.sol", import.meta.url))

const abi = ["function slot0() view returns (uint160 price, int24 tick, uint8 length, bool)"] as const

it.live("selects a library's functions as solc does, and a contract's as before", () =>
  Effect.gen(function* () {
    const size = { width: 2n, height: 3n, kind: 1 }
    const library: any = yield* Contract.deploy(Shapes, [])
    const pool: any = yield* Contract.deploy(Pool, [], { libraries: { Shapes: library.address } })
    const parsed = yield* Contract.fromJson(JSON.stringify(Shapes), library.address)
    const reads = [library.read.area(size), parsed.read.widths!([size, size], 1), pool.read.area(size)]
    expect(yield* Effect.all(reads as Array<Effect.Effect<bigint>>)).toEqual([6n, 5n, 6n])
    expect(JSON.stringify(yield* Artifact.parse(Pool))).not.toContain('"library"')

    const slot = yield* Contract.make(abi, pool.address).read.slot0()
    expect([slot.price, slot.tick, slot.length]).toEqual([7n, -3, 4])
    expect(slot).toStrictEqual([7n, -3, 9, true])
    expectTypeOf(slot.tick).toEqualTypeOf<number>()
  }).pipe(Effect.provide(chain))
)

it.live("lets a fake give several outputs by position, and names them", () => {
  class Slots extends Contract.Service<Slots>()("Slots", abi) {}
  return Effect.flatMap(Slots, ({ read }) => read.slot0()).pipe(
    Effect.map(({ tick }) => expect(tick).toBe(2)),
    Effect.provide(Slots.layerFake({ read: { slot0: () => Effect.succeed([1n, 2, 3, true] as const) } }))
  )
})

it("types the libraries that an artifact links", () => {
  const linkReferences = { "a.sol": { Sums: [], Sets: [] } } as const
  const artifact = { abi: [], bytecode: "0x00", linkReferences } as const
  const loose: Artifact.Libraries = {}
  const requests = [
    Contract.deployRequest(artifact, [], { libraries: { Sums: nobody, "a.sol:Sets": nobody, Unused: nobody } }),
    Contract.deployRequest(artifact, [], { libraries: loose }),
    // @ts-expect-error: Sets is misspelt
    Contract.deployRequest(artifact, [], { libraries: { Sums: nobody, Set: nobody } })
  ]
  expect(requests.map(Either.isRight)).toEqual([true, true, true])
})
