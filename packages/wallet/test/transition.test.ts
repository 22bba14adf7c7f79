import { expect, it } from "@effect/vitest"
import { FastCheck as fc } from "effect"
import { NodeError, TransportError } from "effect-web3"
import { callsIn, encode as encodeBatch } from "../../send/src/Erc7821.js"
import { raised } from "../src/internal/smart/prices.js"
import { classify, feesDemanded, withAdvice } from "../src/internal/smart/refusals.js"
import {
  type Answer,
  answerOf,
  held,
  type Progress,
  strikesToGiveUp,
  transition
} from "../src/internal/smart/transition.js"

const refusal = (message: string, code = -32500) => {
  const given = { method: "eth_sendUserOperation", message, code }
  return withAdvice(new NodeError({ kind: "Unknown", ...given, ...classify(given) }))
}

const lost = (mayHaveArrived: boolean) =>
  new TransportError({ reason: "Disconnected", method: "", detail: "", mayHaveArrived })

const pace = { pollMillis: 1000, bumpAfterMillis: 48_000 }
const fresh: Progress = { isOut: false, misses: 0, strikes: 0 }

const table = [
  [refusal("Already known"), "Renew", "Renew"],
  [refusal("AA25 invalid account nonce: User operation already present in mempool"), "Renew", "Renew"],
  [
    refusal("AA10 sender already constructed: A conflicting userOperation with initCode for this sender"),
    "Renew",
    "Renew"
  ],
  [refusal("AA25 invalid account nonce"), "Resign", "Resign"],
  [refusal("AA10 sender already constructed"), "Resign", "Resign"],
  [refusal("maxFeePerGas must be at least 5 (current maxFeePerGas: 1)", -32602), "Raise", "Raise"],
  [refusal("AA21 didn't pay prefund"), "Withdraw", "Resign"],
  [refusal("AA24 signature error", -32507), "Withdraw", "Resign"],
  [refusal("internal error", -32603), "Renew", "Renew"],
  [lost(true), "Renew", "Renew"],
  [lost(false), "Withdraw", "Renew"]
] as const

it.each(table)("after %s: %s, and once it is out, %s", (error, ...expected) => {
  const steps = [false, true].map((isOut) => transition({ ...fresh, isOut }, answerOf(error), pace)[1])
  expect(steps.map((step) => (step._tag === "Act" ? step.action : step._tag))).toEqual(expected)
})

it("never withdraws what a bundler may hold, and gives up only on what waiting cannot cure", () => {
  const answers: Array<Answer> = [
    held,
    { _tag: "Underpriced", error: table[5][0], canRaise: false },
    ...table.map(([error]) => answerOf(error))
  ]
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...answers), { minLength: 30, maxLength: 60 }), (history) => {
      let [progress, mayBeHeld, incurable] = [fresh, false, 0]
      for (const answer of history) {
        mayBeHeld ||= answer._tag === "Held" || answer._tag === "Unclear" || answer._tag === "Outdated"
        incurable = answer._tag === "Held" ? 0 : incurable + Number(!answer.error.isTransient)
        const [after, step] = transition(progress, answer, pace)
        progress = after
        expect(progress.isOut).toBe(mayBeHeld)
        if (step._tag === "Withdraw") return void expect(mayBeHeld).toBe(false)
        if (step._tag === "GiveUp") return void expect(incurable).toBeGreaterThanOrEqual(strikesToGiveUp)
        if (step._tag === "Act") expect(step.afterMillis).toBeLessThanOrEqual(pace.bumpAfterMillis)
      }
    }),
    { seed: 4337, numRuns: 300 }
  )
})

it("raises both fees by a tenth at least, meets a demand, and keeps to the cap", () => {
  const wei = fc.bigInt(0n, 10n ** 12n)
  const demand = fc.option(fc.record({ maxFeePerGas: wei, maxPriorityFeePerGas: wei }, { requiredKeys: [] }), {
    nil: undefined
  })
  fc.assert(
    fc.property(
      wei,
      wei,
      wei,
      wei,
      fc.option(wei, { nil: undefined }),
      demand,
      (tip, more, baseFee, marketTip, room, demanded) => {
        const before = { maxFeePerGas: tip + more, maxPriorityFeePerGas: tip }
        const cap = room === undefined ? undefined : before.maxFeePerGas + room
        const after = raised(before, { baseFee, tip: marketTip }, cap, demanded)
        if (after === undefined) return void expect(cap).toBeDefined()
        for (const name of ["maxFeePerGas", "maxPriorityFeePerGas"] as const) {
          expect(after[name] * 10n).toBeGreaterThan(before[name] * 11n)
          expect(after[name]).toBeGreaterThanOrEqual(demanded?.[name] ?? 0n)
        }
        expect(after.maxPriorityFeePerGas).toBeLessThanOrEqual(after.maxFeePerGas)
        expect(after.maxFeePerGas).toBeLessThanOrEqual(cap ?? after.maxFeePerGas)
      }
    ),
    { seed: 4337, numRuns: 1000 }
  )
  expect(feesDemanded({ message: "maxPriorityFeePerGas is 1 but must be at least 25" })).toEqual({
    maxPriorityFeePerGas: 25n
  })
})

it("reads a batch back as its calls, and nothing else as a batch", () => {
  const hex = (least: number, most: number) =>
    fc
      .uint8Array({ minLength: least, maxLength: most })
      .map((bytes) => `0x${Buffer.from(bytes).toString("hex")}` as const)
  const call = fc.record({ to: hex(20, 20), value: fc.bigUintN(256), data: hex(0, 70) }, { noNullPrototype: true })
  fc.assert(
    fc.property(hex(20, 20), fc.array(call), call, (me, calls, other) => {
      expect(callsIn(me, { to: me, value: 0n, data: encodeBatch(calls) })).toEqual(calls)
      for (const single of [
        { ...other, to: me },
        { ...other, data: encodeBatch(calls) }
      ])
        expect(callsIn(me, single)).toEqual([single])
    }),
    { seed: 7821 }
  )
})
