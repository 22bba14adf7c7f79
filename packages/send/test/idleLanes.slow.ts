import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { runChild } from "~test/child"

it.scopedLive("holds no memory for 20,000 idle addresses", () =>
  Effect.gen(function* () {
    const child = yield* runChild(new URL("idleLanes.ts", import.meta.url), { ADDRESSES: "20000" })
    const { code, output } = yield* child.exit
    expect([code, output]).toEqual([0, expect.stringMatching(/^-?\d+\n$/)])
    // In bytes for each. The address alone would take more.
    expect(Number(output)).toBeLessThan(40)
  })
)
