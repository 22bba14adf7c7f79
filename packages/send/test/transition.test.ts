// The sender's decisions, with no node, Journal or clock.
import { describe, expect, it } from "@effect/vitest"
import { NodeError, TransportError } from "@effect-web3/provider"
import { JournalError, JournalFormat } from "@effect-web3/send"
import { Array as Arr, FastCheck as fc } from "effect"
import * as Changes from "../src/internal/journal/changes.js"
import { authored, type Command, type Event, type State } from "../src/internal/transaction/state.js"
import { transition } from "../src/internal/transaction/transition.js"

const [pollMillis, bumpAfterMillis] = [1000, 48_000]
const from = `0x${"aa".repeat(20)}` as const
const hash = (byte: number) => `0x${byte.toString(16).padStart(2, "0").repeat(32)}` as const
const fees = { maxFeePerGas: 300n, maxPriorityFeePerGas: 100n }
const place = { hash: hash(0xee), blockNumber: 9n, blockHash: hash(0xb9) }

const refusal = (kind: NodeError["kind"]) => new NodeError({ kind, method: "eth_sendRawTransaction", message: kind })
const unheard = (mayHaveArrived: boolean) =>
  new TransportError({ reason: "Timeout", method: "eth_sendRawTransaction", detail: "", mayHaveArrived })
const answered = (error?: NodeError | TransportError, wasQueued = false): Event => ({
  _tag: "Answered",
  error,
  wasQueued,
  isPoolTight: false
})
const inspected = (isHeld: boolean, minedCount = 5): Event => ({
  _tag: "Inspected",
  isHeld,
  minedCount,
  pendingCount: minedCount
})
const mined: Event = {
  _tag: "Mined",
  wallTime: 0,
  inclusion: { _tag: "Mined", ...place, returnedFalse: false, receipt: { status: "success" } as never }
}
const taken: Event = { _tag: "Mined", wallTime: 0, inclusion: { _tag: "Replaced", ...place } }
const down = (reason: JournalError["reason"]): Event => ({
  _tag: "NotWritten",
  error: new JournalError({ reason, message: "" })
})

/** One keyed send at nonce 5, with its slot in a Journal. */
class Run {
  now = 0
  dueAt = Infinity
  state: State
  slot: JournalFormat.Slot
  readonly commands: Array<Command> = []

  constructor() {
    const draft = {
      ...{
        id: "key:k",
        attempt: "1",
        chainId: 1,
        from,
        isPinned: false,
        isShared: false,
        bumpAfterMillis,
        feeCap: 3000n
      },
      ...{ content: { to: from, value: 7n, data: "0x" as const }, since: { number: 1n, hash: hash(1) }, versions: [] }
    }
    this.slot = Changes.reserve(draft, { _tag: "Lowest" }, 5)({ entry: undefined, nonces: JournalFormat.noNonces })
    this.state = authored(this.slot.entry!, { fees, gasLimit: 21_000n }, pollMillis, 0)
    this.post({ _tag: "Due" })
  }

  post(event: Event) {
    const step = transition(this.state, event, this.now)
    ;({ state: this.state, dueAt: this.dueAt } = step)
    this.commands.push(...step.commands)
    return this
  }

  applyWrite() {
    const { write, entry } = this.state
    this.slot = (write!._tag === "Save" ? Changes.save(write!.update) : Changes.withdraw(entry, write!.leftover))(
      this.slot
    )
  }

  /** Lets the signer, the market and the Journal answer, until only the node is left to. */
  settle() {
    for (let { task, write } = this.state; ; { task, write } = this.state) {
      if (this.state.isWithdrawn) return this
      if (write !== undefined) {
        this.applyWrite()
        this.post({ _tag: "Written", entry: this.slot.entry })
      } else if (task?._tag === "Sign") this.post(signed(task))
      else if (task?._tag === "Quote") this.post(quoted)
      else return this
    }
  }

  play(events: ReadonlyArray<Event | "wait">) {
    for (const event of events) {
      this.settle()
      if (event === "wait") this.now = this.dueAt
      this.post(event === "wait" ? { _tag: "Due" } : event)
    }
    return this.settle()
  }

  get summary() {
    const { exposure, heldBack, task, withdrawal, entry, inclusion } = this.state
    if (withdrawal !== undefined) return `${withdrawal.reason._tag}, key ${this.slot.entry?.outcome?.result ?? "free"}`
    const doing =
      task?._tag === "Broadcast" ? `offers ${entry.versions[task.indexes[0]!]!.purpose} ${task.indexes[0]}` : task?._tag
    return [exposure, heldBack, doing, inclusion?._tag, this.slot.entry?.outcome?.result].filter(Boolean).join(", ")
  }
}

const quoted: Event = { _tag: "Quoted", market: { baseFee: 100n, tip: 100n }, gasLimit: 21_000n }
const signed = ({ index, version }: Extract<Command, { _tag: "Sign" }>): Event => ({
  _tag: "Signed",
  version: { ...version, signedAt: index, raw: hash(index), hash: hash(index) }
})

describe("a send's first answer", () => {
  const accepted = answered()
  const full = refusal("PoolFull")
  const table: ReadonlyArray<readonly [string, ReadonlyArray<Event | "wait">, string]> = [
    ["none yet", [], "Unsent, offers send 0"],
    ["accepted", [accepted], "Out"],
    ["already known", [answered(refusal("AlreadyKnown"))], "Out"],
    ["lost", [answered(unheard(true)), "wait"], "Out, offers send 0"],
    ["not sent", [answered(unheard(false)), "wait"], "Unsent, offers send 0"],
    ["not understood", [answered(refusal("Unknown"))], "Out"],
    ["lost, then refused", [answered(unheard(true)), "wait", answered(refusal("InvalidTransaction"))], "Out"],
    ["refused", [answered(full)], "Refused, Inspect"],
    ["refused, and in no pool", [answered(full), inspected(false)], "Rejected, key Refused"],
    ["refused, but in a pool", [answered(full), inspected(true)], "Out"],
    ["refused, and its nonce spent", [answered(full), inspected(false, 6)], "Contested"],
    ["denied", [answered(refusal("Unauthorized"))], "Rejected, key Refused"],
    ["no room behind others", [answered(full, true)], "Refused, PoolFull"],
    [
      "early, then its predecessor advances",
      [answered(refusal("NonceTooHigh"), true), { _tag: "PredecessorAdvanced" }],
      "Refused, Early, offers send 0"
    ],
    [
      "its predecessor advances while it is early",
      [{ _tag: "PredecessorAdvanced" }, answered(refusal("NonceTooHigh"), true)],
      "Refused, Early, offers send 0"
    ],
    ["refused after its caller gave up", [{ _tag: "TimedOut" }, answered(full)], "Out"],
    ["spent by itself", [answered(refusal("NonceTooLow")), mined], "Out, Mined, Mined"],
    ["spent by another", [answered(refusal("NonceTooLow")), taken], "Contested, Replaced"],
    [
      "spent by another, deeply",
      [answered(refusal("NonceTooLow")), taken, { _tag: "DeepEnough", ...place }],
      "StartOver, key free"
    ],
    ["accepted, and another is mined", [accepted, taken, { _tag: "DeepEnough", ...place }], "Out, Replaced, Replaced"],
    ["accepted, and waits", [accepted, "wait", accepted, "wait"], "Out, offers send 1"],
    ["accepted, and dropped", [accepted, { _tag: "Dropped" }], "Out, offers send 0"],
    ["accepted, and cancelled", [accepted, { _tag: "CancelRequested" }], "Out, offers cancel 1"],
    [
      "accepted, and given higher fees",
      [accepted, { _tag: "Joined", params: { maxFeePerGas: 900n } }],
      "Out, offers send 1"
    ],
    ["accepted, and given lower fees", [accepted, { _tag: "Joined", params: { maxFeePerGas: 200n } }], "Out"],
    ["mined, and the node lags", [accepted, mined, { _tag: "BlockMissing" }], "Out, offers send 0, Mined"],
    ["mined, and reorged", [accepted, mined, { _tag: "Reorged", ...place }], "Out, offers send 0"],
    [
      "mined, and another block reorged",
      [accepted, mined, { _tag: "Reorged", blockHash: hash(2) }],
      "Out, Mined, Mined"
    ]
  ]
  it.each(table)("%s", (_, events, expected) => expect(new Run().play(events).summary).toBe(expected))
})

describe("a refusal that is not understood, and lasts", () => {
  const untilInspected = () => {
    const run = new Run().settle()
    while (run.state.task?._tag !== "Inspect") run.play([run.state.task ? answered(refusal("Unknown")) : "wait"])
    return run
  }
  const unblocking = ({ state }: Run) => state.entry.versions.filter(({ purpose }) => purpose === "unblock")

  it("cancels nothing that the node holds, or whose turn has not come", () => {
    expect(unblocking(untilInspected().play([inspected(true)]))).toEqual([])
    expect(unblocking(untilInspected().play([inspected(false, 4)]))).toEqual([])
  })

  it("else frees the lane, at fees that cannot outbid the send", () =>
    expect(unblocking(untilInspected().play([inspected(false)]))).toMatchObject([{ fees }]))
})

it("keeps its rules under any order of events", () => {
  const kinds = [
    "AlreadyKnown",
    "NonceTooLow",
    "NonceTooHigh",
    "PoolFull",
    "FeeTooLow",
    "ReplacementUnderpriced",
    "InsufficientFunds",
    "Unknown"
  ] as const
  const errors = [undefined, undefined, unheard(true), unheard(false), ...kinds.map(refusal)]
  const outside: ReadonlyArray<Event> = [
    ...[mined, taken, { _tag: "Reorged", ...place } as const, { _tag: "DeepEnough", ...place } as const],
    ...(
      ["BlockMissing", "Outdated", "PredecessorAdvanced", "Dropped", "Stranded", "CancelRequested", "TimedOut"] as const
    ).map((_tag) => ({ _tag })),
    { _tag: "Joined", params: { feeCap: 9000n } }
  ]
  const exposures = ["Unsent", "Refused", "Contested", "Out"]

  const eventFor = (run: Run, who: number, what: number): Event => {
    const { task, write } = run.state
    if (who < 4 && write !== undefined) {
      if (what % 8 !== 0) run.applyWrite()
      return what % 8 < 2 ? down("Unavailable") : { _tag: "Written", entry: run.slot.entry }
    }
    if (who < 8 && task?._tag === "Broadcast") return answered(errors[what % errors.length], what % 5 === 0)
    if (who < 8 && task?._tag === "Inspect") return inspected(what % 4 === 0, 4 + (what % 3))
    if (who < 8 && task !== undefined) return task._tag === "Sign" ? signed(task) : quoted
    if (who === 9) return outside[what % outside.length]!
    run.now = run.dueAt < Infinity ? run.dueAt : run.now
    return { _tag: "Due" }
  }

  const steps = fc.array(fc.tuple(fc.nat(9), fc.nat(1000)), { minLength: 30, maxLength: 120 })
  const seen = new Set<string>()
  fc.assert(
    fc.property(steps, (steps) => {
      const run = new Run()
      for (const [who, what] of steps) {
        const [before, count] = [run.state, run.commands.length]
        const event = eventFor(run, who, what)
        // The chain shows only what has been signed.
        if (event._tag === "Mined" && before.entry.versions.length === 0) continue
        const { state, slot, dueAt, now } = run.post(event)
        for (const command of run.commands.slice(count)) {
          seen.add(command._tag)
          if (command._tag === "Broadcast") expect(slot.entry?.versions.length).toBeGreaterThan(command.indexes[0]!)
          if (command._tag === "Withdraw")
            expect(
              before.exposure === "Out" && before.withdrawal === undefined && before.entry.versions.length > 0
            ).toBe(false)
          if (
            command._tag === "Sign" &&
            state.entry.isCancelRequested &&
            command.index > 0 &&
            before.nextTask === undefined
          ) {
            expect(command.version.purpose).toBe("cancel")
          }
        }
        expect(exposures.indexOf(state.exposure)).toBeGreaterThanOrEqual(exposures.indexOf(before.exposure))
        if (before.entry.outcome && !state.entry.outcome) expect(event._tag).toBe("Reorged")
        expect(dueAt).toBeGreaterThan(now)
        // It is never left with nothing to wait for.
        const waits = [state.task, state.write, state.inclusion, state.problem].some(Boolean) || dueAt < Infinity
        expect(waits || state.isWithdrawn).toBe(true)
        if (state.isWithdrawn && state.withdrawal?.reason._tag === "Rejected")
          expect(slot.entry?.earlier).toHaveLength(1)
      }
    }),
    { seed: 13, numRuns: 600 }
  )
  expect(
    Arr.difference(["Sign", "Quote", "Broadcast", "Inspect", "Save", "Withdraw", "AwaitDepth"], [...seen])
  ).toEqual([])
})
