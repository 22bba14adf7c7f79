// Beside @polkadot/api, on the built package: npm run build && npx tsx packages/polkadot/bench/compare.ts
import { deepStrictEqual } from "node:assert"
import { execFile } from "node:child_process"
import { randomBytes } from "node:crypto"
import { promisify } from "node:util"
import { FaultProxy } from "@effect-web3/devnet"
import { Metadata, Scale } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import { Metadata as TheirMetadata, TypeRegistry } from "@polkadot/types"
import polkadotMetadata from "@polkadot/types-support/metadata/v14/polkadot-hex"
import answer from "@polkadot/types-support/metadata/v15/polkadot-hex"
import { cryptoWaitReady } from "@polkadot/util-crypto"
import { Effect, Either, Option } from "effect"
import { startNode } from "../test/node.js"

const rounds = 9
const median = (values: Array<number>) => values.toSorted((a, b) => a - b)[values.length >> 1]!

type Timed = () => number | Promise<number>

/** Runs both in turn, and compares the time that each reports. */
const race = async (work: string, unit: string, ours: Timed, theirs: Timed) => {
  const times: Array<readonly [number, number]> = []
  for (let round = 0; round <= rounds; round++) times.push([await ours(), await theirs()])
  times.shift()
  const ratios = times.map(([ours, theirs]) => theirs / ours)
  return {
    work,
    ours: `${median(times.map(([ours]) => ours)).toPrecision(3)} ${unit}`,
    "@polkadot/api": `${median(times.map(([, theirs]) => theirs)).toPrecision(3)} ${unit}`,
    ratio: `${median(ratios).toFixed(1)} (${Math.min(...ratios).toFixed(1)} to ${Math.max(...ratios).toFixed(1)})`
  }
}

const firstQuery = (work: string, url: string, preload = "") => {
  const answers = new Set<string>()
  const run = (program: string, preload: string) => async () => {
    const source = `${preload}; const start = performance.now(); ${program}; console.log(performance.now() - start, String(now)); process.exit()`
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", source])
    const [millis, now] = stdout.trim().split("\n").at(-1)!.split(" ")
    deepStrictEqual(answers.add(now!).size, 1)
    return Number(millis) / 1000
  }
  const ours = `const { Polkadot, runPolkadot } = await import("@effect-web3/polkadot")
    const now = (await runPolkadot(Polkadot.query("timestamp", "now"), "${url}")).right`
  const theirs = `const { ApiPromise, WsProvider } = await import("@polkadot/api")
    const api = await ApiPromise.create({ provider: new WsProvider("${url}"), noInitWarn: true, initWasm: false })
    const now = await api.query.timestamp.now()`
  return Effect.promise(() => race(work, "s", run(ours, preload), run(theirs, "")))
}

const starting = Effect.gen(function* () {
  const { wsUrl } = yield* startNode
  const proxy = yield* FaultProxy.make(wsUrl)
  yield* proxy.intercept("state_getMetadata", () => Effect.succeed(polkadotMetadata))
  return [
    yield* firstQuery("import to first query, Statemine", wsUrl),
    yield* firstQuery("the same, with Polkadot's metadata", proxy.wsUrl),
    yield* firstQuery("the same, with effect already loaded", proxy.wsUrl, 'await import("effect")')
  ]
})

const decoding = Effect.gen(function* () {
  const hex = Option.getOrThrow(yield* Scale.option(Scale.bytes).decode(answer))
  const ours = yield* Metadata.decode(hex)
  const registry = new TypeRegistry()
  const metadata = new TheirMetadata(registry, hex)
  registry.setMetadata(metadata, undefined, undefined, true)

  const amount = () => BigInt(Hex.fromBytes(randomBytes(7)))
  const account = () => Hex.fromBytes(randomBytes(32))
  const row = (work: string, pallet: string, item: string, count: number, make: () => unknown) => {
    const { type } = metadata.asLatest.pallets
      .find(({ name }) => name.eq(pallet))!
      .storage.unwrap()
      .items.find(({ name }) => name.eq(item))!
    const id = type.isMap ? type.asMap.value : type.asPlain
    const codec = Either.getOrThrow(ours.codec(id.toNumber()))
    const name = registry.createLookupType(id)
    const fresh = () => Either.getOrThrow(codec.encode(make()))
    const [decodeOurs, decodeTheirs] = [
      (data: Hex) => Either.getOrThrow(codec.decode(data)),
      (data: Hex) => registry.createType(name, Hex.toBytes(data))
    ]
    const sample = fresh()
    deepStrictEqual(
      [codec.encode(decodeOurs(sample)), Hex.fromBytes(decodeTheirs(sample).toU8a())],
      [Either.right(sample), sample]
    )
    const time = (decode: (data: Hex) => unknown) => () => {
      const inputs = Array.from({ length: count }, fresh)
      const start = process.cpuUsage()
      for (const input of inputs) decode(input)
      const { system, user } = process.cpuUsage(start)
      return (system + user) / count
    }
    // Their objects put off writing addresses as SS58, which is most of our work. So both ways are shown.
    const toPlain = (data: Hex) => decodeTheirs(data).toPrimitive()
    return [
      Effect.promise(() => race(`${work}, to their plain values`, "µs", time(decodeOurs), time(toPlain))),
      Effect.promise(() => race(`${work}, to their codec objects`, "µs", time(decodeOurs), time(decodeTheirs)))
    ]
  }

  const transfer = () => ({
    phase: { _tag: "ApplyExtrinsic", value: 2 },
    event: {
      _tag: "Balances",
      value: { _tag: "Transfer", value: { from: account(), to: account(), amount: amount() } }
    },
    topics: []
  })
  yield* Effect.promise(cryptoWaitReady)
  return yield* Effect.all(
    [
      row("decode a System.Account", "System", "Account", 10_000, () => ({
        nonce: 5,
        consumers: 1,
        providers: 1,
        sufficients: 0,
        data: { free: amount(), reserved: amount(), frozen: 0n, flags: 2n ** 127n }
      })),
      row("decode System.Events of 20 transfers", "System", "Events", 200, () => Array.from({ length: 20 }, transfer)),
      row("decode a Staking.Nominators of 16", "Staking", "Nominators", 500, () => ({
        targets: Array.from({ length: 16 }, account),
        submitted_in: 1500,
        suppressed: false
      }))
    ].flat()
  )
})

const rows = Effect.all([starting, decoding])
console.table((await Effect.runPromise(Effect.scoped(rows))).flat())
