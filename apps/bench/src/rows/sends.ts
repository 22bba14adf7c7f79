import { randomUUID } from "node:crypto"
import { join } from "node:path"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Effect, Layer, ManagedRuntime, Redacted, type Scope } from "effect"
import { Account, Hex, Journal, once, Provider, send } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { SqlJournal } from "effect-web3/sql"
import * as ethers from "ethers"
import * as viem from "viem"
import { privateKeyToAccount } from "viem/accounts"
import { foundry } from "viem/chains"
import { createNonceManager, jsonRpc } from "viem/nonce"
import { postgresUrl, sqliteUrl, tempDirectory } from "../../../../test/support/databases.js"
import { address, times } from "../inputs.js"
import { nativeAccount } from "../nativeSigner.js"
import { isSelected } from "../report.js"
import { type Costs, entry, type Row, row } from "../row.js"
import { startServer } from "../startServer.js"

const recipients = (receipts: ReadonlyArray<{ readonly to?: string | null } | null>) =>
  receipts.map((receipt) => receipt?.to?.toLowerCase())

/** The peers keep their own signers in each row. */
const transfers = (name: string, target: Costs, accountOf: (key: Hex) => Layer.Layer<Account.Account, unknown>): Row =>
  row({ name, target, rounds: 5 }, async () => {
    const { anvil, keys, url, stop } = await startServer()
    const pollingInterval = 250
    const runtime = ManagedRuntime.make(
      Layer.merge(Provider.layer({ url: anvil, pollInterval: pollingInterval }), accountOf(keys[0]!))
    )
    // viem's shared manager would go on from the nonce that it reached on the last row's anvil.
    const account = privateKeyToAccount(keys[1]!, { nonceManager: createNonceManager({ source: jsonRpc() }) })
    const client = viem
      .createWalletClient({ account, chain: foundry, transport: viem.http(anvil), pollingInterval })
      .extend(viem.publicActions)
    const network = ethers.Network.from(foundry.id)
    const provider = new ethers.JsonRpcProvider(anvil, network, { staticNetwork: network, pollingInterval })
    const signer = new ethers.NonceManager(new ethers.Wallet(keys[2]!, provider))
    const counter = viem.createClient({ transport: viem.http(url) })
    return {
      input: () => times(200, address),
      entries: {
        us: entry(
          (all: Array<Hex>) =>
            runtime.runPromise(Effect.forEach(all, (to) => send({ to, value: 1n }), { concurrency: "unbounded" })),
          recipients
        ),
        viem: entry(
          (all: Array<Hex>) =>
            Promise.all(
              all.map(async (to) =>
                client.waitForTransactionReceipt({ hash: await client.sendTransaction({ to, value: 1n }) })
              )
            ),
          recipients
        ),
        ethers: entry(
          (all: Array<Hex>) =>
            Promise.all(all.map(async (to) => (await signer.sendTransaction({ to, value: 1n })).wait())),
          recipients
        )
      },
      costs: async () => ({ "RPC calls": Number(await counter.request({ method: "bench_takeCount" as never })) }),
      close: () => Promise.all([runtime.dispose(), provider.destroy()]).then(stop)
    }
  })

/** A funded account on an anvil of its own, whose blocks come fast, so that a full pool waits little. */
const sender = Layer.unwrapScoped(
  // Without pruning, anvil writes each block's state to disk, and all but stops.
  Effect.map(Devnet.make({ blockTime: "50 millis", args: ["--prune-history=16"] }), ({ accounts, url }) =>
    Layer.merge(Provider.layer({ url, pollInterval: "50 millis" }), Account.layerPrivateKey(accounts[0].privateKey))
  )
)

/** The check of the answers and the warm-ups need fewer sends. */
const unmeasuredRuns = 3

type Store = Effect.Effect<Layer.Layer<Journal.Journal, unknown>, never, Scope.Scope>

/** Our own sends without a key or a Journal take the first peer's place, so 0.5× is twice their CPU. */
const keyedSends = (where: string, store: Store): Row =>
  row({ name: `2,000 keyed sends on ${where}, against our unkeyed ones`, target: 0.5, rounds: 3 }, () => {
    const unkeyed = ManagedRuntime.make(sender)
    const keyed = ManagedRuntime.make(Layer.merge(sender, Layer.unwrapScoped(store)))
    const payAll = <E, R>(all: Array<Hex>, pay: (to: Hex) => Effect.Effect<{ readonly to?: Hex | null }, E, R>) =>
      Effect.map(Effect.forEach(all, pay, { concurrency: "unbounded" }), recipients)
    // anvil slows down with each account that it holds.
    const payees = times(20, address)
    let runs = 0
    return {
      input: () => times(runs++ < unmeasuredRuns ? 400 : 2000, (index) => payees[index % payees.length]!),
      entries: {
        us: entry((all: Array<Hex>) =>
          keyed.runPromise(payAll(all, (to) => once(send({ to, value: 1n }), randomUUID())))
        ),
        viem: entry((all: Array<Hex>) => unkeyed.runPromise(payAll(all, (to) => send({ to, value: 1n }))))
      },
      close: () => Promise.all([keyed.dispose(), unkeyed.dispose()])
    }
  })

const onFile = keyedSends(
  "the file Journal",
  Effect.map(tempDirectory, (directory) => Journal.layerFile(join(directory, "journal")))
)

const onSqlite = keyedSends(
  "SQLite",
  Effect.map(sqliteUrl, (url) => Layer.provide(SqlJournal.layer, LibsqlClient.layer({ url })))
)

const onPostgres = keyedSends(
  "PostgreSQL",
  Effect.map(postgresUrl, (url) => Layer.provide(SqlJournal.layer, PgClient.layer({ url: Redacted.make(url) })))
)

const hasPostgres = process.env.TEST_DATABASE_URL !== undefined
const isContestant = process.send !== undefined
if (!hasPostgres && !isContestant && isSelected(onPostgres.name)) {
  console.error(`${onPostgres.name}   skipped: there is no server. Run it under scripts/with-postgres.sh`)
}

export const sendRows: ReadonlyArray<Row> = [
  transfers("200 concurrent transfers", { CPU: 2, "RPC calls": 1.7 }, Account.layerPrivateKey),
  transfers("200 concurrent transfers with a native signer", { CPU: 3 }, (key) =>
    Layer.effect(Account.Account, nativeAccount(Hex.toBytes(key)))
  ),
  onFile,
  onSqlite,
  ...(hasPostgres ? [onPostgres] : [])
]
