// Pays 200 keys under a Journal file. With KILL it dies at a stage of its nth send.
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Journal, Keyring, once, Polkadot } from "@effect-web3/polkadot"
import { Effect } from "effect"

const { url, path, uri, payees, kill = [] } = JSON.parse(process.env.PAYER!)
let [stage, left] = kill as [string, number]

const passing = (name: string) =>
  Effect.sync(() => name === stage && --left === 0 && process.kill(process.pid, "SIGKILL"))

await Effect.gen(function* () {
  const client = yield* JsonRpc.make(url)
  const request: JsonRpc.JsonRpc["request"] = (method, params) =>
    Effect.zipLeft(client.request(method, params), passing(method === "author_submitExtrinsic" ? "broadcast" : ""))
  const node = yield* Polkadot.fromClient({ ...client, request }, { pollInterval: 100 })
  const journal = yield* Journal.Journal
  const modify: NonNullable<Journal.Journal["foreign"]>["modify"] = (lane, id, change) =>
    Effect.gen(function* () {
      if (!id.startsWith("key:")) return yield* journal.foreign!.modify(lane, id, change)
      const isNew = (yield* journal.foreign!.get(id)) === undefined
      yield* passing(isNew ? "signed" : "included")
      return yield* Effect.zipLeft(journal.foreign!.modify(lane, id, change), passing(isNew ? "stored" : "recorded"))
    })
  const me = yield* Keyring.fromUri(uri, "ed25519")
  const pay = (index: number) =>
    Polkadot.newCall("Balances", "transfer_keep_alive", {
      dest: payees[index % payees.length],
      value: 10n ** 10n
    }).pipe(Effect.flatMap((call) => once(Polkadot.safeSend(me, call, { mortality: 256 }), `payout ${index}`)))
  yield* Effect.forEach(Array(200).keys(), pay, { concurrency: 25 }).pipe(
    Effect.provideService(Polkadot.Polkadot, node),
    Effect.provideService(Journal.Journal, { ...journal, foreign: { ...journal.foreign!, modify } })
  )
}).pipe(Effect.scoped, Effect.provide(Journal.layerFile(path)), Effect.runPromise)
