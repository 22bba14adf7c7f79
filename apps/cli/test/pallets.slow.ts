import { spawnSync } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { type Binding, Keyring, Metadata, Polkadot } from "@effect-web3/polkadot"
import type { Hex } from "@effect-web3/primitives"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import assetHub15Answer from "@polkadot/types-support/metadata/v15/asset-hub-polkadot-hex"
import substrate16Answer from "@polkadot/types-support/metadata/v16/substrate-hex"
import { Effect, Option, Predicate, Stream } from "effect"
import { startNode } from "../../../packages/polkadot/test/node.js"
import { edited, unwrap } from "../../../packages/polkadot/test/runtimes.js"
import { project, root, run } from "./support.js"

const compilerOptions = { noUnusedLocals: true, noPropertyAccessFromIndexSignature: true }
const tsconfig = { extends: "../../tsconfig.json", compilerOptions, include: ["."] }

/** The compiler's complaints about a project's own files. */
const complaints = (folder: string) =>
  spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", "."], { cwd: folder })
    .stdout.toString()
    .split(/\n(?! )/)
    .filter((line) => line !== "" && !line.startsWith("../"))

const everyPallet = ({ pallets }: Metadata.Metadata) => pallets.flatMap(({ name }) => ["--pallet", name])

const usage = `
import { Effect, Option, type Stream } from "effect"
import type { Polkadot } from "effect-web3/polkadot"
import { Assets, Balances, Proxy, System, Timestamp, Utility } from "./v15/index.js"

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
type Of<T> = T extends Effect.Effect<infer A, unknown, unknown> ? A : T extends Stream.Stream<infer A, unknown, unknown> ? A : never
declare const who: string
declare const call: Polkadot.Call
declare const receipt: Polkadot.Receipt
declare const followed: Stream.Stream<Polkadot.Event & { readonly blockNumber: number }>

const account = System.storage.Account.get(who, { at: "0x00" })
const held = Assets.storage.Account.get(1984, who)
const holders = Assets.storage.Account.entries({ keys: [1984] })
const now = Timestamp.storage.Now.watch({ finalized: true })
const selected = Balances.events.Transfer.select(receipt.events)
const filtered = followed.pipe(Balances.events.Transfer.filter)
export const exact: [
  Same<Of<typeof account>["data"]["free"], bigint>,
  Same<Of<typeof account>["nonce"], number>,
  Same<Of<typeof held>, Option.Option<Assets.AssetAccount>>,
  Same<Of<typeof holders>["keys"], readonly [number, string]>,
  Same<Of<typeof holders>["value"], Assets.AssetAccount>,
  Same<Of<typeof now>, bigint>,
  Same<Of<typeof selected>[number]["data"]["amount"], bigint>,
  Same<Of<typeof filtered>["data"]["to"], string>,
  Same<Of<typeof filtered>["blockNumber"], number>
] = [true, true, true, true, true, true, true, true, true]

Balances.calls.transfer_keep_alive({ dest: who, value: 1n })
Balances.calls.transfer_keep_alive({ dest: { _tag: "Id", value: who }, value: 1n })
System.calls.remark({ remark: new Uint8Array() })
Utility.calls.batch_all({ calls: [call] })
Proxy.calls.proxy({ real: who, force_proxy_type: Option.some({ _tag: "Any" }), call })
Proxy.calls.remove_proxies()
${[
  "Balances.calls.transfer_keep_alive({ dest: who, value: 1 })",
  "Balances.calls.transfer_keep_alive({ dest: who })",
  "Balances.calls.transfer_keep_alive({ dest: who, value: 1n, memo: 1 })",
  "Balances.calls.transfer_keep_alive({ dest: 1, value: 1n })",
  "Balances.calls.transfer({ dest: who, value: 1n })",
  'System.calls.remark({ remark: "text" })',
  "Utility.calls.batch_all({ calls: [Proxy.calls.remove_proxies()] })",
  'Proxy.calls.proxy({ real: who, force_proxy_type: Option.some({ _tag: "All" }), call })',
  "System.storage.Account.get()",
  "Assets.storage.Account.get(who, 1984)",
  "Assets.storage.Account.entries({ keys: [who] })",
  "Timestamp.storage.Now.get(1)",
  "Effect.map(selected, ([event]) => event?.data.value)"
]
  .map((line) => `// @ts-expect-error\n${line}`)
  .join("\n")}
`

const nasty = '*/ export const pwned = 1 /* "\\\u2028\n// @ts-expect-error `'
const oddNames = [nasty, "__proto__", "new", "constructor", "Hex", "Binding", "ReadonlyArray", "class", ""]

const hostile = edited(({ call, pallet, raw, storage, typeAt, variantsOf }) => {
  const { calls, events, storage: items } = pallet("Balances")
  const structs = raw.lookup.filter(({ path }) => path[0] === "pallet_balances" && path[1] === "types")
  // Types without a name of their own that hold themselves.
  const id = raw.lookup.length
  raw.lookup.push(
    { id, path: [], params: [], docs: [], def: { tag: "sequence", value: id + 1 } },
    { id: id + 1, path: [], params: [], docs: [], def: { tag: "tuple", value: [id, 0] } }
  )
  storage("Balances", "TotalIssuance").type = { tag: "plain", value: id }
  call("Balances", "transfer_all").fields = oddNames.map((name) => ({ name, type: 0, typeName: undefined, docs: [] }))
  const addresses = variantsOf(typeAt("sp_runtime::multiaddress::MultiAddress").id)
  for (const group of [variantsOf(calls!), variantsOf(events!), items!.items, addresses]) {
    for (const [index, item] of group.entries()) Object.assign(item, { name: oddNames[index % 9], docs: [nasty] })
  }
  for (const [index, type] of structs.entries()) Object.assign(type, { path: [oddNames[index % 9]], docs: [nasty] })
  pallet("Balances").name = `../${nasty}`
  pallet("Utility").name = "index"
})

it.scopedLive(
  "writes modules that compile and load, for every pallet of v14 to v16 and from hostile metadata",
  () =>
    Effect.gen(function* () {
      const { at, write } = yield* project({ "tsconfig.json": tsconfig, "usage.ts": usage, "hostile.hex": hostile })
      const runtimes = { v14: polkadot14 as Hex, v15: unwrap(assetHub15Answer), v16: unwrap(substrate16Answer) }
      for (const [name, hex] of Object.entries(runtimes)) {
        write(`${name}.hex`, hex)
        const metadata = yield* Metadata.decode(hex)
        expect((yield* run(["bind", at(`${name}.hex`), "--out", at(name), ...everyPallet(metadata)])).err).toBe("")
        expect(readdirSync(at(name))).toHaveLength(metadata.pallets.length + 1)
        for (const file of readdirSync(at(name))) {
          expect(readFileSync(at(`${name}/${file}`), "utf8").replace(/^ *\/?\*.*$/gm, "")).not.toMatch(/\bany\b/)
        }
      }
      const pallets = ["--pallet", `../${nasty}`, "--pallet", "index"]
      expect((yield* run(["bind", at("hostile.hex"), "--out", at("hostile"), ...pallets])).err).toBe("")
      expect(complaints(at())).toEqual([])

      const { index_2, ...rest } = yield* Effect.promise(() => import(at("hostile/index.ts")))
      const [odd] = Object.values<typeof index_2>(rest)
      expect(Object.keys(odd).sort()).toEqual(["calls", "events", "storage"])
      expect(Object.keys(odd.events)).toEqual(oddNames)
      expect(index_2.calls.batch_all).toBeTypeOf("function")
    }),
  180_000
)

/** A decoded value as an expression, for the compiler to judge. */
const expression = (value: unknown): string => {
  if (Option.isOption(value)) return Option.isSome(value) ? `Option.some(${expression(value.value)})` : "Option.none()"
  if (Array.isArray(value)) return `[${value.map(expression)}]`
  if (!Predicate.isRecord(value)) return inspect(value, { maxStringLength: 100 }).replace(/\.\.\. \d+ more.*$/, "")
  return `{ ${Object.entries(value).map(([name, member]) => `${name}: ${expression(member)}`)} }`
}

interface Module {
  readonly storage: Record<string, Binding.Storage<ReadonlyArray<unknown>, unknown>>
  readonly events: Record<string, Binding.Event<unknown>>
}

const program = `
import { Effect, Stream } from "effect"
import { type Keyring, Polkadot } from "effect-web3/polkadot"
import { Balances, System, Utility } from "./chain/index.js"

export const pay = (key: Keyring.Signer, dest: string) =>
  Effect.gen(function* () {
    const transfer = yield* Balances.calls.transfer_keep_alive({ dest, value: 10n ** 12n })
    const receipt = yield* Polkadot.safeSend(key, yield* Utility.calls.batch_all({ calls: [transfer, transfer] }))
    const transfers = yield* Balances.events.Transfer.select(receipt.events)
    const { data } = yield* System.storage.Account.get(dest, { at: receipt.blockHash })
    const watched = yield* Stream.runHead(Stream.map(System.storage.Account.watch(dest), ({ data }) => data.free))
    return { receipt, amounts: transfers.map(({ data }) => data.amount), free: data.free, watched }
  })
`

it.scopedLive(
  "binds a node, pays through the modules, and gives types that are those of what a real runtime holds",
  () =>
    Effect.gen(function* () {
      const { wsUrl } = yield* startNode
      const node = yield* Polkadot.make({ url: wsUrl, pollInterval: 100 })
      const on = Effect.provideService(Polkadot.Polkadot, node)
      const { at, write } = yield* project({ "tsconfig.json": tsconfig, "program.ts": program })
      const pallets = everyPallet(yield* on(Polkadot.metadata()))
      expect((yield* run(["bind", wsUrl, "--out", at("chain"), ...pallets])).err).toBe("")
      const checked = yield* run(["bind", "--out", at("chain"), "--check", ...pallets], { POLKADOT_RPC_URL: wsUrl })
      expect(checked.out).toMatch(/up to date$/)

      const [key, payee] = [yield* Keyring.generate("ed25519"), yield* Keyring.generate("ed25519")]
      const funds = { providers: 1, data: { free: String(10n ** 15n) } }
      yield* node.request("dev_setStorage", [{ System: { Account: [[[key.address], funds]] } }])
      const { pay } = yield* Effect.promise(() => import(at("program.ts")))
      const paid = yield* on<{ receipt: Polkadot.Receipt }, unknown, Polkadot.Polkadot>(pay(key, payee.address))
      const unit = 10n ** 12n
      expect(paid).toMatchObject({ amounts: [unit, unit], free: 2n * unit, watched: Option.some(2n * unit) })

      const modules: Record<string, Module> = yield* Effect.promise(() => import(at("chain/index.ts")))
      const claims: Array<string> = []
      for (const [pallet, { events, storage }] of Object.entries(modules)) {
        for (const [name, item] of Object.entries(storage)) {
          // Chopsticks lists no key that is the whole of the prefix, as that of a plain value is.
          const isPlain = yield* on(Effect.isSuccess(Polkadot.query(pallet, name)))
          const values = isPlain
            ? [yield* on(item.get())]
            : yield* on(Stream.runCollect(Stream.take(item.entries(), 3)))
          const type = `Of<ReturnType<typeof chain.${pallet}.storage.${name}.${isPlain ? "get" : "entries"}>>`
          for (const value of values) claims.push(`is<${type}>(${expression(value)})`)
        }
        for (const [name, event] of Object.entries(events)) {
          yield* on(event.check)
          for (const { data } of yield* event.select(paid.receipt.events)) {
            claims.push(`is<Data<typeof chain.${pallet}.events.${name}>>(${expression(data)})`)
          }
        }
      }
      expect(claims.length).toBeGreaterThan(60)
      write(
        "claims.ts",
        `import { type Effect, Option, type Stream } from "effect"
        import type { Binding } from "effect-web3/polkadot"
        import type * as chain from "./chain/index.js"
        type Of<T> = T extends Effect.Effect<infer A, unknown, unknown> ? A : T extends Stream.Stream<infer A, unknown, unknown> ? A : never
        type Data<T> = T extends Binding.Event<infer A> ? A : never
        declare const is: <A>(value: A) => void
        ${claims.join("\n")}`
      )
      expect(complaints(at())).toEqual([])
    }),
  180_000
)
